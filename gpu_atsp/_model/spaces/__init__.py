"""This package gives costs in units with no matrix of their own (kernels/regions/space.cuh)."""
