"""This package holds what every engine is steered by: the clock, the best so far, the
stop rules.
"""
