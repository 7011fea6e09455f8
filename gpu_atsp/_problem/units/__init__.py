"""The one way from the user's numbers to the integers that kernels add up."""
