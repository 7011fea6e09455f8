"""Proves a tour optimal, or finds a better one, with HiGHS's MIP and subtour cuts.

Only arcs whose LP reduced cost leaves room for a cheaper tour enter the model. It is solved again
and again, each time with cuts against the subtours seen so far, until nothing cheaper is left.
"""

import math
from threading import Thread
from typing import Any

import highspy
import numpy as np

from .._common.types import Array
from .._control.clock import Clock
from .._control.goals import Goals
from .._problem.costs import IntegerCosts
from .assignment import patched_tour, subtours
from .held_karp import HeldKarp
from .model import SubtourModel

# The gap is scaled to at most this, where half a step is far above HiGHS's tolerances.
_OBJECTIVE_BITS = 24
_MOST_ARCS = 2_000_000
_MOST_NEAR_TIES = 100
_POLL_SECONDS = 0.02
_Status = highspy.HighsModelStatus


def prove(lp: HeldKarp, costs: IntegerCosts, clock: Clock, goals: Goals) -> None:
    """Completes the certificate, unless the model would be too large or has too many near ties."""
    while (proof := _Proof(lp, costs, clock, goals)).build():
        proof.run()
        if goals.certificate.proved or not proof.too_coarse():
            return


class _Proof:
    def __init__(self, lp: HeldKarp, costs: IntegerCosts, clock: Clock, goals: Goals) -> None:
        self._lp, self._costs, self._clock, self._goals = lp, costs, clock, goals
        self._best, self._certificate = goals.best, goals.certificate
        self._root = lp.assignment.cost
        self._model = SubtourModel(len(costs.matrix))
        self._dropped_bits = max(0, self._room().bit_length() - _OBJECTIVE_BITS)
        self._solutions: list[Array] = []
        self._dual_bound = -math.inf
        self._cancelled = False

    def _room(self) -> int:
        """The most units above the assignment that a tour cheaper than ours can have."""
        costs, best = self._costs, self._best
        if best.cost is None:
            return costs.forbidden - 1 - self._root
        return min(costs.most_units_below(best.cost), costs.forbidden - 1) - self._root

    def too_coarse(self) -> bool:
        """Whether a better tour has narrowed the gap so far that a new model would see more."""
        return self._dropped_bits > max(0, self._room().bit_length() - _OBJECTIVE_BITS) + 4

    def build(self) -> bool:
        lp, model, room = self._lp, self._model, self._room()
        fixed_room = room << lp.bits if lp.bits >= 0 else room >> -lp.bits
        spare = min(fixed_room - lp.fixed_bound, 1 << 61)
        cells, count = [], 0
        for rows, band in lp.priced_bands(lp.duals, self._clock.tick):
            useful = band - band.min(axis=1, keepdims=True) <= spare
            useful &= lp.costs[rows] < self._costs.forbidden
            cells.append(np.flatnonzero(useful) + rows.start * model.n)
            if (count := count + len(cells[-1])) > _MOST_ARCS:
                return False
        tails, heads = np.divmod(np.concatenate(cells), model.n)
        reduced = lp.reduced_costs(tails, heads)
        tails, heads, reduced = (values[reduced <= room] for values in (tails, heads, reduced))
        if not len(tails):
            self._certificate.proved = True
            return False

        model.add_arcs(tails, heads, (reduced >> self._dropped_bits).astype(float))
        model.add_cuts(lp.duals.sets)
        model.make_binary()
        model.set_options(threads=1, mip_rel_gap=0.0, mip_abs_gap=0.0)
        model.highs.cbMipSolution += self._keep_solution
        model.highs.cbMipInterrupt += self._look_up
        model.highs.cbSimplexInterrupt += self._look_up
        return True

    def run(self) -> None:
        model = self._model
        near_ties = 0
        while near_ties < _MOST_NEAR_TIES and not self.too_coarse():
            status = self._solve()
            if status in (_Status.kInfeasible, _Status.kObjectiveBound):
                break
            if status != _Status.kOptimal:
                self._clock.tick()
                return
            self._solutions.append(np.array(model.highs.getSolution().col_value))
            least = round(model.highs.getInfo().objective_function_value)
            near_ties += self._cut_off_solutions()
            if least > self._room() >> self._dropped_bits:
                break
            self._raise_bound(least)
        else:
            return
        self._certificate.proved = True

    def _solve(self) -> Any:
        highs = self._model.highs
        self._model.set_options(
            objective_bound=(self._room() >> self._dropped_bits) + 0.5,
            time_limit=max(0.0, self._clock.seconds_left),
        )
        self._dual_bound = -math.inf
        solver = Thread(target=highs.run, name="highs-mip")
        solver.start()
        try:
            while solver.is_alive():
                solver.join(_POLL_SECONDS)
                if math.isfinite(dual_bound := self._dual_bound):
                    self._raise_bound(math.ceil(dual_bound - 0.25))
                if self._goals.asked:
                    self._goals.check()
                self._clock.tick()
        except BaseException:
            self._cancelled = True  # HiGHS notices in its own time; we do not wait
            raise
        return highs.getModelStatus()

    def _raise_bound(self, objective: int) -> None:
        """Tours outside the model, or cut off from it, cost no less than the best one seen."""
        above = min(objective << self._dropped_bits, self._room() + 1)
        self._certificate.raise_bound(min(self._root + above, self._best.units))

    def _keep_solution(self, event: Any) -> None:
        self._solutions.append(np.array(event.data_out.mip_solution))

    def _look_up(self, event: Any) -> None:
        if event.callback_type == highspy.cb.HighsCallbackType.kCallbackMipInterrupt:
            self._dual_bound = event.data_out.mip_dual_bound
        if self._cancelled:
            event.interrupt()

    def _cut_off_solutions(self) -> int:
        """Offers each as a tour, and bars it from the model. Returns how many were tours."""
        model = self._model
        chosen = {np.flatnonzero(flows > 0.5).tobytes() for flows in self._solutions}
        self._solutions = []
        sets, tours = {}, 0
        for packed in sorted(chosen):
            arcs = np.frombuffer(packed, np.intp)
            successors = np.empty(model.n, np.int32)
            successors[model.tails[arcs]] = model.heads[arcs]
            pieces = subtours(successors)
            if len(pieces) == 1:
                tours += 1
                model.bar_together(arcs)
            else:
                for piece in pieces:
                    members = np.isin(np.arange(model.n), piece)
                    sets[(members ^ members[0]).tobytes()] = members
            prices = self._lp.assignment.head_prices
            self._best.offer(patched_tour(self._lp.costs, successors, prices, self._clock.tick))
        if sets:
            model.add_cuts(np.array(list(sets.values())))
        return tours
