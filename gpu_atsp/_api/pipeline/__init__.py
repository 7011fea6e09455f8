"""This package takes one solve through its stages, to a checked result."""
