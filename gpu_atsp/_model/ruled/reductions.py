"""Turns a constrained model into an ordinary matrix, so that search, bounds and proof carry over.

A rule is held by a surcharge that outweighs any tour, on arcs that a tour within the rule takes
a known number of times. A tour that pays more surcharges than that is as bad as a forbidden one.
"""

from abc import abstractmethod

import numpy as np

from ..._common.types import Array
from ..._problem.rules.rule import Need
from ..._problem.units.scaling import DIAGONAL, NARROW_LIMIT
from ..model import Model
from .constrained import REQUIRED, ConstrainedModel


def reduced(model: ConstrainedModel) -> Model:
    """Returns a matrix, where one holds the rules well."""
    if model.day is not None:
        return model
    if not model.has_choices and not model.is_ordered:
        return Surcharged(model, model.with_ends_fixed())
    mirror = TwoEnded.mirror_of(model)
    return model if mirror is None else TwoEnded(model, mirror)


class Reduction(Model):
    holds = Need.ARCS | Need.DIRECTION | Need.CHOICE | Need.TIME_AS_COST

    def __init__(self, model: ConstrainedModel) -> None:
        self.model = model
        self.scale = model.scale
        self.terms = model.terms
        self.surcharge = model.forbidden
        self.offset = model.offset

    @abstractmethod
    def narrowed(self, tour: Array) -> Array:
        """Returns the constrained model's vertices that a tour of the matrix visits."""

    @abstractmethod
    def widened(self, tour: Array) -> Array:
        """Returns the tour of the matrix that visits those vertices."""

    def order_of(self, tour: Array) -> Array:
        return self.model.order_of(self.narrowed(tour))

    def tour_of(self, order: Array) -> Array:
        return self.widened(self.model.tour_of(order))

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return self.model.visits_at(vertices)

    def _finish(self, matrix: Array, allowed: Array, count: int, step: int) -> None:
        """Bars the arcs that are not allowed, and keeps the matrix.

        A tour within the rules pays `count` surcharges of `step`.
        """
        np.fill_diagonal(allowed, True)
        self.largest = self.model.largest
        self.surcharges = count * step
        self.surcharge_step = step
        if count or not allowed.all():
            matrix[~allowed] = self.largest = self.forbidden = count * step + self.surcharge
        is_narrow = self.largest < NARROW_LIMIT
        self.matrix = matrix.astype(np.uint32) if is_narrow else matrix
        np.fill_diagonal(self.matrix, 2**32 - 1 if is_narrow else DIAGONAL)


