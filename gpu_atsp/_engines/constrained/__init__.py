"""This package searches under groups, optional stops, order and time, which no matrix
holds well.
"""
