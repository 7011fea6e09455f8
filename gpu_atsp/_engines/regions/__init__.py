"""This package is the engine for large tours, which improves them region by region."""
