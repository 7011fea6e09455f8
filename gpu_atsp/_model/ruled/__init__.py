"""The models of problems with rules."""
