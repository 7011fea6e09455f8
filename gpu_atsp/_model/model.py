"""This module defines the form of a problem that engines work on."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from typing import Any

import numpy as np

from .._common.exact import Exact
from .._common.types import Array
from .._devices.native import host
from .._problem.objective import Score
from .._problem.rules.rule import Need
from .._problem.units.scaling import DIAGONAL, Scale

PATH_END = -1
"""This stands in place of a visit, for the vertex that closes an open path."""


class Model(ABC):
    """A model is a closed tour over the vertices of a matrix of units, whose diagonal is the
    dearest.
    """

    holds = Need.NOTHING
    """The model can stand for any problem that needs no more than this."""
    matrix: Array
    scale = Scale()
    terms = 1
    """This says how many arcs and skips a tour pays for."""
    largest = 0
    forbidden = DIAGONAL
    """A tour that costs this much uses a forbidden arc, or breaks a rule."""
    surcharges = 0
    """Every tour pays so many units for its rules."""
    surcharge_step = DIAGONAL
    """An arc's surcharges are a multiple of this, and its own cost is less."""
    offset: Exact = 0
    """Every tour costs the user so much on top of its units."""
    faithful = True
    """This is False if a tour below `forbidden` may still break a rule."""

    @abstractmethod
    def order_of(self, tour: Array) -> Array:
        """Returns the problem's visits along a tour, from its start."""

    @abstractmethod
    def tour_of(self, order: Array) -> Array: ...

    @abstractmethod
    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        """Returns the visits that some vertices are left as, or entered as, for messages."""

    @property
    def size(self) -> int:
        return len(self.matrix)

    @property
    def lossless(self) -> bool:
        return self.faithful and not (self.scale.rounded or self.scale.rough_markers)

    def any_tour(self) -> Array:
        return np.arange(self.size)

    def units_of(self, tour: Array) -> int:
        tour = np.ascontiguousarray(tour, np.uint16)
        return int(host.tour_units(**as_arguments(self.matrix), tour=tour))

    def at_least(self, units: int) -> Exact:
        """Returns the least that a tour of so many units, or more, can cost the user."""
        return (
            self.scale.at_least(units, self.terms) - self.surcharges * self.scale.unit + self.offset
        )

    def least_score(self, units: int) -> Score:
        return (self.at_least(units),)

    def most_units_below(self, cost: Exact) -> int:
        """Returns the most units that a tour can have and still cost the user less than `cost`."""
        if self.scale.marker_step == DIAGONAL:
            return min(-((self.at_least(0) - cost) // self.scale.unit), DIAGONAL) - 1
        return bisect_left(range(DIAGONAL), cost, key=self.at_least) - 1


class FixedOrder(Model):
    """This model is for where there is no choice, or no time to make one. A tour is an order."""

    faithful = False

    def __init__(self, order: Array) -> None:
        self.matrix = np.zeros((1, 1), np.uint32)
        self._order = order

    def any_tour(self) -> Array:
        return self._order

    def units_of(self, tour: Array) -> int:
        return 0

    def order_of(self, tour: Array) -> Array:
        return tour

    def tour_of(self, order: Array) -> Array:
        return order

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return self._order[-1:] if entered else self._order[:1]


def as_arguments(matrix: Array) -> dict[str, Any]:
    """Returns a matrix of units as host routines take it."""
    return {"costs": matrix, "n": len(matrix), "wide": matrix.itemsize == 8}
