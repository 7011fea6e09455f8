"""This package holds the engines, each of which finds tours of a model."""
