"""Rules on a tour: what they ask, whether a tour keeps them, and their form as a matrix."""
