"""Runs the CUDA path with no GPU: real CuPy on a mock device, and kernels on fibers."""