class Surcharged(Reduction):
    """Zones pay for each entry. Groups become cycles, after Noon and Bean (1993).

    An optional stop is a group with a stand-in. The stand-ins that are chosen come last, in their
    order, on the way back to vertex 0; so that must be a required stop and alone in its group.
    What it cannot hold, it leaves out, and the result is a relaxation.
    """

    def __init__(self, model: ConstrainedModel, allowed: Array) -> None:
        super().__init__(model)
        matrix = model.matrix.copy()
        n = model.size
        zones = [zone for zone in map(self._as_mask, model.zones) if not zone.all()]
        sure = [zone for zone in zones if self._holds_a_group(zone) and self._holds_a_group(~zone)]
        for zone in sure:
            matrix[np.ix_(~zone, zone)] += self.surcharge
            model.tick()

        self._optional = optional = model.starts[:-1][model.skips != REQUIRED]
        self._next = np.arange(1, n + 1 + len(optional))
        self._next[model.starts[1:] - 1] = model.starts[:-1]
        if count := len(optional):
            stand_ins = np.arange(n, n + count)
            self._next[optional] = stand_ins
            self._next[stand_ins] = optional
            matrix = np.pad(matrix, (0, count))
            allowed = np.pad(allowed, (0, count))
            matrix[:n, n:] = matrix[:n, :1]
            allowed[:n, n:] = allowed[:n, :1]
            matrix[n:] = model.skips[model.skips != REQUIRED, None]
            allowed[0, n:] = model.closed
            allowed[n:, 0] = True
            allowed[n:, n:] = ~np.tri(count, dtype=bool)
            allowed[optional, stand_ins] = False

        vertices = np.arange(len(matrix))
        cycling = vertices[self._next != vertices]
        if len(cycling):
            matrix = matrix[self._next]
            allowed = allowed[self._next]
            matrix[cycling] += self.surcharge
            matrix[cycling, self._next[cycling]] = 0
            allowed[cycling, self._next[cycling]] = True
        groups = count + int((np.diff(model.starts) > 1).sum())
        self.faithful = len(sure) == len(zones) and not model.is_ordered and model.day is None
        self._finish(matrix, allowed, len(sure) + groups, self.surcharge)

    @staticmethod
    def can_hold(model: ConstrainedModel) -> bool:
        is_anchored = model.starts[1] == 1 and model.skips[0] == REQUIRED
        is_whole = is_anchored or bool((model.skips == REQUIRED).all())
        return len(model.skips) > 1 and is_whole and not model.has_prizes

    def _as_mask(self, zone: list[int]) -> Array:
        return np.isin(np.arange(self.model.size), zone)

    def _holds_a_group(self, inside: Array) -> bool:
        model = self.model
        return bool(
            (np.logical_and.reduceat(inside, model.starts[:-1]) & (model.skips == REQUIRED)).any()
        )

    def narrowed(self, tour: Array) -> Array:
        entered = (self._next[np.roll(tour, 1)] != tour) | (self._next[tour] == tour)
        return np.asarray(tour[entered & (tour < self.model.size)])

    def widened(self, tour: Array) -> Array:
        chosen = np.roll(tour, -int(tour.argmin()))
        stand_ins = self._next[np.setdiff1d(self._optional, chosen)]
        following = self._next.tolist()
        vertices = []
        for entry in (*chosen.tolist(), *stand_ins.tolist()):
            vertices.append(entry)
            while following[vertices[-1]] != entry:
                vertices.append(following[vertices[-1]])
        return np.array(vertices)


class TwoEnded(Reduction):
    """This is a symmetric matrix of the ends of strokes that may be drawn either way, joined in
    pairs.

    A vertex stands for the end at which it is entered, which is where its mirror is left.
    """

    def __init__(self, model: ConstrainedModel, mirror: Array) -> None:
        super().__init__(model)
        self._mirror = mirror
        vertices = np.arange(model.size)
        paired = mirror != vertices
        matrix = model.matrix[mirror]
        allowed = model.allowed[mirror]
        # Half on each end, and a pair that is parted pays for two more ends.
        self.surcharge += self.surcharge % 2
        halves = paired * (self.surcharge // 2)
        matrix += halves[:, None] + halves
        matrix[vertices, mirror] = 0
        allowed[vertices, mirror] = True
        self._finish(matrix, allowed, int(paired.sum()), self.surcharge // 2)

    @staticmethod
    def mirror_of(model: ConstrainedModel) -> Array | None:
        """Returns each vertex's other way round, if every tour costs the same when it is turned
        round.
        """
        sizes = np.diff(model.starts)
        has_ends = not model.closed and (model.start, model.end) != (None, None)
        if sizes.max() != 2 or len(sizes) < 3 or (model.skips != REQUIRED).any():
            return None
        if model.zones or model.legs or model.is_ordered or has_ends:
            return None
        mirror: Array = (model.starts[:-1] + model.starts[1:] - 1)[model.group_of] - np.arange(
            model.size
        )
        ends = np.where(model.allowed, model.matrix, -1)[mirror]
        return mirror if np.array_equal(ends, ends.T) else None

    def narrowed(self, tour: Array) -> Array:
        return np.asarray(
            tour[(self._mirror[tour] == np.roll(tour, -1)) | (self._mirror[tour] == tour)]
        )

    def widened(self, tour: Array) -> Array:
        ends = np.column_stack((tour, self._mirror[tour])).reshape(-1)
        return np.asarray(ends[ends != np.roll(ends, 1)])
