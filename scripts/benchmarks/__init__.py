"""This package makes the tables of docs/benchmarks.md. `scripts/benchmark.py` runs them."""
