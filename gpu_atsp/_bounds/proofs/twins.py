"""Finds stops that are copies of each other, such as one address listed twice.

Merging them keeps the optimum only where no detour through one is a short cut. What always holds
is that swapping two changes no tour's cost, so a proof need try only one of their orders.
"""

import numpy as np

from ..._common.types import Array

# In a regular matrix all rows have one sum, and comparing every two would take too long.
_MOST_LOOKALIKES = 8


def twin_families(costs: Array) -> Array | None:
    """Returns the first of each vertex's twins, or None if no vertex has any."""
    families = np.arange(len(costs))
    firsts: dict[tuple[int, int], list[int]] = {}
    sums = (costs.sum(axis=axis, dtype=np.uint64).tolist() for axis in (0, 1))
    for vertex, key in enumerate(zip(*sums, strict=True)):
        alike = firsts.setdefault(key, [])
        families[vertex] = next(
            (first for first in alike if _are_twins(costs, first, vertex)), vertex
        )
        if families[vertex] == vertex and len(alike) < _MOST_LOOKALIKES:
            alike.append(vertex)
    return families if (families != np.arange(len(costs))).any() else None


def _are_twins(costs: Array, a: int, b: int) -> bool:
    swapped = np.arange(len(costs))
    swapped[[a, b]] = b, a
    return bool((costs[a] == costs[b, swapped]).all() and (costs[:, a] == costs[swapped, b]).all())
