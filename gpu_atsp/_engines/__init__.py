"""The engines, each of which finds tours of a model."""
