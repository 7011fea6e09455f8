"""This package states what is left of a day that is planned again."""
