"""This package reads TSPLIB and its dialects."""
