"""This package holds what is asked, in the user's numbers: visits, ends and rules.

It judges and prices a tour.
"""
