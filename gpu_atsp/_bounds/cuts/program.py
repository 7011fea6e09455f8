"""This module states a search for a better tour as an integer programme."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._common.limits import bands
from ..._common.types import Array, Tick, Units
from ..held_karp import HeldKarp

MOST_COLUMNS = 4_000_000
"""So many take about 200 MB."""


class GiveUp(Exception):
    """The LP is too large or too coarse, or HiGHS is in numerical trouble."""


@dataclass
class Program:
    """A programme has a column for each arc that a better tour may take, and a loop for each vertex
    that it may leave out. No column costs less than 0.

    A tour has `base` units more than its columns cost. An undirected programme has a column for
    each edge, and all its costs are doubled.
    """

    n: int
    tails: Array
    heads: Array
    costs: Units
    base: int
    most_units: Callable[[], int]
    """This returns the most that a better tour than the best can have. It never rises."""
    is_undirected: bool
    first_columns: Array
    """The LP starts with the columns that this marks."""
    first_sets: Array | None = None
    """It starts with the subtour cuts of these sets, of which each has a row of flags."""
    groups: tuple[Array, Array] | None = None
    """These are each vertex's group, and whether each group is required."""
    zones: Sequence[Sequence[int]] = ()
    precedences: tuple[Array, Array] | None = None
    """The first says whether the row comes before the column. The second implies the first."""
    budgets: Sequence[tuple[Units, int]] = ()
    """Each has what every column uses of it, and the most that a tour may use."""


def is_symmetric(matrix: Array) -> bool:
    return all(np.array_equal(matrix[rows], matrix[:, rows].T) for rows in bands(len(matrix)))


def program_after(root: HeldKarp, most_units: Callable[[], int], tick: Tick) -> Program:
    """Returns a matrix's programme, on the arcs that the subtour LP leaves room for."""
    pricing = root.pricing
    n = pricing.n
    room = most_units() - pricing.assignment.cost
    spare = min(shifted(room, pricing.bits) - pricing.fixed_bound, 1 << 61)
    is_undirected = n > 2 and is_symmetric(pricing.costs)
    found = []
    total = 0
    for rows, band in pricing.surcharges(tick):
        found.append(np.flatnonzero(band <= spare) + rows.start * n)
        total += len(found[-1])
        if total > MOST_COLUMNS:
            raise GiveUp
    cells = np.concatenate(found)
    tails, heads = np.divmod(cells, n)
    costs = pricing.reduced_costs(tails, heads)
    is_kept = (costs <= room) & (tails != heads)
    first_cells = root.lp.tails.astype(np.int64) * n + root.lp.heads
    is_first = _are_among(cells, first_cells)
    if is_undirected:
        # A tour costs the same backwards, so an edge needs room for both of its arcs.
        is_kept &= (tails < heads) & _are_among(heads * n + tails, cells[is_kept])
        is_first |= _are_among(heads * n + tails, first_cells)
        costs = costs + pricing.reduced_costs(heads, tails)
    return Program(
        n,
        tails[is_kept],
        heads[is_kept],
        costs[is_kept],
        pricing.assignment.cost,
        most_units,
        is_undirected,
        is_first[is_kept],
        root.lp.sets,
    )


def shifted(number: int, bits: int) -> int:
    """Returns a number times 2^bits, rounded down."""
    return number << bits if bits >= 0 else number >> -bits


def _are_among(cells: Array, others: Array) -> Array:
    others = np.append(np.sort(others), -1)
    return np.asarray(others[np.searchsorted(others[:-1], cells)] == cells)
