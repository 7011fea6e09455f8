"""This module takes the search's first steps: quick tours, the assignment, and branching on it."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property

from ..._bounds.assignment import nearest_neighbour_tour, patched_tour, solve_assignment, subtours
from ..._bounds.branching import Branching
from ..._model.candidates import Candidates, DeviceMatrix
from ..._model.control.context import Context
from ..._model.feasibility import explain_shortage
from ..._model.model import Model
from .ils import IteratedLocalSearch
from .parameters import SearchParameters

# Work in one step of branching: the first is a quick try, and the longest about 30 ms.
_FIRST_SLICE_PER_VERTEX = 300
_LONGEST_SLICE = 4_000_000


class Opening:
    """These are the search's first steps. Each method leaves what the later ones need."""

    def __init__(
        self, model: Model, parameters: SearchParameters, context: Context, matrix: DeviceMatrix
    ) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._matrix = matrix
        self._n = matrix.n
        self._tick = context.tick
        self._best = context.best

    @cached_property
    def subtours(self) -> int:
        return len(subtours(self.assignment.successors))

    def go_greedily(self) -> None:
        self._best.offer(nearest_neighbour_tour(self._model.matrix, self._tick))

    def relax(self) -> None:
        self.assignment = solve_assignment(self._model.matrix, self._tick)
        if self.assignment.cost >= self._model.forbidden:
            explain_shortage(self._context.problem, self._model, self.assignment.successors)
        self._context.certificate.raise_bound(self.assignment.cost)

    def patch(self) -> None:
        successors = self.assignment.successors
        prices = self.assignment.head_prices
        self.patched = patched_tour(self._model.matrix, successors, prices, self._tick)
        self._best.offer(self.patched)

    def kick_and_branch(self) -> Iterator[int]:
        n = self._n
        parameters = self._parameters
        self.near = Candidates(self._matrix, self.assignment.head_prices, self._tick)
        self.ils = IteratedLocalSearch(self._matrix, self.near, self._context)
        kicks = min(int(parameters.opening_kicks * n), parameters.most_opening_kicks)
        yield from self.ils.take([kicks] * 3)
        self._branching = Branching(self._model.matrix, self.assignment, self.ils.near)
        self._slice = _FIRST_SLICE_PER_VERTEX * n
        self._spent = 0
        if n > parameters.kicks_up_to:
            yield from self.branch(*parameters.branching_work)
            return
        yield from self.branch(*parameters.early_branching_work)
        if steps := bisect_right(parameters.longer_steps_from, n):
            yield from self.ils.take([kicks * (1 + step) for step in range(steps)])

    def branch(self, least_work: int, work_per_arc: int) -> Iterator[int]:
        """Branches for a short while, and for long where the assignment looks like that of a random
        matrix.
        """
        n = self._n
        best = self._best
        branching = self._branching
        root = self.assignment.cost
        # A random assignment has about ln n subtours, and seldom over twice that.
        looks_random = self.subtours <= 2 * math.log(n) + 2
        while self._spent < least_work + work_per_arc * n * n and not branching.exhausted:
            closing = branching.bound - root > self._parameters.promising_share * (
                best.units - root
            )
            if self._spent and not (looks_random or closing):
                return
            work = min(self._slice, _LONGEST_SLICE)
            if (tour := branching.advance(best.units, work)) is not None:
                best.offer(tour)
            if self._context.settings.bound != "assignment":
                self._context.certificate.raise_bound(branching.bound)
            self._slice = 2 * work
            self._spent = self._spent + work
            yield 1
