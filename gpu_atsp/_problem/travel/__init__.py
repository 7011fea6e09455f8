"""This package says what it takes to go from one visit to the next: straight, or by the shortest
path.
"""
