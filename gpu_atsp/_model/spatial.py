"""This module models a problem as a closed tour through the stops of a space, for tours too large
for a matrix.
"""

import numpy as np

from .._common.types import Array, Units
from .._problem.costs.points import Points
from .._problem.problem import Problem
from .._problem.routes.orders import rotated
from .._problem.rules.groups import Groups
from .._problem.rules.rule import Need
from .._problem.travel.shortest import ShortestPaths
from .model import Model
from .spaces.matrices import of_matrix, of_network
from .spaces.points import of_points
from .spaces.space import Laid


def total_of(lengths: Units) -> int:
    """Adds lengths up in two halves, since millions of the longest would overflow."""
    return (int((lengths >> 32).sum()) << 32) + int((lengths & 2**32 - 1).sum())


class SpatialModel(Model):
    """An open path has one more vertex, `closing`, whose arcs are free.

    Two-way, a tour costs the same in reverse. A stroke that may be drawn either way is then two
    vertices, its ends, which are each other's mates.
    """

    holds = Need.DIRECTION
    faithful = False

    def __init__(
        self, problem: Problem, laid: Laid, two_way: bool, mates: Array | None = None
    ) -> None:
        """`mates` is by visit."""
        self.space, self.scale, self._visit_of = laid
        self.two_way = two_way
        self._start = problem.start
        self.stops = self.closing = len(self._visit_of)
        self.terms = len(problem.visits) if problem.closed else len(problem.visits) - 1
        self.closed = problem.closed
        self._vertex_of = np.argsort(self._visit_of).astype(np.int32)
        self.mates = None if mates is None else self._vertex_of[mates[self._visit_of]]
        self.first, self.last = (
            None if visit is None or self.closed else int(self._vertex_of[visit])
            for visit in (problem.start, problem.end)
        )
        """These are a path's fixed ends."""
        if self.mates is not None and self.last is not None:
            self.last = int(self.mates[self.last])

    @staticmethod
    def of(problem: Problem) -> "SpatialModel | None":
        """Returns None unless the costs are points or shortest ways, and are minimised."""
        travel = problem.travel
        mates = problem.rule(Groups).reversals
        if problem.objective.sign < 0:
            return None
        if isinstance(travel, ShortestPaths):
            is_simple = travel.is_simple and mates is None
            return SpatialModel(problem, of_network(travel), False) if is_simple else None
        if not isinstance(source := travel.source, Points) or travel.missing is not None:
            return None
        travel.denominator = 1
        two_way = mates is not None or source.exits is source.entries
        return SpatialModel(problem, of_points(source, travel.stops, two_way), two_way, mates)

    @property
    def size(self) -> int:
        return self.stops if self.closed else self.stops + 1

    def lengths(self, tails: Array, heads: Array) -> Units:
        is_real = (tails != self.closing) & (heads != self.closing)
        if self.mates is not None:
            is_real &= self.mates[tails % self.stops] != heads
        lengths = np.zeros(len(tails), np.int64)
        lengths[is_real] = self.space.lengths(tails[is_real], heads[is_real])
        return lengths

    def is_fixed(self, tails: Array, heads: Array) -> Array:
        """Returns whether every tour has these arcs, one way or the other."""
        is_fixed = np.zeros(len(tails), bool)
        if self.mates is not None:
            is_fixed = (self.mates[tails % self.stops] == heads) & (tails != self.closing)
        for pair in ((self.closing, self.first), (self.last, self.closing)):
            if None in pair:
                continue
            for tail, head in (pair, pair[::-1]) if self.two_way else (pair,):
                is_fixed |= (tails == tail) & (heads == head)
        return is_fixed

    def units_of(self, tour: Array) -> int:
        tour = tour.astype(np.int32, copy=False)
        return total_of(self.lengths(tour, np.roll(tour, -1)))

    def order_of(self, tour: Array) -> Array:
        first = self._vertex_of[self._start or 0] if self.closed else self.closing
        tour = rotated(tour, first)
        if self.closed and self.mates is not None and tour[1] != self.mates[first]:
            tour = np.roll(tour[::-1], 1)
        if not self.closed:
            is_backward = self.two_way and (tour[-1] == self.first or tour[1] == self.last)
            tour = tour[:0:-1] if is_backward else tour[1:]
        return np.asarray(self._visit_of[tour if self.mates is None else tour[::2]])

    def tour_of(self, order: Array) -> Array:
        tour = self._vertex_of[order]
        if self.mates is not None:
            tour = np.column_stack((tour, self.mates[tour])).reshape(-1)
        return (tour if self.closed else np.append(tour, self.closing)).astype(np.int32)

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return np.asarray(self._visit_of[vertices[vertices < self.stops]])


class MatrixInSpace(SpatialModel):
    """This is another model's matrix, for the regions' engine."""

    holds = Need.TIME_AS_COST

    def __init__(self, model: Model) -> None:
        self._model = model
        (self.space, self.scale, self._visit_of) = of_matrix(model)
        self.stops = self.closing = model.size
        self.terms = model.terms
        self.two_way = False
        self.closed = True
        self.mates = self.first = self.last = None

    def order_of(self, tour: Array) -> Array:
        return self._model.order_of(tour)

    def tour_of(self, order: Array) -> Array:
        return self._model.tour_of(order).astype(np.int32)
