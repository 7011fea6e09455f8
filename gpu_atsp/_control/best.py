"""The best tour so far."""

import math

from .._common.types import Array
from .._problem.arcs import Exact, exact_sum, forbidden_among, plain_number
from .._problem.costs import DIAGONAL, IntegerCosts
from .._problem.route import Route
from .clock import Clock


class Best:
    def __init__(self, route: Route, missing: float | None, clock: Clock) -> None:
        self.route = route
        self.costs: IntegerCosts | None = None
        """Set once they exist: time may run out before that."""
        self.tour: Array | None = None
        self.tour_units = DIAGONAL
        self.cost: Exact | None = None
        """In the user's units; None if there is no tour yet that avoids the forbidden arcs."""
        self.units = DIAGONAL
        """The fewest of any tour seen. Where costs were rounded, `tour` may have more."""
        self.history: list[tuple[float, int | float]] = []
        self._missing, self._clock = missing, clock
        self._whole = route.instance.costs.dtype.kind != "f"

    @property
    def feasible(self) -> bool:
        return self.cost is not None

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
        legs = self.route.leg_costs(self.route.stops(tour))
        if forbidden_among(legs, self._missing) is not None:
            return None
        return exact_sum(legs, decimal=self.costs is None or self.costs.decimal)

    def shown(self, cost: Exact) -> int | float:
        return plain_number(cost, self._whole)


def _rank(cost: Exact | None, units: int) -> tuple[bool, Exact]:
    return (True, units) if cost is None else (False, cost)
