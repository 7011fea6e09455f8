"""This package holds the benchmarks of problems with rules."""
