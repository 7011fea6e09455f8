"""A HiGHS model over some of the arcs: degree constraints, and subtour cuts as they are found."""

import highspy
import numpy as np

from .._common.types import Array
from .._devices.native import address, library

_MOST_CUTS_PER_ROUND = 1000
_IN_USE = 1e-9


class SubtourModel:
    """Rows 0 … n - 1 are out-degrees, the next n in-degrees, and the rest cuts.

    A cut says either that an arc leaves its set or, the same thing given the degrees, that fewer
    arcs lie inside it than it has vertices. Each takes the form with fewer entries.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set_options(output_flag=False)
        self.tails = self.heads = np.empty(0, np.int32)
        self.sets = np.empty((0, n), bool)
        self.leaving = np.empty(0, bool)
        ones, nothing = np.ones(2 * n), np.zeros(2 * n, np.int32)
        self.highs.addRows(2 * n, ones, ones, 0, nothing, nothing, ones)

    def set_options(self, **options: float | str) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add_arcs(self, tails: Array, heads: Array, costs: Array) -> None:
        count, arcs = len(tails), np.arange(len(tails))
        cuts, in_cuts = _true_cells(_entries(self.sets, self.leaving, tails, heads))
        columns = np.concatenate((arcs, arcs, in_cuts))
        rows = np.concatenate((tails, self.n + heads.astype(np.intp), 2 * self.n + cuts))
        order = columns.argsort(kind="stable")
        lower, upper = np.zeros(count), np.full(count, highspy.kHighsInf)
        self.highs.addCols(count, costs, lower, upper, *_packed(columns[order], rows[order], count))
        self.tails = np.concatenate((self.tails, tails), dtype=np.int32)
        self.heads = np.concatenate((self.heads, heads), dtype=np.int32)

    def add_cuts(self, sets: Array) -> None:
        sets = sets ^ (2 * sets.sum(axis=1, keepdims=True) > self.n)
        from_set = sets[:, self.tails]
        leaving = 2 * (from_set & sets[:, self.heads]).sum(axis=1) > from_set.sum(axis=1)
        cuts, arcs = _true_cells(_entries(sets, leaving, self.tails, self.heads))
        lower = np.where(leaving, 1.0, -highspy.kHighsInf)
        upper = np.where(leaving, highspy.kHighsInf, sets.sum(axis=1) - 1.0)
        self.highs.addRows(len(sets), lower, upper, *_packed(cuts, arcs, len(sets)))
        self.sets = np.concatenate((self.sets, sets))
        self.leaving = np.concatenate((self.leaving, leaving))

    def drop_cuts(self, dropped: Array) -> None:
        rows = (2 * self.n + np.flatnonzero(dropped)).astype(np.int32)
        self.highs.deleteRows(len(rows), rows)
        self.sets, self.leaving = self.sets[~dropped], self.leaving[~dropped]

    def make_binary(self) -> None:
        count = len(self.tails)
        arcs = np.arange(count, dtype=np.int32)
        self.highs.changeColsBounds(count, arcs, np.zeros(count), np.ones(count))
        self.highs.changeColsIntegrality(count, arcs, np.ones(count, np.uint8))

    def bar_together(self, arcs: Array) -> None:
        """Rules out one tour. Its row is no cut, so add_arcs and drop_cuts may not follow."""
        count = len(arcs)
        self.highs.addRow(0, count - 1, count, arcs.astype(np.int32), np.ones(count))

    def violated_sets(self, flows: Array) -> Array:
        used = flows > _IN_USE
        arcs = [self.tails[used], self.heads[used], flows[used]]
        sets = np.zeros((min(self.n, _MOST_CUTS_PER_ROUND), self.n), bool)
        count = library().violated_sets(
            self.n, len(arcs[0]), *map(address, arcs), len(sets), address(sets)
        )
        return sets[:count]


def _entries(sets: Array, leaving: Array, tails: Array, heads: Array) -> Array:
    return np.asarray(sets[:, tails] & (sets[:, heads] ^ leaving[:, None]))


def _true_cells(mask: Array) -> tuple[Array, Array]:
    """As np.nonzero, which is several times slower in two dimensions."""
    return np.divmod(np.flatnonzero(mask), max(1, mask.shape[1]))


def _packed(major: Array, minor: Array, count: int) -> tuple[int, Array, Array, Array]:
    """A sparse matrix of ones as HiGHS takes it. `major` is sorted."""
    starts = np.searchsorted(major, np.arange(count)).astype(np.int32)
    return len(minor), starts, minor.astype(np.int32), np.ones(len(minor))
