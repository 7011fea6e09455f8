"""This package connects to Dask, and spreads the runs of one sample over it."""
