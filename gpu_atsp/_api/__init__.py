"""This package holds the public calls, and the ways in which they reach the engines."""
