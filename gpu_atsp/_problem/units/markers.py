"""Finds huge costs, such as 1e18 written for "no road", that would blur the small ones."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._common.types import Array, Tick
from .cells import Cells

LEVELS_PER_LEAST = 4
"""Markers of several values keep their proportions to a quarter of the least of them."""
TOP_LEVEL = 255
_FEW_VALUES = 16
# Values that differ by this factor get different levels.
_TOLD_APART = 1.3


class Markers(NamedTuple):
    least: float
    """Every cost from this one up is a marker."""
    single: bool

    @property
    def top_level(self) -> int:
        return 1 if self.single else TOP_LEVEL

    def levels(self, values: Array) -> Array:
        if self.single:
            return np.ones(len(values), np.int64)
        # The margin covers the shift, which is under a sixteenth of the least marker.
        ratios = np.minimum(values.astype(np.float64), TOP_LEVEL * float(self.least)) / self.least
        levels = LEVELS_PER_LEAST * (1 + (ratios - 1) * 0.9)
        return np.asarray(levels.clip(LEVELS_PER_LEAST, TOP_LEVEL).astype(np.int64))


def marker_tiers(cells: Cells, terms: int, tick: Tick) -> Iterator[Markers]:
    """Yields ever larger sets of costs that each outweigh any sum of `terms` of the costs below
    them.
    """
    used = np.zeros(4096, bool)  # by sign and exponent
    for _, values, counts in cells.bands(tick):
        used[values[counts].astype(np.float64).view(np.uint64) >> 52] = True
    positive = np.flatnonzero(used[:2048])
    negative = np.flatnonzero(used[2048:])
    exponents = np.union1d(positive, negative)
    if len(exponents) > 2:
        exponents = exponents[exponents > 0]  # any cost outweighs zeros, and is no marker for it
    least_gap = (4 * LEVELS_PER_LEAST * terms).bit_length() + 1
    for above in exponents[1:][np.diff(exponents) > least_gap][::-1].tolist():
        if negative.size and negative[-1] >= above:
            return
        threshold = 0.75 * 2.0 ** (above - 1023)
        distinct = _values_from(cells, threshold, tick)
        if len(distinct) > 1:
            # Several values are only roughly told apart, which will not do if tours need many.
            apart = all(b > _TOLD_APART * a for a, b in pairwise(distinct))
            allowance = terms // 3 if apart and len(distinct) <= _FEW_VALUES else 0
            above_zeros = exponents[0] == 0 and exponents[1] == above
            if above_zeros or (cells.uses or partial(likely_uses, cells))(threshold) > allowance:
                return
        yield Markers(distinct[0], len(distinct) == 1)


def _values_from(cells: Cells, threshold: float, tick: Tick) -> list[float]:
    """Returns the distinct values from a threshold up, in order, to just past a few."""
    kept: list[float] = []
    for _, values, counts in cells.bands(tick):
        found = np.unique(values[counts & (values >= threshold)])
        kept = sorted({*kept, *found[: _FEW_VALUES + 1].tolist()})[: _FEW_VALUES + 1]
    return kept


def likely_uses(cells: Cells, threshold: float) -> int:
    """Returns how many arcs of a nearest-neighbour tour are markers or forbidden."""
    if not cells.square:  # with no matrix to go by, any of them
        return cells.shape[1]
    n = cells.shape[0]
    visited = np.zeros(n, bool)
    tail = 0
    uses = 0
    for step in range(n):
        visited[tail] = True
        visited[0] = step < n - 1
        values, counts, holes = cells.masks(slice(tail, tail + 1))
        row = np.where(counts, values, np.where(holes, np.inf, 0.0))[0]
        heads = np.flatnonzero(~visited)
        tail = int(heads[row[heads].argmin()])
        uses += int(row[tail] >= threshold)
    return uses
