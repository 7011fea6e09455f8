"""This package reads drawings and drill files."""
