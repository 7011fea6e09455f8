"""Proves a tour optimal, or finds a better one, by branch and cut on a warm LP.

Only arcs whose reduced cost leaves room for a cheaper tour enter the LP. It branches on pairs
of vertices, which a tour joins one way or the other or not at all: on a nearly symmetric matrix,
banning one arc would only turn it round.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from ..._common.types import Array
from ..._model.control.context import Context
from ..._model.model import Model
from ..assignment import subtours
from ..held_karp import HeldKarp
from ..lp import SubtourLp
from ..parameters import BoundParameters
from .splits import Choice, Splits
from .subsets import SUBSETS_UP_TO, cheapest_tour, nodes_as_slow
from .twins import twin_families

# The gap is scaled to at most this, where half a step is far above HiGHS's tolerances.
_OBJECTIVE_BITS = 24
_MOST_ARCS = 2_000_000
_MOST_NEAR_TIES = 100
_TOLERANCE = 1e-6
_Status = highspy.HighsModelStatus


class _GiveUp(Exception):
    """The LP is too large or too coarse, or HiGHS is in numerical trouble."""


class _Node(NamedTuple):
    bound: float
    choices: tuple[Choice, ...]


def prove(
    model: Model, parameters: BoundParameters, context: Context, root: HeldKarp, most_nodes: float
) -> None:
    """Completes the certificate, unless the LP would be too large or has too many near ties."""
    ties = _Ties()
    certificate = context.certificate
    if has_fallback := model.size <= SUBSETS_UP_TO and model.lossless:
        most_nodes = nodes_as_slow(model.size)
    try:
        while not _Tree(model, parameters, context, root, ties).search(most_nodes):
            pass
    except _GiveUp:
        if has_fallback:
            context.best.offer(cheapest_tour(model.matrix, context.tick))
            certificate.raise_bound(context.best.units)
            certificate.proved = True
    else:
        certificate.proved = not ties.too_many


@dataclass
class _Ties:
    """This counts the tours that rounding cannot tell from the best.

    Past too many, only clear gains are sought.
    """

    count: int = 0

    @property
    def too_many(self) -> bool:
        return self.count > _MOST_NEAR_TIES


class _Tree:
    def __init__(
        self,
        model: Model,
        parameters: BoundParameters,
        context: Context,
        root: HeldKarp,
        ties: _Ties,
    ) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._pricing = root.pricing
        self._cuts = root.lp.sets
        self._best = context.best
        self._root = root.pricing.assignment.cost
        self._ties = ties
        self._dropped_bits = 0
        self._dropped_bits = max(0, self._find_room().bit_length() - _OBJECTIVE_BITS)
        self._room = self._first_room = self._find_room()

    def search(self, most_nodes: float) -> bool:
        """Returns False if a better tour has narrowed the gap so far that a new LP
        would be better.
        """
        if not self._build():
            return True
        # Depth first, so that each LP is near the last. The tour in hand is most often the best.
        waiting = [_Node(0, ())]
        nodes = 0
        while waiting:
            self._raise_bound(min(node.bound for node in waiting))
            node = waiting.pop()
            nodes = nodes + 1
            if nodes > most_nodes:
                raise _GiveUp
            if self._is_outdated():
                return False
            if node.bound <= self._cutoff:
                waiting += self._split(node)
        self._raise_bound(self._cutoff + 1)
        return True

    def _find_room(self) -> int:
        """Returns the most units above the assignment that a tour cheaper than ours can have."""
        model = self._model
        cost = self._best.cost
        most = model.forbidden - 1
        room = (most if cost is None else min(model.most_units_below(cost), most)) - self._root
        if self._ties.too_many:
            room -= self._pricing.n + 1 << self._dropped_bits
        return room

    def _spare(self, room: int) -> int:
        """Returns that room above the LP, in its fixed point."""
        bits = self._pricing.bits
        return min(
            (room << bits if bits >= 0 else room >> -bits) - self._pricing.fixed_bound, 1 << 61
        )

    def _is_outdated(self) -> bool:
        coarse = self._dropped_bits > max(0, self._room.bit_length() - _OBJECTIVE_BITS) + 4
        return coarse or 2 * self._spare(self._room) < self._spare(self._first_room)

    @property
    def _cutoff(self) -> float:
        return (self._room >> self._dropped_bits) + 0.25

    def _build(self) -> bool:
        """Builds the LP, and returns False if no arc is left."""
        pricing = self._pricing
        n = self._pricing.n
        cells = []
        total = 0
        spare = self._spare(self._room)
        for rows, band in pricing.surcharges(self._context.tick):
            useful = (band <= spare) & (pricing.costs[rows] < self._model.forbidden)
            cells.append(np.flatnonzero(useful) + rows.start * n)
            if (total := total + len(cells[-1])) > _MOST_ARCS:
                raise _GiveUp
        tails, heads = np.divmod(np.concatenate(cells), n)
        reduced = pricing.reduced_costs(tails, heads)
        kept = reduced <= self._room
        tails = tails[kept]
        heads = heads[kept]
        reduced = reduced[kept]
        if not len(tails):
            return False
        self._lp = SubtourLp(n)
        self._lp.add_arcs(tails, heads, (reduced >> self._dropped_bits).astype(float))
        self._lp.add_cuts(self._cuts)
        families = twin_families(pricing.costs) if self._model.lossless else np.arange(n)
        self._splits = Splits(self._lp, families, self._parameters)
        return True

    def _split(self, node: _Node) -> list[_Node]:
        """Solves a node. Returns its children."""
        lp = self._lp
        splits = self._splits
        splits.impose(node.choices)
        while (value := self._solve()) <= self._cutoff:
            solution = lp.highs.getSolution()
            flows = np.array(solution.col_value)
            if len(violated := lp.violated_sets(flows)):
                lp.add_cuts(violated)
            elif ((flows < _TOLERANCE) | (flows > 1 - _TOLERANCE)).all():
                self._take_tour(np.flatnonzero(flows > 0.5))
            else:
                lp.drop_idle_cuts(self._parameters.idle_nodes)
                fixed = splits.fixings(flows, np.array(solution.col_dual), self._cutoff - value)
                children = splits.best(flows, value, self._cutoff, self._solve)
                return [_Node(value, (*node.choices, fixed, choice)) for choice in children]
        return []

    def _solve(self, most_pivots: int | None = None) -> float:
        """Returns a lower bound on the node: infinite if it has no cheaper tour."""
        self._context.tick()
        lp = self._lp
        lp.set_options(objective_bound=self._cutoff, simplex_iteration_limit=most_pivots or 500)
        while (status := lp.solve()) == _Status.kIterationLimit and most_pivots is None:
            self._context.tick()
        if status in (_Status.kInfeasible, _Status.kObjectiveBound):
            return math.inf
        if status not in (_Status.kOptimal, _Status.kIterationLimit):
            raise _GiveUp
        return float(lp.highs.getObjectiveValue())

    def _raise_bound(self, objective: float) -> None:
        """Raises the certificate's bound to a value of the LP.

        Tours outside the LP, or cut off from it, cost no less than the best one seen.
        """
        above = min(math.ceil(objective - 0.25) << self._dropped_bits, self._room + 1)
        self._context.certificate.raise_bound(min(self._root + above, self._best.units))
        if self._context.has_goal:
            self._context.check_goals()

    def _take_tour(self, arcs: Array) -> None:
        lp = self._lp
        successors = np.empty(lp.n, np.int32)
        successors[lp.tails[arcs]] = lp.heads[arcs]
        self._best.offer(subtours(successors)[0])
        # With rounded costs, the LP may not see that it is no better.
        if self._dropped_bits or not self._model.lossless:
            lp.bar_together(arcs)
            self._ties.count += 1
        self._room = self._find_room()
