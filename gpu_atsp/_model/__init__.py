"""This package holds what an engine needs, in integers, and the way back to a tour of
the problem.
"""
