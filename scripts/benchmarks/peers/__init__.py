"""This package holds the solvers that we compare with, which the `bench` extra installs."""
