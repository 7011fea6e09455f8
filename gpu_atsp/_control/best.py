"""The best tour so far."""

import math

from .._common.types import Array
from .._problem.arcs import Exact, plain_number
from .._problem.costs import DIAGONAL, IntegerCosts
from .._problem.problem import Problem
from .clock import Clock


class Best:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem
        self.costs: IntegerCosts | None = None
        """Set once they exist: time may run out before that."""
        self.tour: Array | None = None
        self.tour_units = DIAGONAL
        self.cost: Exact | None = None
        """In the user's units, times the problem's sign. None until some tour is allowed."""
        self.units = DIAGONAL
        """The fewest of any tour seen. Where costs were rounded, `tour` may have more."""
        self.history: list[tuple[float, int | float]] = []
        self._clock = clock

    @property
    def feasible(self) -> bool:
        return self.cost is not None

    @property
    def own_units(self) -> int:
        """Without the surcharges that every tour pays."""
        return self.units - (self.costs.surcharges if self.costs else 0)

    def offer(self, tour: Array, units: int | None = None) -> bool:
        """Returns whether it is the new best."""
        costs = self.costs
        if units is None:
            units = DIAGONAL if costs is None else costs.of(tour)
        self.units = min(self.units, units)
        if costs is None or not costs.lossless:
            cost = self.price(tour)
        else:
            cost = costs.at_least(units) if units < costs.forbidden else None
        if self.tour is not None and _rank(cost, units) >= _rank(self.cost, self.tour_units):
            return False
        self.tour, self.tour_units, self.cost = tour, units, cost
        if cost is not None and abs(shown := self.shown(cost)) < math.inf:
            self.history.append((self._clock.seconds, shown))
        return True

    def price(self, tour: Array) -> Exact | None:
        """From the user's own matrix."""
        return self.problem.price(tour, decimal=self.costs is None or self.costs.decimal)

    def shown(self, cost: Exact) -> int | float:
        return plain_number(self.problem.sign * cost, self.problem.whole)


def _rank(cost: Exact | None, units: int) -> tuple[bool, Exact]:
    return (True, units) if cost is None else (False, cost)
