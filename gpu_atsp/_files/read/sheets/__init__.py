"""This package reads a table with a row a stop, before any of its columns becomes a rule."""
