"""The search's first steps: quick tours, the assignment, and branching on it."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property

from .._bounds.assignment import nearest_neighbour_tour, patched_tour, solve_assignment, subtours
from .._bounds.branching import Branching
from .._common.types import Tick
from .._control.goals import Goals
from .._problem.candidates import Candidates, DeviceMatrix
from .._problem.costs import IntegerCosts
from .._problem.feasibility import explain_shortage
from .walks import Walks

# Kicks often settle a small matrix. They go in short steps, of which any may meet a goal.
_KICKS_PER_VERTEX, _MOST_KICKS, _FIRST_KICK_STEPS = 1.4, 250, 3
# From so many vertices on, kicks stay ahead of a first population for one more, longer step.
_LONGER_STEPS_FROM = (42, 50, 60, 70)
# Past this, kicks settle nothing, and branching is quicker than a round on a random matrix.
_LARGE_N = 300
# Work in one step of branching: the first is a quick try, and the longest about 30 ms.
_FIRST_SLICE_PER_VERTEX, _LONGEST_SLICE = 300, 4_000_000
# Branching gets about what a first round costs before that round, and more after it.
_EARLY_WORK_PER_ARC, _EARLY_WORK_AT_LEAST = 10, 60_000
_WORK_PER_ARC, _WORK_AT_LEAST = 100, 200_000
# Branching that has closed this share of the gap is likely to close the rest.
_PROMISING_SHARE = 0.4


class Opening:
    """Each method leaves what the later ones need."""

    def __init__(
        self, costs: IntegerCosts, matrix: DeviceMatrix, goals: Goals, bound: str | None, tick: Tick
    ) -> None:
        self._reports_branching = bound != "assignment"
        self._costs, self._matrix, self._n, self._tick = costs, matrix, matrix.n, tick
        self._best, self._certificate = goals.best, goals.certificate

    @cached_property
    def subtours(self) -> int:
        return len(subtours(self.assignment.successors))

    def go_greedily(self) -> None:
        self._best.offer(nearest_neighbour_tour(self._costs.matrix, self._tick))

    def relax(self) -> None:
        costs = self._costs
        self.assignment = solve_assignment(costs.matrix, self._tick)
        if self.assignment.cost >= costs.forbidden:
            explain_shortage(self._best.problem, costs, self.assignment.successors)
        self._certificate.raise_bound(self.assignment.cost)

    def patch(self) -> None:
        successors, prices = self.assignment.successors, self.assignment.head_prices
        self.patched = patched_tour(self._costs.matrix, successors, prices, self._tick)
        self._best.offer(self.patched)

    def rank_arcs(self, seed: int) -> None:
        self.near = Candidates(self._matrix, self.assignment.head_prices, self._tick)
        self.walks = Walks(self._matrix, self.near, self._best, seed, self._tick)
        self._slice, self._spent = _FIRST_SLICE_PER_VERTEX * self._n, 0

    def kick_and_branch(self) -> Iterator[int]:
        n = self._n
        kicks = min(int(_KICKS_PER_VERTEX * n), _MOST_KICKS)
        yield from self.walks.take([kicks] * _FIRST_KICK_STEPS)
        self._branching = Branching(self._costs.matrix, self.assignment, self.near)
        yield from self.branch(early=True)
        if steps := bisect_right(_LONGER_STEPS_FROM, n) * (n <= _LARGE_N):
            yield from self.walks.take([kicks * (1 + step) for step in range(steps)])

    def branch(self, early: bool) -> Iterator[int]:
        """A short try, and a long one where the assignment looks like that of a random matrix."""
        n, best, branching = self._n, self._best, self._branching
        root = self.assignment.cost
        # A random assignment has about ln n subtours, and seldom over twice that.
        looks_random = self.subtours <= 2 * math.log(n) + 2
        budget = _WORK_PER_ARC * n * n + _WORK_AT_LEAST
        if early and n <= _LARGE_N:
            budget = _EARLY_WORK_PER_ARC * n * n + _EARLY_WORK_AT_LEAST
        while self._spent < budget and not branching.exhausted:
            closing = branching.bound - root > _PROMISING_SHARE * (best.units - root)
            if self._spent and not (looks_random or closing):
                return
            work = min(self._slice, _LONGEST_SLICE)
            if (tour := branching.advance(best.units, work)) is not None:
                best.offer(tour)
            if self._reports_branching:
                self._certificate.raise_bound(branching.bound)
            self._slice, self._spent = 2 * work, self._spent + work
            yield 1
