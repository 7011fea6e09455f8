"""What the stages need to know of a problem, and the plain problem that has no rules."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np

from .._common.types import Array, Tick
from .._devices.base import Device
from .._instance import Instance, describe_stop
from .arcs import Arcs, Exact, exact_sum, forbidden_among
from .costs import IntegerCosts, integer_costs
from .route import FREE_END, Route

PATH_END = "the path's end"


class Problem(ABC):
    """A closed tour over `size` vertices, and what it means to the user."""

    instance: Instance
    size: int
    closed: bool
    whole: bool
    """Whether its costs are integers."""
    sign = 1
    """-1 where the user maximises. Costs inside the solver are the user's times this."""
    is_matrix = True
    """Whether its integer costs hold all its rules, so that a tour has every vertex."""
    keeps_guarantee = True
    harmless_step = Fraction(1, 10**11)
    """Rounding to steps of this share of a tour's cost is not worth a warning."""
    impossible = "every order of the stops uses a forbidden arc"
    unfound = "no tour that avoids the forbidden arcs was found, though one may exist"

    @abstractmethod
    def integer_costs(self, device: Device, tick: Tick) -> IntegerCosts: ...

    @abstractmethod
    def price(self, tour: Array, decimal: bool) -> Exact | None:
        """From the user's own numbers. None if it is no tour, or one that is not allowed."""

    @abstractmethod
    def vertices(self, stops: Any) -> Array:
        """For a tour that the user brings."""

    @abstractmethod
    def names(self, vertices: Array, entered: bool) -> list[str]:
        """For messages: of the stops that they are left as, or entered as."""

    @abstractmethod
    def outcome(self, tour: Array) -> dict[str, Any]:
        """The fields of a Result that describe the tour."""

    @abstractmethod
    def keywords(self) -> dict[str, Any]:
        """Those of `solve` that state it."""

    def warnings(self) -> list[str]:
        return []


class PlainProblem(Problem):
    def __init__(self, route: Route, missing: float | None) -> None:
        self._route, self._missing = route, missing
        self.instance, self.size, self.closed = route.instance, route.size, route.closed
        self.whole = route.instance.costs.dtype.kind != "f"

    def integer_costs(self, device: Device, tick: Tick) -> IntegerCosts:
        return integer_costs(Arcs(self._route, self._missing, tick), device)

    def price(self, tour: Array, decimal: bool) -> Exact | None:
        if not is_permutation(tour, self.size):
            return None
        legs = self._route.leg_costs(self._route.stops(tour))
        if forbidden_among(legs, self._missing) is not None:
            return None
        return exact_sum(legs, decimal)

    def vertices(self, stops: Any) -> Array:
        return self._route.vertices(stops)

    def names(self, vertices: Array, entered: bool) -> list[str]:
        stops = (self._route.heads if entered else self._route.tails)[vertices].tolist()
        return [PATH_END if s == FREE_END else describe_stop(self.instance, s) for s in stops]

    def outcome(self, tour: Array) -> dict[str, Any]:
        stops, labels = self._route.stops(tour).tolist(), self.instance.labels
        route = None if labels is None else [labels[stop] for stop in stops]
        return {"tour": stops, "n": len(stops), "route": route, "skipped": []}

    def keywords(self) -> dict[str, Any]:
        return {"start": self._route.start, "end": self._route.end}


def is_permutation(tour: Array, size: int) -> bool:
    return len(tour) == size and np.bincount(tour, minlength=size)[:size].min() == 1
