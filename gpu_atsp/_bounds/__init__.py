"""This package holds lower bounds: the assignment, branching on it, the subtour LP and the
1-arborescence.
"""
