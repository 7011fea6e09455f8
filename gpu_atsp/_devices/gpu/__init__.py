"""This package is the CUDA back end."""
