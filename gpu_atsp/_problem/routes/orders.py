"""Orders of stops that users bring, and where a closed one begins."""

from typing import Any

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Array


def rotated(order: Array, start: int | None) -> Array:
    """Rotates a closed order to begin at the start if it is there, and otherwise at the lowest."""
    is_start = order == start
    at = int(is_start.argmax() if is_start.any() else order.argmin())
    return np.concatenate((order[at:], order[:at]))


def as_indices(stops: Any, n: int, first: int = 0) -> Array:
    """Checks a tour's stops, and returns them as indices.

    Stops are counted from `first`, as the user wrote them; the result counts from 0.
    """
    try:
        order = np.asarray(stops)
    except ValueError:
        order = np.empty(0)
    if order.ndim != 1 or order.dtype.kind not in "iu":
        raise InputError("a tour must be a list of whole numbers")
    outside = order[(order < first) | (order >= first + n)]
    if outside.size:
        raise InputError(f"the tour has stop {outside[0]}, outside {first} to {first + n - 1}")
    return order.astype(np.intp) - first


def check_permutation(stops: Any, n: int, first: int = 0) -> Array:
    order = as_indices(stops, n, first)
    visits = np.bincount(order, minlength=n)
    if visits.max() > 1:
        raise InputError(f"the tour visits stop {visits.argmax() + first} more than once")
    if len(order) < n:
        raise InputError(
            f"the tour has {len(order)} of {n} stops, and misses stop {visits.argmin() + first}"
        )
    return order
