"""Dask, and the runs of one sample spread over it."""
