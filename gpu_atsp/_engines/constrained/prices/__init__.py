"""The prices at which the annealing trades a day's limits against its costs."""
