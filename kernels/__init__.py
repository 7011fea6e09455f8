"""Kernel sources and their compiled CPU builds. Private to gpu_atsp."""
