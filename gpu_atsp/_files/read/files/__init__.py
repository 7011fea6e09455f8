"""This package gets from a path to text: it opens a file, and finds its code page, its kind and its
delimiter.
"""
