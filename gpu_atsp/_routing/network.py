"""Draws out what the rules imply, and lays a model out for the searches.

Windows imply precedences, and both leave arcs that no route can take. The assignment on the
arcs that remain gives a first bound, and prices by which every arc costs 0 or more.
"""

from typing import NoReturn

import numpy as np

from .._bounds.assignment import solve_assignment
from .._common.text import listed
from .._common.types import Array, Tick
from .._errors import InputError, NoTourError
from .._problem.problem import PATH_END
from .._rules.model import PATH_VERTEX, REQUIRED, Model
from .timing import FOR_EVER, Timing, make_timing

LARGEST = 5000
NEVER = np.iinfo(np.int64).max
STOP = np.dtype(
    [(name, np.int64) for name in ("earliest", "latest", "skip")]
    + [(name, np.int32) for name in ("group", "members", "zone", "earlier", "later", "end")]
)
"""As in kernels/routing/network.cuh."""


def packed(sets: Array) -> Array:
    """Each row as 64-bit words."""
    padded = np.ascontiguousarray(np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64))))
    return np.packbits(padded, 1, "little").view(np.uint64)


def _unpacked(words: Array) -> Array:
    return np.unpackbits(words.view(np.uint8), 1, len(words), "little").view(bool)


class Network:
    def __init__(self, model: Model, tick: Tick) -> None:
        self.model, self.n, task = model, model.size, model.task
        if self.n > LARGEST:
            raise InputError(
                f"groups, optional stops, precedences and windows go up to {LARGEST:,} stops"
            )
        self.anchored = task.is_ordered or not task.closed
        self.required = (np.diff(model.starts) == 1)[model.group_of] & (model.skips == REQUIRED)[
            model.group_of
        ]
        """The vertices that every route has."""
        self.timing: Timing | None = make_timing(model, tick) if task.windows else None
        self.live = model.with_ends_fixed()
        """The arcs that a route may take."""
        self.before = self.links = np.zeros((self.n, self.n), bool)
        """Whether the row comes before the column; and enough of those pairs to imply the rest."""
        if self.anchored:
            self._order(tick)
        self._relax(tick)

    def name(self, vertices: Array | list[int]) -> str:
        visits = self.model.visit_of[vertices].tolist()
        describe = self.model.task.visits.describe
        return listed([PATH_END if visit == PATH_VERTEX else describe(visit) for visit in visits])

    def stops(self, skips: Array) -> Array:
        """`skips` is by group."""
        model, stops = self.model, np.zeros(self.n, STOP)
        stops["skip"], stops["group"] = skips[model.group_of], model.starts[model.group_of]
        stops["members"] = np.diff(model.starts)[model.group_of]
        if self.timing is not None:
            stops["earliest"], stops["latest"] = self.timing.earliest, self.timing.latest
        return stops

    def _order(self, tick: Tick) -> None:
        model, task, before = self.model, self.model.task, self.before
        vertex_of = model.vertex_of
        legs = [leg for leg in task.legs if vertex_of[leg[1]]]
        pairs = [
            (vertex_of[a], vertex_of[b])
            for a, b in (*task.before, *legs)
            if a in vertex_of and b in vertex_of
        ]
        before[tuple(np.array(pairs, int).reshape(-1, 2).T)] = True
        for end, ahead in ((task.start, before), (task.end, before.T)):
            if end is not None:
                others = np.arange(self.n) != vertex_of[end]
                ahead[vertex_of[end], 1:] |= others[1:]
        closed, _ = self._closure(before, tick)
        if (on_cycle := closed.diagonal() & self.required).any():
            cycle = self._cycle(before, int(on_cycle.argmax()))
            refuse(f"the precedences form a cycle: {self._in_turn(cycle)}")
        if self.timing is not None:
            self._add_windows(self.timing)
        self.before, between = self._closure(before, tick)
        self.links = self.before & ~between
        # A vertex that would have to come before itself cannot be visited.
        barred = self.before.diagonal().copy()
        self.live[:, barred] = self.live[barred] = False
        self.live[:, 1:] &= ~(self.before.T | between)[:, 1:]
        self.live[1:, 0] &= ~self.before[1:][:, self.required].any(axis=1)
        self.live[0] &= ~self.before[1:][self.required[1:]].any(axis=0)
        if (barred & self.required).any():
            cycle = self._cycle(before, int((barred & self.required).argmax()))
            refuse(f"the windows of {self.name(cycle)} clash: they need {self._in_turn(cycle)}")

    def _closure(self, before: Array, tick: Tick) -> tuple[Array, Array]:
        """Through required vertices only. With the pairs that have one of those between them."""
        rows = packed(before)
        between = np.zeros_like(rows)
        vias = np.flatnonzero(self.required & before.any(axis=0) & before.any(axis=1)).tolist()
        for target in (rows, between):
            for via in vias:
                target[(rows[:, via // 64] >> np.uint64(via % 64) & np.uint64(1)).astype(bool)] |= (
                    rows[via]
                )
                tick()
        return _unpacked(rows), _unpacked(between)

    def _add_windows(self, timing: Timing) -> None:
        judge, latest = self.model.judge, timing.latest
        assert self.model.task.start is not None
        start = self.model.vertex_of[self.model.task.start]
        earliest = np.maximum(timing.earliest, timing.earliest[start] + timing.soonest[start])
        earliest[0] = timing.earliest[0]
        back = earliest + timing.soonest[:, 0]
        hopeless = (earliest > latest) | (back > latest[0])
        for vertex in np.flatnonzero(hopeless & self.required & (back < FOR_EVER // 2)).tolist():
            returning = earliest[vertex] <= latest[vertex]
            times = (back[vertex], latest[0]) if returning else (earliest[vertex], latest[vertex])
            soonest, deadline = (judge.time_text(int(time) * timing.tick) for time in times)
            what = "the return from it" if returning else "service there"
            refuse(
                f"{self.name([vertex])} cannot be reached in time: {what} would be at {soonest} "
                f"at the soonest, and the latest allowed is {deadline}"
            )
        self.live[:, hopeless] = self.live[hopeless] = False
        self.live &= earliest[:, None] + timing.times <= latest
        too_late = (earliest[:, None] + timing.soonest > latest) & ~hopeless & ~hopeless[:, None]
        self.before[1:, 1:] |= too_late.T[1:, 1:]

    def _in_turn(self, cycle: list[int]) -> str:
        return " before ".join(self.name([vertex]) for vertex in (*cycle, cycle[0]))

    def _cycle(self, before: Array, first: int) -> list[int]:
        """A shortest one through a vertex."""
        arcs = before & self.required
        came_from, frontier = {first: first}, [first]
        while not arcs[frontier[0], first]:
            tail = frontier.pop(0)
            for head in np.flatnonzero(arcs[tail]).tolist():
                if came_from.setdefault(head, tail) == tail and head != first:
                    frontier.append(head)
        cycle = [frontier[0]]
        while cycle[-1] != first:
            cycle.append(came_from[cycle[-1]])
        return cycle[::-1]

    def _relax(self, tick: Tick) -> None:
        """Assigns each group a successor; a group that is skipped is its own."""
        model, firsts = self.model, self.model.starts[:-1]
        costs = np.where(self.live, model.matrix, model.forbidden)
        between = costs
        if len(firsts) < self.n:
            between = np.minimum.reduceat(np.minimum.reduceat(costs, firsts), firsts, axis=1)
        between = np.ascontiguousarray(between)
        np.fill_diagonal(between, np.where(model.skips == REQUIRED, model.forbidden, model.skips))
        assignment = solve_assignment(between, tick)
        self.base = assignment.cost
        """Every route of two vertices or more costs this, plus its reduced arcs and skips."""
        leaving, entering = assignment.tail_prices, assignment.head_prices
        costs -= leaving[model.group_of, None] + entering[model.group_of]
        self.reduced = np.where(self.live, costs, NEVER)
        self.reduced_skips = np.where(
            model.skips == REQUIRED, REQUIRED, model.skips - leaving - entering
        )


def refuse(reason: str) -> NoReturn:
    raise NoTourError(f"no route exists: {reason}", proved=True)
