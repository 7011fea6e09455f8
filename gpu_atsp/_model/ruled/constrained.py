"""This module models a problem with rules as a closed tour through one vertex of each group, in
units of 0 or more.

A group's vertices are consecutive. An optional stop is a group of one that may be skipped, and
an open path has one more vertex, its end. Every group pays once: for its arc out, or for a skip.
A prize that is left is a penalty too, and one unit of it outweighs all the costs of any tour.
"""

import math
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..._common.errors import InputError
from ..._common.exact import Exact
from ..._common.limits import LARGEST_RULED, bands, check_size
from ..._common.types import Array, Tick, Units, never_stop
from ..._problem.objective import Score
from ..._problem.problem import Problem
from ..._problem.routes.orders import rotated
from ..._problem.rules.budgets import Limit
from ..._problem.rules.groups import Groups
from ..._problem.rules.legs import Legs
from ..._problem.rules.order import Pairs
from ..._problem.rules.prizes import Penalties
from ..._problem.rules.rule import Need
from ..._problem.rules.windows import Lateness
from ..._problem.rules.zones import Zones
from ..._problem.travel.shortest import ShortestPaths
from ..._problem.travel.straight import Travel
from ..._problem.units.quantities import common_unit, in_one_unit, refined, whole_units
from ..._problem.units.scaling import DIAGONAL, NEVER, TOUR_LIMIT, MinusInfinity, Scale
from ..model import PATH_END, Model
from .day import DayInUnits, lay_out, most_time_cost
from .timing import MOST_TICKS, Timing, in_ticks, make_timing

REQUIRED = -1
"""This stands in place of the cost of skipping a group."""

# Where both cannot be held exactly, costs keep so many steps if prizes can have so many in all.
_FINE_COSTS = 1 << 20
_FEWEST_PRIZES = 1 << 16


