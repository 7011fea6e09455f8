"""This module holds the best tour so far."""

import math

from ..._common.errors import InputError
from ..._common.exact import Exact, plain_number
from ..._common.types import Array
from ..._problem.objective import Score
from ..._problem.problem import Problem
from ..._problem.routes.route import Route
from ..._problem.units.scaling import DIAGONAL
from ..model import Model
from .clock import Clock


class Best:
    def __init__(self, problem: Problem, model: Model, clock: Clock) -> None:
        self._problem = problem
        self._model = model
        self._clock = clock
        self.tour: Array | None = None
        self.tour_units = DIAGONAL
        self.score: Score | None = None
        """This is None until some tour is allowed."""
        self.units = DIAGONAL
        """No tour that was seen has fewer. Where costs were rounded, `tour` may have more."""
        self.history: list[tuple[float, int | float]] = []

    @property
    def feasible(self) -> bool:
        return self.score is not None

    @property
    def cost(self) -> Exact | None:
        """Returns the cost in the user's units, times the objective's sign."""
        return None if self.score is None else self.score[-1]

    def offer(self, tour: Array, units: int | None = None) -> bool:
        """Keeps a tour if it is the best so far, and returns whether it is."""
        model = self._model
        units = model.units_of(tour) if units is None else units
        self.units = min(self.units, units)
        if model.lossless:
            score = model.least_score(units) if units < model.forbidden else None
        else:
            score = self.judge(tour)
        if self.tour is not None and _rank(score, units) >= _rank(self.score, self.tour_units):
            return False
        if model.lossless and self._problem.rules and score not in (None, self.judge(tour)):
            # A rule has claimed to need less than it does, so no proof could be trusted.
            fault = self._problem.first_broken(Route(self._problem, model.order_of(tour)))
            raise InputError(f"the search cannot keep a rule: {fault or 'it adds to the cost'}")
        self.tour = tour
        self.tour_units = units
        self.score = score
        if score is not None and abs(shown := self.shown(score[-1])) < math.inf:
            self.history.append((self._clock.seconds, shown))
        return True

    def judge(self, tour: Array) -> Score | None:
        """Returns a tour's score from the user's own numbers, or None if it is not allowed."""
        return self._problem.score(self._model.order_of(tour))

    def shown(self, cost: Exact) -> int | float:
        return plain_number(self._problem.objective.sign * cost, self._problem.whole)


def _rank(score: Score | None, units: int) -> tuple[bool, Score]:
    """Tours that are not allowed come last, in the order of their units."""
    return score is None, score or (units,)
