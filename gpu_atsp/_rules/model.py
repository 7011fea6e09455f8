"""A task as a closed tour through one vertex of each group, in integers of 0 or more.

A group's vertices are consecutive. An optional stop is a group of one that may be skipped, and
an open path has one more vertex, its end. Every group pays once: for its arc out, or for a skip.
"""

from fractions import Fraction

import numpy as np

from .._common.types import Array
from .._problem.costs import DIAGONAL, TOUR_LIMIT, IntegerCosts
from .judge import Judge
from .task import Task

PATH_VERTEX = -1
REQUIRED = -1


def room_for(task: Task) -> int:
    """The most units that an arc may have, so that any matrix made of them has room for a tour."""
    size = len(task.visits) + len(task.optional) + 2
    surcharges = len(task.zones) + len(task.groups) + len(task.optional)
    return TOUR_LIMIT // (size * size * (surcharges + 2))


class Model:
    def __init__(self, judge: Judge) -> None:
        task, legs = judge.task, judge.costs
        self.judge, self.task = judge, task
        groups, skippable = _groups(task)
        self.visit_of = np.array([visit for group in groups for visit in group])
        self.size = len(self.visit_of)
        self.vertex_of = {visit: vertex for vertex, visit in enumerate(self.visit_of.tolist())}
        self.starts = np.cumsum([0, *map(len, groups)])
        """Each group's first vertex, and then the size."""
        self.group_of = np.repeat(np.arange(len(groups)), np.diff(self.starts))
        zones = ([self.vertex_of[v] for v in zone if v in self.vertex_of] for zone in task.zones)
        self.zones = [
            list(zone) for zone in {frozenset(z): z for z in zones if len(z) > 1}.values()
        ]

        among = np.ix_(self.visit_of, self.visit_of)
        matrix, self.allowed = legs.units[among], judge.allowed[among]
        if not task.closed:
            matrix[0] = matrix[:, 0] = 0
            self.allowed[0] = self.allowed[:, 0] = True
        penalties = dict(zip(task.optional, legs.amount_units.tolist(), strict=True))
        for group in (
            task.groups if penalties else ()
        ):  # the others' penalties go with the one visited
            total = sum(penalties.get(visit, 0) for visit in group)
            for visit in self.vertex_of.keys() & group:
                matrix[self.vertex_of[visit]] += total - penalties.get(visit, 0)
        skips = np.array([penalties[g[0]] if g[0] in skippable else 0 for g in groups], np.int64)

        self._low = int(min(matrix.min(), skips.min(), 0))
        spread = int(max(matrix.max(), skips.max())) - self._low
        self._bits = (spread // room_for(task)).bit_length() if spread > 2 * room_for(task) else 0
        matrix -= self._low
        matrix >>= self._bits
        self.matrix, self.spread = matrix, spread >> self._bits
        """On its diagonal is what a closed tour of that one vertex pays."""
        self.forbidden = len(groups) * self.spread + 1
        """More than any route costs."""
        optional = [group[0] in skippable for group in groups]
        self.skips = np.where(optional, skips - self._low >> self._bits, REQUIRED)
        self._forbid()

    def _forbid(self) -> None:
        allowed, task = self.allowed, self.task
        for tail, head in task.legs:
            self._fix(allowed, self.vertex_of[tail], self.vertex_of[head])
        for first, stop in zip(self.starts, self.starts[1:], strict=False):
            allowed[first:stop, first:stop] = False

    def with_ends_fixed(self) -> Array:
        """The arcs that are allowed, once a path's ends are held by its arcs too."""
        allowed, task = self.allowed.copy(), self.task
        if not task.closed and task.start is not None:
            self._fix(allowed, 0, self.vertex_of[task.start])
        if task.end is not None:
            self._fix(allowed, self.vertex_of[task.end], 0)
        return np.asarray(allowed)

    @staticmethod
    def _fix(allowed: Array, tail: int, head: int) -> None:
        exists = allowed[tail, head]
        allowed[tail] = allowed[:, head] = False
        allowed[tail, head] = exists

    @property
    def has_choices(self) -> bool:
        return len(self.skips) < self.size or bool((self.skips != REQUIRED).any())

    def units_of(self, route: Array) -> int:
        skipped = np.delete(self.skips, self.group_of[route])
        return int(self.matrix[route, np.roll(route, -1)].sum() + skipped.sum())

    def order_of(self, route: Array) -> list[int]:
        """The visits of a route of vertices, from the start."""
        visits: list[int] = self.visit_of[route].tolist()
        if PATH_VERTEX not in visits:
            return self.task.from_its_start(visits)
        at = visits.index(PATH_VERTEX)
        return visits[at + 1 :] + visits[:at]

    def route_of(self, order: list[int]) -> Array:
        return np.array([self.vertex_of[v] for v in [PATH_VERTEX] * (not self.task.closed) + order])

    def integer_costs(
        self, matrix: Array, forbidden: int = DIAGONAL, surcharges: int = 0, faithful: bool = True
    ) -> IntegerCosts:
        """For a matrix in which a route costs its own units plus `surcharges`."""
        scale = self.judge.costs.scale
        unit = scale.unit * 2**self._bits
        return IntegerCosts(
            matrix=matrix,
            largest=self.spread if forbidden == DIAGONAL else forbidden,
            unit=unit,
            shift=Fraction(len(self.skips) * self._low * scale.unit - surcharges * unit),
            legs=1,
            decimal=scale.decimal,
            whole=self.judge.costs.whole,
            rounded=scale.rounded or bool(self._bits),
            marker_step=DIAGONAL,
            marker_value=0,
            rough_markers=False,
            forbidden=forbidden,
            surcharges=surcharges,
            faithful=faithful,
        )


def _groups(task: Task) -> tuple[list[list[int]], set[int]]:
    """With the visits that may be skipped. The first group is the one to begin with."""
    pinned = task.pinned
    grouped = {visit for group in task.groups for visit in group}
    groups = [[v for v in group if v in pinned] or group for group in task.groups]
    groups += [[visit] for visit in range(len(task.visits)) if visit not in grouped]
    skippable = task.optional.keys() - grouped - pinned
    if not task.closed:
        return [[PATH_VERTEX], *groups], skippable
    first = min(groups, key=lambda g: (g[0] != task.start, g[0] in skippable, len(g)))
    return [first, *(group for group in groups if group is not first)], skippable
