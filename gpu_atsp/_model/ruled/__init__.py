"""This package holds the models of problems with rules."""
