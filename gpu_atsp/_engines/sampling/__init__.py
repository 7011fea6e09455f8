"""This package is Barketau's randomized algorithm (2022): its sampler, its guarantee, and the runs
that earn it.
"""
