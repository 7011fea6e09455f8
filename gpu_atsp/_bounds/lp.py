"""This module holds the subtour LP in HiGHS, over some of the arcs: degrees, and cuts as they are
found.
"""

from typing import Any

import highspy
import numpy as np

from .._common.types import Array
from .._devices.native import host

MOST_CUTS_AT_ONCE = 1000
_IN_USE = 1e-9


def release_threads() -> None:
    """Resets HiGHS, whose first run on a thread fixes the number of threads for the later ones."""
    highspy.Highs.resetGlobalScheduler(True)


def new_highs() -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    # Devex is cheap to restart after each round.
    options = {"presolve": "off", "parallel": "off", "simplex_dual_edge_weight_strategy": 1}
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def solve(highs: Any) -> Any:
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kNotset:  # the caller's HiGHS has more threads
        release_threads()
    elif status == highspy.HighsModelStatus.kUnknown:  # the basis has gone bad
        highs.clearSolver()
    else:
        return status
    highs.run()
    return highs.getModelStatus()


class SubtourLp:
    """Rows 0 … n - 1 are out-degrees, the next n in-degrees, and the rest cuts.

    A cut says either that an arc leaves its set or, the same thing given the degrees, that fewer
    arcs lie inside it than it has vertices. Each takes the form with fewer entries.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        self.highs = new_highs()
        self.tails = self.heads = np.empty(0, np.int32)
        self.sets = np.empty((0, n), bool)
        self.leaving = np.empty(0, bool)
        self._idle_for = np.empty(0, np.int64)
        ones = np.ones(2 * n)
        nothing = np.zeros(2 * n, np.int32)
        self.highs.addRows(2 * n, ones, ones, 0, nothing, nothing, ones)

    def solve(self) -> Any:
        return solve(self.highs)

    def add_arcs(self, tails: Array, heads: Array, costs: Array) -> None:
        count = len(tails)
        arcs = np.arange(len(tails))
        cuts, in_cuts = _true_cells(_entries(self.sets, self.leaving, tails, heads))
        columns = np.concatenate((arcs, arcs, in_cuts))
        rows = np.concatenate((tails, self.n + heads.astype(np.intp), 2 * self.n + cuts))
        order = columns.argsort(kind="stable")
        lower = np.zeros(count)
        upper = np.full(count, highspy.kHighsInf)
        self.highs.addCols(count, costs, lower, upper, *packed(columns[order], rows[order], count))
        self.tails = np.concatenate((self.tails, tails), dtype=np.int32)
        self.heads = np.concatenate((self.heads, heads), dtype=np.int32)

    def add_cuts(self, sets: Array) -> None:
        sets = sets ^ (2 * sets.sum(axis=1, keepdims=True) > self.n)
        from_set = sets[:, self.tails]
        leaving = 2 * (from_set & sets[:, self.heads]).sum(axis=1) > from_set.sum(axis=1)
        cuts, arcs = _true_cells(_entries(sets, leaving, self.tails, self.heads))
        lower = np.where(leaving, 1.0, -highspy.kHighsInf)
        upper = np.where(leaving, highspy.kHighsInf, sets.sum(axis=1) - 1.0)
        self.highs.addRows(len(sets), lower, upper, *packed(cuts, arcs, len(sets)))
        self.sets = np.concatenate((self.sets, sets))
        self.leaving = np.concatenate((self.leaving, leaving))
        self._idle_for = np.append(self._idle_for, np.zeros(len(sets), np.int64))

    def drop_idle_cuts(self, patience: int) -> None:
        """Drops those that the LP's basis has not needed in so many calls in a row."""
        basic = self.highs.getBasicVariables()[1]
        rows = -1 - basic[basic < -2 * self.n] - 2 * self.n
        idle_for = self._idle_for
        self._idle_for = np.zeros_like(self._idle_for)
        self._idle_for[rows] = idle_for[rows] + 1
        kept = self._idle_for < patience
        if kept.all():
            return
        rows = (2 * self.n + np.flatnonzero(~kept)).astype(np.int32)
        self.highs.deleteRows(len(rows), rows)
        self.sets = self.sets[kept]
        self.leaving = self.leaving[kept]
        self._idle_for = self._idle_for[kept]

    def violated_sets(self, flows: Array) -> Array:
        used = flows > _IN_USE
        sets = np.zeros((min(self.n, MOST_CUTS_AT_ONCE), self.n), bool)
        count = host.violated_sets(
            n=self.n,
            arcs=int(used.sum()),
            tails=self.tails[used],
            heads=self.heads[used],
            flows=flows[used],
            most=len(sets),
            sets=sets.view(np.uint8),
        )
        return sets[:count]


def _entries(sets: Array, leaving: Array, tails: Array, heads: Array) -> Array:
    return np.asarray(sets[:, tails] & (sets[:, heads] ^ leaving[:, None]))


def _true_cells(mask: Array) -> tuple[Array, Array]:
    """Returns what np.nonzero does, which is several times slower in two dimensions."""
    return np.divmod(np.flatnonzero(mask), max(1, mask.shape[1]))


def packed(major: Array, minor: Array, count: int) -> tuple[int, Array, Array, Array]:
    """Returns a sparse matrix of ones as HiGHS takes it. `major` is sorted."""
    starts = np.searchsorted(major, np.arange(count)).astype(np.int32)
    return len(minor), starts, minor.astype(np.int32), np.ones(len(minor))