class ConstrainedModel(Model):
    """This model has the problem's rules, by vertex.

    On its diagonal is what a tour of one vertex pays.

    Whatever must be rounded is rounded outward, so that no tour is lost and none is overpriced.
    """

    holds = Need.ARCS | Need.DIRECTION | Need.CHOICE | Need.ORDER
    holds |= Need.TIME | Need.LOAD | Need.BUDGET | Need.TIME_AS_COST
    faithful = False
    prize_step = DIAGONAL
    """A tour has so many units for each unit of prize that it leaves. Its costs have fewer."""

    def __init__(self, problem: Problem, tick: Tick = never_stop) -> None:
        check_size(len(problem.visits))
        self.tick = tick
        self._problem = problem
        groups, skippable = _groups(problem)
        self.visit_of = np.array([visit for group in groups for visit in group])
        self._vertex_of = {visit: vertex for vertex, visit in enumerate(self.visit_of.tolist())}
        self.starts = np.cumsum([0, *map(len, groups)])
        """This has each group's first vertex, and then the size."""
        self.group_of = np.repeat(range(len(groups)), np.diff(self.starts))
        self.terms = len(groups)
        self.closed = problem.closed
        self.is_ordered = Need.ORDER in problem.needs
        self.start = None if problem.start is None else self._vertex_of[problem.start]
        self.end = None if problem.end is None else self._vertex_of[problem.end]
        self.legs = self._by_vertex(problem.rule(Legs).arcs)
        self.before = self._by_vertex(problem.precedences)
        zones = (
            [self._vertex_of[visit] for visit in zone if visit in self._vertex_of]
            for zone in problem.rule(Zones).members
        )
        self.zones = list({frozenset(zone): zone for zone in zones if len(zone) > 1}.values())
        self.has_prizes = problem.objective.prizes is not None
        self.has_pairs = bool(problem.rule(Pairs).ordered)
        self.mates = np.arange(len(self.visit_of))
        """Vertices that are visited together form a ring, and this has the next on each one's."""

        self._price_arcs([group[0] if group[0] in skippable else None for group in groups])
        for tail, head in self.legs:
            _fix(self.allowed, tail, head)
        for first, stop in pairwise(self.starts):
            self.allowed[first:stop, first:stop] = False
        self._join_pairs()

        self._lengths = None
        if problem.rule(Limit).needs:
            units, _, _, scale = self._in_units(problem.travel, (), 1, TOUR_LIMIT // self.size)
            self._lengths = units, scale
        if self.has_prizes:
            self.prize_step = self.forbidden
            self.forbidden *= self._most_prizes + 1
        self.day = self._lay_out_day(inward=False)

    @cached_property
    def inward(self) -> "ConstrainedModel":
        """Returns the model with its limits rounded inward, so that its tours surely keep them."""
        twin = copy(self)
        if self.timing is not None and self.timing.scale.rounded:
            twin.timing = make_timing(self._problem, self.visit_of, *self._ticks, inward=True)
        twin.day = twin._lay_out_day(inward=True)
        return twin

    def _by_vertex(self, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        vertex_of = self._vertex_of
        return [(vertex_of[a], vertex_of[b]) for a, b in pairs if a in vertex_of and b in vertex_of]

    def _price_arcs(self, skippable: list[int | None]) -> None:
        """Sets the matrix, the skips and the scale, given each group's visit if it is optional."""
        problem = self._problem
        groups = problem.rule(Groups).members
        if self.has_prizes:
            room = TOUR_LIMIT // (2 * self.terms + 2) ** 2
        else:  # any matrix that is made of it must have room for a tour, with its surcharges
            size = len(problem.visits) + len(problem.optional) + 2
            surcharged = len(problem.rule(Zones).members) + len(groups) + len(problem.optional)
            room = TOUR_LIMIT // (size * size * (surcharged + 2))
        matrix, penalties, scale = self._costs(room)
        for group in groups if penalties else ():  # the one that is visited pays for the others
            total = sum(penalties.get(visit, 0) for visit in group)
            for visit in self._vertex_of.keys() & group:
                matrix[self._vertex_of[visit]] += total - penalties.get(visit, 0)
        is_optional = [visit is not None for visit in skippable]
        skips = np.array([0 if x is None else penalties.get(x, 0) for x in skippable], np.int64)

        low = int(min(matrix.min(), skips.min(), 0))
        spread = int(max(matrix.max(), skips.max())) - low
        time_cost = math.ceil(
            Fraction(most_time_cost(problem, self.timing), scale.unit) / self.terms
        )
        if self.has_prizes:
            cost_steps = min(spread + time_cost + 1, _FINE_COSTS)
            self._count_prizes(max(_FEWEST_PRIZES, room // cost_steps))
            room //= self._most_prizes + 1
        bits = 0
        if spread + time_cost > 2 * room:
            bits = ((spread + time_cost) // room).bit_length()
        if low or bits:
            matrix -= low
            matrix >>= min(bits, 63)
        self.matrix = matrix
        self.largest = spread >> bits
        self.skips = np.where(is_optional, skips - low >> min(bits, 63), REQUIRED)
        dearest_term = self.largest
        if time_cost:
            dearest_term += 1 + (time_cost >> bits)
        self.forbidden = self.terms * dearest_term + 1
        self.scale = Scale(
            scale.unit * 2**bits, low * scale.unit, rounded=scale.rounded or bits > 0
        )

    def _costs(self, room: int) -> tuple[Units, dict[int, int], Scale]:
        """Returns the objective's part of each arc, and the penalties. The unit suits lateness."""
        problem = self._problem
        penalties = problem.rule(Penalties).amounts
        amounts = list(penalties.values())
        matrix, self.allowed, paid, scale = self._in_units(
            problem.travel, amounts, problem.objective.sign, room
        )
        self.timing = timing = self._time()
        if timing is not None and (problem.rule(Lateness).prices or problem.objective.needs):
            if problem.objective.needs:
                matrix = timing.times.copy()
                scale = timing.scale
            if problem.objective.name == "finish":
                self.offset = problem.earliest
            prices = [price * timing.tick for price in problem.rule(Lateness).prices.values()]
            matrix, scale = refined(matrix, scale, [*amounts, *prices], amounts, 2 * room)
            paid = whole_units(amounts, scale.unit)
            if timing.scale.rounded:  # a rounded deadline overstates lateness and waits
                self.offset -= sum(prices) + timing.tick * len(matrix)
                scale = scale._replace(rounded=True)
            if Need.TIME not in problem.needs:
                self.timing = None
        return matrix, dict(zip(penalties, paid.tolist(), strict=True)), scale

    def _count_prizes(self, most: int) -> None:
        """Puts the prizes in units, of which a tour can have up to about `most`."""
        prizes = self._problem.objective.prizes
        assert prizes is not None
        exact = np.array([prizes.amounts.get(visit, 0) for visit in self.visit_of.tolist()], object)
        best_in_group = np.maximum.reduceat(exact, self.starts[:-1])
        self._all_prizes = best_in_group.sum()
        self._prize_unit = common_unit(exact, most)
        # What is left is rounded down, so that the bound on it is true.
        best = whole_units(best_in_group, self._prize_unit)
        left = whole_units(best_in_group[self.group_of] - exact, self._prize_unit)
        self.prizes = best[self.group_of] - left
        self._most_prizes = int(best.sum())

    def _join_pairs(self) -> None:
        for visits in self._problem.rule(Pairs).together():
            ring = [self._vertex_of[visit] for visit in visits if visit in self._vertex_of]
            if len(ring) == len(visits):
                self.mates[ring] = np.roll(ring, -1)
            else:  # one of them has lost to another of its group
                self.allowed[:, ring] = self.allowed[ring] = False

    def _lay_out_day(self, inward: bool) -> DayInUnits | None:
        """Returns None where the plain rules are enough, which is quicker."""
        problem = self._problem
        prices_time = self.timing is not None and (
            problem.rule(Lateness).prices or problem.objective.needs
        )
        has_free_pairs = any(x not in problem.pinned for x, _ in problem.rule(Pairs).ordered)
        if not (problem.needs & (Need.BUDGET | Need.LOAD) or prices_time or has_free_pairs):
            return None
        day = lay_out(problem, self.visit_of, self.timing, self.scale.unit, self._lengths, inward)
        if self.has_prizes:
            day.duties["prize"] = self.prizes
            day.limits["all_prizes"] = self._most_prizes
            day.limits["prize_step"] = self.prize_step
        return day

    def least_score(self, units: int) -> Score:
        if not self.has_prizes:
            return super().least_score(units)
        left, cost_units = divmod(units, self.prize_step)
        return left * self._prize_unit - self._all_prizes, self.at_least(cost_units)

    def with_prizes(self) -> tuple[Units, Units]:
        """Returns the matrix and the skips, with what each leaves of the prizes."""
        if not self.has_prizes:
            return self.matrix, self.skips
        best = np.maximum.reduceat(self.prizes, self.starts[:-1])
        rows = self.prize_step * (best[self.group_of] - self.prizes)
        skips = np.where(self.skips == REQUIRED, REQUIRED, self.skips + self.prize_step * best)
        return self.matrix + rows[:, None], skips

    def _in_units(
        self, travel: Travel, amounts: Sequence[Exact], sign: int, room: int
    ) -> tuple[Units, Array, Units, Scale]:
        """Returns the arcs between the vertices, which are allowed, the amounts, and the scale."""
        first = 0 if self.closed else 1
        visits = self.visit_of[first:]
        real = np.s_[first:, first:]
        allowed = np.ones((len(self.visit_of),) * 2, bool)
        if isinstance(travel, ShortestPaths):
            units = np.zeros(allowed.shape, np.int64)
            units[real] = travel.units[np.ix_(visits, visits)]
            allowed = units != NEVER
            units[~allowed] = 0
            return units, allowed, travel.amount_units, travel.scale
        values = np.zeros(allowed.shape, travel.source.dtype)
        for rows in bands(len(visits)):
            band, usable = travel.arcs(visits[rows, None], visits)
            if not usable.all():
                if travel.missing != -np.inf and (band == -np.inf).any():
                    raise MinusInfinity
                band[~usable] = 0
                allowed[real][rows] = usable
            values[real][rows] = band
            if rows.start:
                self.tick()
        np.fill_diagonal(values, 0)
        (units, paid), scale = in_one_unit([values], amounts, sign, len(values) + 1, room)
        travel.denominator = scale.denominator
        return units, allowed, paid, scale

    def _time(self) -> Timing | None:
        """Bars the arcs that have no time. Returns None if no rule or objective minds the time."""
        problem = self._problem
        travel = problem.timetable.times
        is_needed = Need.TIME in problem.needs or problem.objective.needs
        if travel is None or (
            travel is problem.travel and not (is_needed or problem.timetable.service)
        ):
            return None
        times, allowed, _, scale = self._in_units(travel, (), 1, MOST_TICKS)
        self.allowed &= allowed
        if times.min() < 0:
            ends = self.visit_of[np.argwhere(times < 0)[0]].tolist()
            raise InputError(f"the travel time between {problem.named(ends)} is negative")
        if not is_needed:
            return None
        times, scale = in_ticks(problem, times, scale)
        if scale.rounded:
            self._ticks = times, scale
        return make_timing(problem, self.visit_of, times, scale, inward=False)

    def with_ends_fixed(self) -> Array:
        """Returns the arcs that are allowed, once a path's ends are held by its arcs too."""
        allowed = self.allowed.copy()
        if not self.closed and self.start is not None:
            _fix(allowed, 0, self.start)
        if self.end is not None:
            _fix(allowed, self.end, 0)
        return np.asarray(allowed)

    @property
    def has_groups(self) -> bool:
        """Returns whether any group has several vertices."""
        return len(self.skips) < self.size

    @property
    def has_choices(self) -> bool:
        return self.has_groups or bool((self.skips != REQUIRED).any())

    def units_of(self, tour: Array) -> int:
        skipped = np.delete(self.skips, self.group_of[tour])
        units = int(self.matrix[tour, np.roll(tour, -1)].sum() + skipped.sum())
        if self.day is None:
            return units
        score = self._problem.score(self.order_of(tour))
        if score is None:
            return self.forbidden + units
        units = min((score[-1] - self.at_least(0)) // self.scale.unit, self.prize_step - 1)
        left = self.day.limits["all_prizes"].item() - int(self.day.duties["prize"][tour].sum())
        return int(units + left * self.prize_step)

    def order_of(self, tour: Array) -> Array:
        if self.closed:
            return rotated(self.visit_of[tour], self._problem.start)
        order = rotated(self.visit_of[tour], PATH_END)
        return order[1:] if order[0] == PATH_END else order

    def tour_of(self, order: Array) -> Array:
        visits = order.tolist() if self.closed else [PATH_END, *order.tolist()]
        return np.array([self._vertex_of[visit] for visit in visits])

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return np.asarray(self.visit_of[vertices[vertices < self.size]])


def _fix(allowed: Array, tail: int, head: int) -> None:
    exists = allowed[tail, head]
    allowed[tail] = allowed[:, head] = False
    allowed[tail, head] = exists


def _groups(problem: Problem) -> tuple[list[list[int]], set[int]]:
    """Returns the groups, with the one to begin with first, and the visits that may be skipped."""
    pinned = problem.pinned
    stated = problem.rule(Groups).members
    grouped = {visit for group in stated for visit in group}
    groups = [[visit for visit in group if visit in pinned] or group for group in stated]
    groups += [[visit] for visit in range(len(problem.visits)) if visit not in grouped]
    skippable = set(problem.optional) - grouped - pinned
    if not problem.closed:
        return [[PATH_END], *groups], skippable
    first = min(groups, key=lambda g: (g[0] != problem.start, g[0] in skippable, len(g)))
    return [first, *(group for group in groups if group is not first)], skippable


def check_ruled_size(problem: Problem) -> None:
    """Refuses too many stops, as the user counts them."""
    is_doubled = Need.DIRECTION in problem.needs
    share, noun = (2, "reversible strokes") if is_doubled else (1, "stops")
    if len(problem.visits) > LARGEST_RULED:
        raise InputError(
            "groups, optional stops, orders, windows and limits go up to "
            f"{LARGEST_RULED // share:,} {noun}, and there are {len(problem.visits) // share:,}"
        )
