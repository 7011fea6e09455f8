"""TSPLIB and its dialects."""
