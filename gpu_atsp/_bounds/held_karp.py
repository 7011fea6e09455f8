"""The Held-Karp bound: the subtour LP on a sparse set of arcs, priced over the whole matrix.

HiGHS only proposes the duals. The bound is computed from them in integers, over every arc, so it
holds whatever they are and whenever the work stops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np

from .._common.limits import bands
from .._common.types import Array, Tick, Units
from .._devices.native import address, library
from .._problem.candidates import nearest
from .assignment import Assignment
from .model import SubtourModel

# The gap between the assignment and the tour becomes about 2^44 for us, and 2^20 for HiGHS.
_FIXED_BITS = 44
_LP_UNIT = 2.0**-24
_WORTH_ADDING = 1e-6 / _LP_UNIT
_ROUNDS_PER_PRICING = 4
_SLACK_ROUNDS = 3
_STARTING_ARCS = 5
_PIVOT_WORK = 500_000


class Duals(NamedTuple):
    head_prices: Units
    sets: Array
    penalties: Units


class HeldKarp:
    def __init__(self, costs: Units, assignment: Assignment, tour: Array, tick: Tick) -> None:
        self.costs, self.assignment = costs, assignment
        self._tick = tick
        n = len(costs)
        next_in_tour = np.empty(n, np.intp)
        next_in_tour[tour] = np.roll(tour, -1)
        # Clipping dearer arcs to this only lowers costs, and keeps huge ones from HiGHS.
        self._ceiling = int(costs[np.arange(n), next_in_tour].sum()) - assignment.cost + 1
        self.bits = _FIXED_BITS - self._ceiling.bit_length()

        self.bound = assignment.cost
        self.duals = Duals(np.zeros(n, np.int64), np.empty((0, n), bool), np.empty(0, np.int64))
        self.fixed_bound = 0
        """What `duals` prove above the assignment, in units of 2^-bits."""
        self.finished = False

        self.model = SubtourModel(n)
        self.model.set_options(
            presolve="off",
            simplex_iteration_limit=max(100, _PIVOT_WORK // n),
            simplex_dual_edge_weight_strategy=1,  # Devex: cheap to restart after each round
        )
        near = nearest(costs, assignment.head_prices, tick).heads[:, :_STARTING_ARCS]
        heads = np.column_stack((near, assignment.successors, next_in_tour))
        self._add_arcs(np.arange(n)[:, None] * n + heads)
        self._slack_rounds = np.empty(0, np.int64)
        self._rounds = 0

    def step(self) -> None:
        """A short piece of work: some pivots, then new cuts or arcs if the LP is solved."""
        highs = self.model.highs
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kIterationLimit:
            return
        solution = highs.getSolution()
        if status != highspy.HighsModelStatus.kOptimal:
            self.finished = True  # numerical trouble; the bound so far stands
            return
        violated = self.model.violated_sets(np.array(solution.col_value))
        self._rounds += 1
        added = 0
        if not len(violated) or self._rounds % _ROUNDS_PER_PRICING == 0:
            added = self._price(np.array(solution.row_dual))
        self.finished = not (added or len(violated))
        if len(violated):
            self._drop_idle_cuts(np.array(solution.row_value[2 * self.model.n :]))
            self.model.add_cuts(violated)
            self._slack_rounds = np.append(self._slack_rounds, np.zeros(len(violated), np.int64))

    def priced_bands(self, duals: Duals, tick: Tick) -> Iterator[tuple[slice, Units]]:
        """Every arc's cost under the duals, but for a constant in each row."""
        n, assignment = self.model.n, self.assignment
        for rows in bands(n):
            tick()
            band = self.costs[rows] - assignment.head_prices
            band -= assignment.tail_prices[rows, None]
            band = self._fixed(band)
            band -= duals.head_prices
            library().penalise_sets(
                n,
                len(duals.sets),
                address(duals.sets),
                address(duals.penalties),
                rows.start,
                rows.stop,
                address(band),
            )
            band.reshape(-1)[rows.start :: n + 1] = 1 << 62
            yield rows, band

    def reduced_costs(self, tails: Array, heads: Array) -> Units:
        """Against the assignment: a tour's add up to its cost above that bound."""
        prices = self.assignment.tail_prices[tails] + self.assignment.head_prices[heads]
        return self.costs[tails, heads] - prices

    def _fixed(self, reduced: Units) -> Units:
        clipped = np.minimum(reduced, self._ceiling, out=reduced)
        if self.bits < 0:
            return np.right_shift(clipped, -self.bits, out=clipped)
        return np.left_shift(clipped, self.bits, out=clipped)

    def _add_arcs(self, cells: Array) -> int:
        """Takes flat indices into the matrix, and returns how many were new."""
        model = self.model
        cells = np.setdiff1d(cells, model.tails.astype(np.intp) * model.n + model.heads)
        tails, heads = np.divmod(cells, model.n)
        model.add_arcs(tails, heads, self._fixed(self.reduced_costs(tails, heads)) * _LP_UNIT)
        return len(cells)

    def _price(self, row_duals: Array) -> int:
        """Raises the bound to what these duals prove, and adds the arcs that they undercharge."""
        model, n = self.model, self.model.n
        # The clip keeps every sum below within 64 bits.
        most = 2.0**61 / len(row_duals)
        fixed = np.rint(np.nan_to_num(row_duals / _LP_UNIT).clip(-most, most)).astype(np.int64)
        penalties = np.where(model.leaving, fixed[2 * n :], -fixed[2 * n :]).clip(0)
        active = penalties > 0
        duals = Duals(fixed[n : 2 * n], model.sets[active], penalties[active])
        leaving = model.leaving[active]
        tail_prices = fixed[:n] + duals.penalties[leaving] @ duals.sets[leaving]

        best_heads, least = np.empty(n, np.intp), np.empty(n, np.int64)
        for rows, band in self.priced_bands(duals, self._tick):
            best_heads[rows] = band.argmin(axis=1)
            least[rows] = band[np.arange(len(band)), best_heads[rows]]

        # A tour enters each head once, leaves each tail once, and has at most |S| - 1 arcs in S.
        room = (duals.sets.sum(axis=1) - 1).tolist()
        refund = sum(map(int.__mul__, duals.penalties.tolist(), room))
        proved = sum(duals.head_prices.tolist()) + sum(least.tolist()) - refund
        if proved > self.fixed_bound:
            self.fixed_bound, self.duals = proved, duals
            above = proved << -self.bits if self.bits < 0 else -(-proved >> self.bits)
            self.bound = self.assignment.cost + above

        tails = np.flatnonzero(least < tail_prices - _WORTH_ADDING)
        return self._add_arcs(tails * n + best_heads[tails]) if len(tails) else 0

    def _drop_idle_cuts(self, activities: Array) -> None:
        model = self.model
        slack = np.where(model.leaving, activities - 1, model.sets.sum(axis=1) - 1 - activities)
        self._slack_rounds = np.where(slack > 1e-3, self._slack_rounds + 1, 0)
        idle = self._slack_rounds >= _SLACK_ROUNDS
        if idle.any():
            model.drop_cuts(idle)
            self._slack_rounds = self._slack_rounds[~idle]
