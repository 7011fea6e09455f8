"""The best tour so far."""

import math

from ..._common.exact import Exact, plain_number
from ..._common.types import Array
from ..._problem.problem import Problem
from ..._problem.units.scaling import DIAGONAL
from ..model import Model
from .clock import Clock


class Best:
    def __init__(self, problem: Problem, model: Model, clock: Clock) -> None:
        self._problem, self._model, self._clock = problem, model, clock
        self.tour: Array | None = None
        self.tour_units = DIAGONAL
        self.cost: Exact | None = None
        """In the user's units, times the problem's sign. None until some tour is allowed."""
        self.prize: Exact = 0
        self.units = DIAGONAL
        """The fewest of any tour seen. Where costs were rounded, `tour` may have more."""
        self.history: list[tuple[float, int | float]] = []

    @property
    def feasible(self) -> bool:
        return self.cost is not None

    def offer(self, tour: Array, units: int | None = None) -> bool:
        """Returns whether it is the new best."""
        model = self._model
        units = model.units_of(tour) if units is None else units
        self.units = min(self.units, units)
        if model.lossless:
            cost = model.at_least(units) if units < model.forbidden else None
        else:
            cost = self.price(tour)
        day = self._problem.day
        prize = day.prize(model.order_of(tour).tolist()) if day.prizes else 0
        to_beat = _rank(self.prize, self.cost, self.tour_units)
        if self.tour is not None and _rank(prize, cost, units) >= to_beat:
            return False
        self.tour, self.tour_units, self.cost, self.prize = tour, units, cost, prize
        if cost is not None and abs(shown := self.shown(cost)) < math.inf:
            self.history.append((self._clock.seconds, shown))
        return True

    def price(self, tour: Array) -> Exact | None:
        """From the user's own numbers."""
        return self._problem.price(self._model.order_of(tour), self._model.scale.decimal)

    def shown(self, cost: Exact) -> int | float:
        return plain_number(self._problem.sign * cost, self._problem.whole)


def _rank(prize: Exact, cost: Exact | None, units: int) -> tuple[bool, Exact, Exact]:
    return (True, 0, units) if cost is None else (False, -prize, cost)
