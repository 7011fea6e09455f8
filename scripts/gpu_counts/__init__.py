"""This package counts what the CUDA path does, without a GPU. `scripts/gpu_count.py` runs it."""
