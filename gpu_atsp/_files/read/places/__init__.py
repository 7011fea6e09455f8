"""This package finds the coordinates in cells, columns and shapes."""
