"""This package writes a drawing or a drill file again, in a new order."""
