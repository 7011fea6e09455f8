"""This package sets the prices at which the annealing trades a day's limits against its costs."""
