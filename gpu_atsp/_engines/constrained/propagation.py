"""Constraint propagation draws out what a model's rules imply.

Windows imply precedences, and both leave arcs that no tour can take. The assignment on the
arcs that remain gives a first bound, and prices by which every arc costs 0 or more.
"""

from copy import copy
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..._bounds.assignment import solve_assignment
from ..._common.errors import NoTourError
from ..._common.exact import exactly
from ..._common.types import Array, Tick, Units
from ..._devices.native import struct
from ..._model.control.context import Context
from ..._model.feasibility import names_at
from ..._model.ruled.constrained import REQUIRED, ConstrainedModel
from ..._model.ruled.timing import Timing
from ..._problem.rules.order import Pairs, Precedences
from ..._problem.units.quantities import FOR_EVER
from ..._problem.units.scaling import NEVER

# Up to so many stops the quickest ways are found in full; past it they are only bounded.
_ALL_WAYS_UP_TO = 450


def packed(sets: Array) -> Array:
    """Returns each row as 64-bit words."""
    padded = np.ascontiguousarray(np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64))))
    return np.packbits(padded, 1, "little").view(np.uint64)


def _unpacked(words: Array) -> Array:
    return np.unpackbits(words.view(np.uint8), 1, len(words), "little").view(bool)


class Propagation:
    def __init__(self, model: ConstrainedModel, context: Context) -> None:
        self.model = model
        self.n = model.size
        self._problem = context.problem
        tick = context.tick
        self.anchored = model.is_ordered or not model.closed
        self.required = ((np.diff(model.starts) == 1) & (model.skips == REQUIRED))[model.group_of]
        """These are the vertices that every tour has."""
        self.timing = model.timing
        if self.timing is not None:
            self.soonest = _quickest_ways(
                np.where(model.allowed, self.timing.times, FOR_EVER), tick
            )
        tick()
        self.live = model.with_ends_fixed()
        """These are the arcs that a tour may take."""
        self.before = self.links = np.zeros((self.n, self.n), bool)
        """The first says whether the row comes before the column.

        The second has enough of those pairs to imply the rest.
        """
        if self.anchored:
            self._order(tick)
        self.home = np.zeros(self.n, np.int64)
        """Under a limit, no way from a vertex to the end is shorter than this."""
        if model.day is not None and model.day.lengths is not None:
            self._keep_within(model.day.lengths, model.day.limits["longest_way"].item(), tick)
        self._relax(tick)

    @cached_property
    def inward(self) -> "Propagation":
        """Returns the same with the limits rounded inward. All that was implied still holds."""
        twin = copy(self)
        twin.model = self.model.inward
        twin.timing = twin.model.timing
        return twin

    def name(self, vertices: Array | list[int]) -> str:
        return names_at(self._problem, self.model, vertices)

    def stops(self, skips: Array) -> Array:
        """Returns the kernels' Stop for each vertex, given each group's cost of skipping."""
        model = self.model
        stops = np.zeros(self.n, struct("Stop"))
        stops["skip"] = skips[model.group_of]
        stops["group"] = model.starts[model.group_of]
        stops["members"] = np.diff(model.starts)[model.group_of]
        stops["mate"] = model.mates
        stops["is_pinned"] = self.required
        if self.timing is not None:
            stops["earliest"] = self.timing.earliest
            stops["latest"] = self.timing.latest
            stops["last_gap"] = np.cumsum(list(map(len, self.timing.gaps)))
            stops["first_gap"][1:] = stops["last_gap"][:-1]
        return stops

    def day_arrays(self) -> dict[str, Array | None]:
        """Returns what the beam and the annealing take beside the stops.

        One that is not needed is None.
        """
        gaps = (
            [gap for vertex_gaps in self.timing.gaps for gap in vertex_gaps] if self.timing else []
        )
        names = ("limits", "duties", "carries", "lengths")
        day = self.model.day
        arrays = {name: day and getattr(day, name) for name in names}
        return arrays | {"gaps": np.array(gaps, struct("Gap")) if gaps else None}

    def soonest_finish(self) -> int:
        """Returns the soonest finish in ticks from the start's earliest time, by what each required
        stop needs alone.
        """
        assert self.timing is not None
        earliest = np.maximum(self.timing.earliest, self.timing.earliest[0] + self.soonest[0])
        finishes = (earliest + self.soonest[:, 0])[self.required]
        return int(min(finishes.max(), FOR_EVER) - self.timing.earliest[0])

    def _keep_within(self, lengths: Units, limit: int, tick: Tick) -> None:
        if not self.anchored or lengths.min() < 0:
            self.home += self.n * min(0, lengths.min())
            return
        arcs = np.where(self.live, lengths, FOR_EVER)
        self.home = _ways_to_first(arcs, tick)
        out = _ways_to_first(arcs.T, tick)
        self.live &= out[:, None] + arcs + self.home <= limit

    def _order(self, tick: Tick) -> None:
        model = self.model
        before = self.before
        pairs = [*model.before, *(leg for leg in model.legs if leg[1])]
        before[tuple(np.array(pairs, int).reshape(-1, 2).T)] = True
        for end, ahead in ((model.start, before), (model.end, before.T)):
            if end is not None:
                ahead[end, 1:] |= np.arange(1, self.n) != end
        closed, _ = self._closure(before, tick)
        if (on_cycle := closed.diagonal() & self.required).any():
            cycle = self._cycle(before, int(on_cycle.argmax()))
            refuse(f"the precedences form a cycle: {self._in_turn(cycle)}")
        if self.timing is not None:
            self._add_windows(self.timing, tick)
        self.before, between = self._closure(before, tick)
        tick()
        self.links = self.before & ~between
        # A vertex that would have to come before itself cannot be visited.
        barred = self.before.diagonal().copy()
        self.live[:, barred] = self.live[barred] = False
        self.live[:, 1:] &= ~(self.before.T | between)[:, 1:]
        self.live[1:, 0] &= ~self.before[1:][:, self.required].any(axis=1)
        self.live[0] &= ~self.before[1:][self.required[1:]].any(axis=0)
        if (barred & self.required).any():
            cycle = self._cycle(before, int((barred & self.required).argmax()))
            steps = zip(cycle, [*cycle[1:], cycle[0]], strict=True)
            with_order = self.with_order(not set(map(tuple, pairs)).isdisjoint(steps))
            turns = self._in_turn(cycle)
            refuse(f"the windows of {self.name(cycle)} clash{with_order}: they need {turns}")

    def with_order(self, is_to_blame: bool) -> str:
        """Returns what a message about windows adds, where they clash only in the user's order."""
        problem = self._problem
        given = {
            "before (the column after)": problem.rule(Precedences).ordered,
            "pairs": problem.rule(Pairs).ordered,
            "legs (the column next)": self.model.legs,
        }
        names = " and ".join(name for name, pairs in given.items() if len(pairs))
        return f" with the precedences of {names}" if is_to_blame and names else ""

    def _closure(self, before: Array, tick: Tick) -> tuple[Array, Array]:
        """Returns the transitive closure through required vertices, and the pairs that have one of
        those between them.
        """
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

    def _add_windows(self, timing: Timing, tick: Tick) -> None:
        start = self.model.start or 0
        latest = timing.latest
        earliest = np.maximum(timing.earliest, timing.earliest[start] + self.soonest[start])
        earliest[0] = timing.earliest[0]
        back = earliest + self.soonest[:, 0]
        hopeless = (earliest > latest) | (back > latest[0])
        for vertex in np.flatnonzero(hopeless & self.required & (back < FOR_EVER // 2)).tolist():
            returning = earliest[vertex] <= latest[vertex]
            soonest = int(back[vertex] if returning else earliest[vertex]) * timing.tick
            if timing.scale.rounded:  # its last digits are noise
                soonest = exactly(float(f"{float(soonest):.10g}"))
            visit = self.model.visit_of[0 if returning else vertex]
            deadline: Any = self._problem.timetable.windows[visit][-1].closes
            text = self._problem.time_text
            what = "the return from it" if returning else "service there"
            refuse(
                f"{self.name([vertex])} cannot be reached in time: {what} would be at "
                f"{text(soonest)} at the soonest, and the latest allowed is {text(deadline)}"
            )
        self.live[:, hopeless] = self.live[hopeless] = False
        self.live &= earliest[:, None] + timing.times <= latest
        tick()
        too_late = (earliest[:, None] + self.soonest > latest) & ~hopeless & ~hopeless[:, None]
        self.before[1:, 1:] |= too_late.T[1:, 1:]

    def _in_turn(self, cycle: list[int]) -> str:
        return " before ".join(self.name([vertex]) for vertex in (*cycle, cycle[0]))

    def _cycle(self, before: Array, first: int) -> list[int]:
        """Returns a shortest cycle through a vertex."""
        arcs = before & self.required
        came_from = {first: first}
        frontier = [first]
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
        model = self.model
        firsts = self.model.starts[:-1]
        tick()
        matrix, skips = model.with_prizes()
        costs = np.where(self.live, matrix, model.forbidden)
        between = costs
        if len(firsts) < self.n:
            between = np.minimum.reduceat(np.minimum.reduceat(costs, firsts), firsts, axis=1)
        between = np.ascontiguousarray(between)
        np.fill_diagonal(between, np.where(skips == REQUIRED, model.forbidden, skips))
        assignment = solve_assignment(between, tick)
        self.base = assignment.cost
        """Every tour of two vertices or more costs this, plus its reduced arcs and skips."""
        leaving = assignment.tail_prices
        entering = assignment.head_prices
        costs -= leaving[model.group_of, None] + entering[model.group_of]
        tick()
        self.reduced = np.where(self.live, costs, NEVER)
        self.reduced_skips = np.where(skips == REQUIRED, REQUIRED, skips - leaving - entering)


def _quickest_ways(ways: Units, tick: Tick) -> Units:
    """Returns times such that no way from one vertex to another is quicker.

    None leads through vertex 0.
    """
    if len(ways) <= _ALL_WAYS_UP_TO:
        for via in range(1, len(ways)):
            np.minimum(ways, ways[:, via, None] + ways[via], out=ways)
            tick()
    else:
        leaving = ways[:, 1:].min(axis=1)
        entering = ways[1:].min(axis=0)
        np.minimum(ways, leaving[:, None] + entering, out=ways)
    np.fill_diagonal(ways, 0)
    return ways


def _ways_to_first(arcs: Units, tick: Tick) -> Units:
    """Returns the shortest ways to vertex 0, by Bellman and Ford's method."""
    ways = np.full(len(arcs), FOR_EVER)
    nearer = np.zeros(1, np.intp)
    ways[0] = 0
    while len(nearer):
        offered = (arcs[:, nearer] + ways[nearer]).min(axis=1)
        nearer = np.flatnonzero(offered < ways)
        ways[nearer] = offered[nearer]
        tick()
    return ways


def refuse(reason: str) -> NoReturn:
    raise NoTourError(f"no route exists: {reason}", proved=True)
