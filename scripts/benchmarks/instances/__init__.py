"""This package holds what the benchmarks solve: published instances, and seeded families."""
