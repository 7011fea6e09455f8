"""Brings other libraries' arrays to the host, by what they offer and without importing them."""

from typing import Any

import numpy as np

from .errors import InputError
from .types import Array


def is_foreign(costs: Any) -> bool:
    marks = ("__dlpack__", "__cuda_array_interface__", "detach")
    return not isinstance(costs, np.ndarray) and any(hasattr(costs, mark) for mark in marks)


def to_host(costs: Any) -> Array:
    """Copies an array of CuPy, PyTorch, JAX or whatever else has DLPack to the host."""
    try:
        return widened(_fetch(costs))
    except (BufferError, NotImplementedError, RuntimeError, TypeError, ValueError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"this {type(costs).__name__} cannot be read as costs: {cause}") from None


def widened(array: Array) -> Array:
    """Turns small floats that NumPy holds but does not know, such as JAX's bfloat16,
    into float32.
    """
    if array.dtype.isbuiltin == 1:
        return array
    is_odd_float = "float" in array.dtype.name and not np.issubdtype(array.dtype, np.floating)
    return array.astype(np.float32) if is_odd_float else array


def _fetch(costs: Any) -> Array:
    if hasattr(costs, "detach"):
        tensor = costs.detach().cpu()
        if any(small in str(tensor.dtype) for small in ("bfloat16", "float8")):
            tensor = tensor.float()
        return np.asarray(tensor.numpy())
    if hasattr(costs, "__cuda_array_interface__") and hasattr(costs, "get"):
        return np.asarray(costs.get())
    if hasattr(costs, "__array__"):
        return np.asarray(costs)
    try:
        return np.from_dlpack(costs)
    except (BufferError, RuntimeError):  # it is on another device
        return np.from_dlpack(costs, device="cpu")


def least_of(values: Array, count: int) -> Array:
    """Returns a mask of so many of the least values. Of those that tie, the first are taken."""
    last = np.partition(values, count - 1)[count - 1]
    is_taken = values < last
    is_taken[np.flatnonzero(values == last)[: count - np.count_nonzero(is_taken)]] = True
    return np.asarray(is_taken)
