"""This package turns the user's numbers into the integers that kernels add up."""
