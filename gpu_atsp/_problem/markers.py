"""Finds huge costs, such as 1e18 written for "no road", that would blur the small ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arcs import Arcs

LEVELS_PER_LEAST = 4
"""Markers of several values keep their proportions to a quarter of the least of them."""
TOP_LEVEL = 255
_FEW_VALUES = 16


class Markers(NamedTuple):
    least: float
    """Every cost from this one up is a marker."""
    single: bool


def marker_tiers(arcs: Arcs) -> Iterator[Markers]:
    """Ever larger sets of costs that each outweigh any whole tour of the costs below them."""
    used = np.zeros(4096, bool)  # by sign and exponent
    for band in arcs:
        used[band.values[band.allowed].astype(np.float64).view(np.uint64) >> 52] = True
    positive, negative = np.flatnonzero(used[:2048]), np.flatnonzero(used[2048:])
    exponents = np.union1d(positive, negative)
    if len(exponents) > 2:
        exponents = exponents[exponents > 0]  # any cost outweighs zeros, and is no marker for it
    least_gap = (4 * LEVELS_PER_LEAST * arcs.size).bit_length() + 1
    for above in exponents[1:][np.diff(exponents) > least_gap][::-1].tolist():
        if negative.size and negative[-1] >= above:
            return
        threshold = 0.75 * 2.0 ** (above - 1023)
        least, distinct = _values_from(arcs, threshold)
        # Several values are only roughly told apart, which will not do if tours need many.
        allowance = arcs.size // 3 if distinct <= _FEW_VALUES else 0
        if distinct > 1 and _greedy_uses(arcs, threshold) > allowance:
            return
        yield Markers(least, distinct == 1)


def _values_from(arcs: Arcs, threshold: float) -> tuple[float, int]:
    """The least, and how many distinct ones there are, counted to just past a few."""
    kept: list[float] = []
    for band in arcs:
        found = np.unique(band.values[band.allowed & (band.values >= threshold)])
        kept = sorted({*kept, *found[: _FEW_VALUES + 1].tolist()})[: _FEW_VALUES + 1]
    return kept[0], len(kept)


def _greedy_uses(arcs: Arcs, threshold: float) -> int:
    """How many arcs of a nearest-neighbour tour are markers or forbidden."""
    visited = np.zeros(arcs.size, bool)
    tail, uses = 0, 0
    for step in range(arcs.size):
        visited[tail] = True
        visited[0] = step < arcs.size - 1
        band = arcs.band(slice(tail, tail + 1))
        row = np.where(band.allowed[0], band.values[0], 0.0)
        if band.forbidden is not None:
            row[band.forbidden[0]] = np.inf
        heads = np.flatnonzero(~visited)
        tail = int(heads[row[heads].argmin()])
        uses += int(row[tail] >= threshold)
    return uses
