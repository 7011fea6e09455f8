"""Stacks of small instances, each solved by one block."""
