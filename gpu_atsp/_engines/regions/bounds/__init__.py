"""This package holds the bounds that need no matrix. Each is certified over all pairs of stops."""
