"""This module computes the most prize that a route within some budgets can have, by a linear
relaxation.

It has a variable for each arc and each vertex, and the generalised subtour cuts of Fischetti,
Salazar and Toth (1998). Arcs and cuts join as they are needed. Each bound is worked out from the
duals over all arcs, so it is true however far the LP has got.
"""

import math
from collections.abc import Callable, Iterator

import highspy
import numpy as np

from .._common.types import Array
from .._devices.native import host
from .lp import new_highs, packed, release_threads, solve

_FIRST_ARCS = 5
_VIOLATION = 0.02
_IN_USE = 1e-7
_MOST_CUTS_AT_ONCE = 200
_SMOOTHING = 0.3
# Of the terms' sizes: far more than floats can lose in summing them.
_SAFETY = 1e-9


class PrizeLp:
    """The first columns of this LP are the vertices.

    Its rows are out-degrees, in-degrees, groups, budgets and cuts. A cut allows a set as many arcs
    inside it as it has vertices served, less its key.
    """

    def __init__(
        self,
        live: Array,
        prizes: Array,
        budgets: list[tuple[Array, int]],
        groups: tuple[Array, Array],
        tour: Array,
    ) -> None:
        """A budget is what each arc uses, and the most. `groups` has each vertex's, and whether
        each is required. The tour is within the budgets, and vertex 0 is in every one.
        """
        self._n = n = len(live)
        self._live = live
        self._prizes = prizes / max(1, prizes.max())
        self._highs = new_highs()
        self._size = max(1, int(prizes.max()))
        self._uses = [uses / max(1, abs(most)) for uses, most in budgets]
        self._group_of, is_required = groups
        self._upper = np.concatenate(
            (
                np.zeros(2 * n),
                np.ones(len(is_required)),
                [most / max(1, abs(most)) for _, most in budgets],
            )
        )
        self._is_equal = np.concatenate(
            (np.ones(2 * n, bool), is_required, np.zeros(len(budgets), bool))
        )
        self._first_budget = 2 * n + len(is_required)
        self._first_cut = len(self._upper)
        self._tails = self._heads = self._keys = np.empty(0, np.int32)
        self._sets = np.empty((0, n), bool)
        self._mean = np.empty(0)
        self._is_listed = np.zeros((n, n), bool)

        lower = np.where(self._is_equal, self._upper, -np.inf)
        nothing = np.zeros(len(self._upper), np.int32)
        self._highs.addRows(len(lower), lower, self._upper, 0, nothing, nothing, lower)
        vertices = np.arange(n)
        rows = np.column_stack((vertices, n + vertices, 2 * n + self._group_of)).astype(np.int32)
        self._highs.addCols(
            n,
            -self._prizes,
            np.zeros(n),
            np.ones(n),
            3 * n,
            3 * vertices.astype(np.int32),
            rows.reshape(-1),
            np.tile([-1.0, -1.0, 1.0], n),
        )
        keys = np.where(live, sum(self._uses, np.zeros((n, n))), np.inf)
        nearest = np.argpartition(keys, min(_FIRST_ARCS, n - 1))[:, :_FIRST_ARCS]
        first = np.zeros((n, n), bool)
        first[vertices[:, None], nearest] = True
        first = (first | first.T) & live
        first[tour, np.roll(tour, -1)] = True
        self._add_arcs(*np.nonzero(first))

    def close(self) -> None:
        release_threads()

    def bounds(self, seconds_left: Callable[[], float]) -> Iterator[int]:
        """Yields true bounds on the prize, which tend to fall."""
        while (seconds := seconds_left()) > 0:
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
            if solve(self._highs) != highspy.HighsModelStatus.kOptimal:
                return
            solution = self._highs.getSolution()
            duals = -np.array(solution.row_dual)
            bound, profits = self._price(duals)
            yield math.floor(bound * self._size)
            values = np.array(solution.col_value)
            self._drop_idle_cuts(np.array(solution.row_value)[self._first_cut :] < -0.1)
            added = self._add_cuts(*self._violated_cuts(values))
            profits[self._is_listed] = 0
            heads = profits.argmax(axis=1)
            tails = np.flatnonzero(profits[np.arange(self._n), heads] > _IN_USE)
            if not added + len(tails):
                return
            self._add_arcs(tails, heads[tails])

    def _price(self, duals: Array) -> tuple[float, Array]:
        """Returns the Lagrangian bound, in which each tail takes its best arc, and each arc's
        profit.
        """
        n = self._n
        first_cut = self._first_cut
        duals[:first_cut] = np.where(self._is_equal, duals[:first_cut], duals[:first_cut].clip(0))
        binding = np.flatnonzero(duals[first_cut:] > 0)
        sets = self._sets[binding]
        prices = duals[first_cut + binding]
        profits = -duals[:n, None] - duals[n : 2 * n]
        for inside, price in zip(sets, prices, strict=True):
            profits[inside] -= price * inside
        for uses, price in zip(self._uses, duals[self._first_budget :], strict=False):
            profits -= price * uses
        profits[~self._live] = -np.inf
        served = self._prizes + duals[:n] + duals[n : 2 * n] - duals[2 * n + self._group_of]
        served += (prices[:, None] * sets).sum(axis=0) - np.bincount(self._keys[binding], prices, n)
        terms = np.concatenate(
            (duals[:first_cut] * self._upper, (served + profits.max(axis=1)).clip(0))
        )
        return float(terms.sum() + _SAFETY * (abs(terms).sum() + abs(duals).sum())), profits

    def _add_arcs(self, tails: Array, heads: Array) -> None:
        count = len(tails)
        n = self._n
        entries = np.zeros((count, self._first_cut - self._first_budget + len(self._sets)))
        for row, uses in enumerate(self._uses):
            entries[:, row] = uses[tails, heads]
        entries[:, len(self._uses) :] = (self._sets[:, tails] & self._sets[:, heads]).T
        added, rows = np.nonzero(entries)
        arcs = np.arange(count)
        columns = np.concatenate((arcs, arcs, added))
        order = columns.argsort(kind="stable")
        values = np.concatenate((np.ones(2 * count), entries[added, rows]))[order]
        rows = np.concatenate((tails, n + heads, self._first_budget + rows))[order]
        self._highs.addCols(
            count,
            np.zeros(count),
            np.zeros(count),
            np.full(count, np.inf),
            *packed(columns[order], rows, count)[:-1],
            values,
        )
        self._tails = np.concatenate((self._tails, tails), dtype=np.int32)
        self._heads = np.concatenate((self._heads, heads), dtype=np.int32)
        self._is_listed[tails, heads] = True

    def _violated_cuts(self, values: Array) -> tuple[Array, Array]:
        """Returns the cuts to add.

        One solution's own cuts only move it to a twin, so those of a running mean join them.
        """
        n = self._n
        before = np.append(self._mean, values[len(self._mean) :])
        self._mean = before + _SMOOTHING * (values - before)
        sets = np.unique(np.vstack([self._underfed(each) for each in (values, self._mean)]), axis=0)
        keys = (sets * values[:n]).argmax(axis=1)
        used = np.flatnonzero(values[n:] > _IN_USE)
        enters = sets[:, self._heads[used]] & ~sets[:, self._tails[used]]
        is_violated = values[keys] - (enters * values[n + used]).sum(axis=1) > _VIOLATION
        return sets[is_violated], keys[is_violated]

    def _underfed(self, values: Array) -> Array:
        n = self._n
        used = np.flatnonzero(values[n:] > _IN_USE)
        sets = np.zeros((_MOST_CUTS_AT_ONCE, n), np.uint8)
        count = host.underfed_sets(
            n=n,
            count=len(used),
            tails=self._tails[used],
            heads=self._heads[used],
            shares=values[n + used],
            served=values[:n],
            tolerance=_VIOLATION,
            most=len(sets),
            sets=sets,
        )
        return sets[:count].view(bool)

    def _add_cuts(self, sets: Array, keys: Array) -> int:
        count = len(keys)
        entries = np.hstack((sets, sets[:, self._tails] & sets[:, self._heads]))
        entries[np.arange(count), keys] = False
        rows, columns = np.nonzero(entries)
        self._highs.addRows(
            count,
            np.full(count, -np.inf),
            np.zeros(count),
            *packed(rows, columns, count)[:-1],
            np.where(columns < self._n, -1.0, 1.0),
        )
        self._sets = np.vstack((self._sets, sets))
        self._keys = np.append(self._keys, keys)
        return count

    def _drop_idle_cuts(self, is_idle: Array) -> None:
        rows = self._first_cut + np.flatnonzero(is_idle).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        self._sets = self._sets[~is_idle]
        self._keys = self._keys[~is_idle]
