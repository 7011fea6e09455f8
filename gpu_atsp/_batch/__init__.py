"""Many solves at once: on every core, every GPU, or a Dask cluster."""
