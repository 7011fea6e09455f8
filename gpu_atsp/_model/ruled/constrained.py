"""A problem with rules as a closed tour through one vertex of each group, in units of 0 or more.

A group's vertices are consecutive. An optional stop is a group of one that may be skipped, and
an open path has one more vertex, its end. Every group pays once: for its arc out, or for a skip.
A prize that is left is a penalty too, and one unit of it outweighs all the costs of any tour.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._common.errors import InputError
from ..._common.exact import exactly
from ..._common.limits import bands, check_size
from ..._common.types import Array, Tick, Units, never_stop
from ..._problem.problem import Problem
from ..._problem.routes.orders import rotated
from ..._problem.ruleset import Amount
from ..._problem.travel.shortest import UNREACHED, ShortestPaths
from ..._problem.travel.straight import Travel
from ..._problem.units.scaling import TOUR_LIMIT, MinusInfinity, Scale, in_one_unit
from ..model import PATH_END, Model
from .day import DayInUnits, common_unit, lay_out, most_time_cost
from .timing import MOST_TICKS, Timing, make_timing

REQUIRED = -1
"""In place of the cost of skipping a group."""

# Where both cannot be held exactly, costs keep so many steps if prizes can have so many in all.
_FINE, _FEWEST_PRIZES = 1 << 20, 1 << 16


class ConstrainedModel(Model):
    """Its rules are the problem's, by vertex. On its diagonal is what a tour of one vertex pays."""

    faithful = False

    def __init__(self, problem: Problem, tick: Tick = never_stop) -> None:
        check_size(len(problem.visits))
        self.tick, self._problem = tick, problem
        groups, skippable = _groups(problem)
        self.visit_of = np.array([visit for group in groups for visit in group])
        self._vertex_of = vertex_of = {v: vertex for vertex, v in enumerate(self.visit_of.tolist())}
        self.starts = np.cumsum([0, *map(len, groups)])
        """Each group's first vertex, and then the size."""
        self.group_of, self.terms = np.repeat(range(len(groups)), np.diff(self.starts)), len(groups)
        self.closed, self.is_ordered = problem.closed, problem.is_ordered
        self.start, self.end = (
            None if v is None else vertex_of[v] for v in (problem.start, problem.end)
        )
        self.legs, self.before = (
            [(vertex_of[a], vertex_of[b]) for a, b in pairs if a in vertex_of and b in vertex_of]
            for pairs in (problem.legs, problem.before)
        )
        zones = ([vertex_of[v] for v in zone if v in vertex_of] for zone in problem.zones)
        self.zones = list({frozenset(zone): zone for zone in zones if len(zone) > 1}.values())

        self.mates = np.arange(len(self.visit_of))
        """By vertex: the next on a ring of those that are visited together."""

        # Any matrix that is made of it must have room for a tour.
        size, day = len(problem.visits) + len(problem.optional) + 2, problem.day
        surcharged = len(problem.zones) + len(problem.groups) + len(problem.optional)
        room = TOUR_LIMIT // (size * size * (surcharged + 2))
        if day.prizes:  # none is
            room = TOUR_LIMIT // (2 * self.terms + 2) ** 2
        matrix, penalties, scale = self._costs(room)
        for group in problem.groups if penalties else ():  # the one visited pays for the others
            total = sum(penalties.get(visit, 0) for visit in group)
            for visit in vertex_of.keys() & group:
                matrix[vertex_of[visit]] += total - penalties.get(visit, 0)
        optional = [group[0] in skippable for group in groups]
        skips = np.array([penalties[g[0]] if g[0] in skippable else 0 for g in groups], np.int64)

        low = int(min(matrix.min(), skips.min(), 0))
        spread = int(max(matrix.max(), skips.max())) - low
        for_time = math.ceil(most_time_cost(problem, self.timing) / scale.unit / self.terms)
        if day.prizes:
            room //= (
                self._count_prizes(max(_FEWEST_PRIZES, room // min(spread + for_time + 1, _FINE)))
                + 1
            )
        bits = ((spread + for_time) // room).bit_length() if spread + for_time > 2 * room else 0
        if low or bits:
            matrix -= low
            matrix >>= min(bits, 63)
        self.matrix, self.largest = matrix, spread >> bits
        self.skips = np.where(optional, skips - low >> min(bits, 63), REQUIRED)
        self.forbidden = len(groups) * (self.largest + (for_time and 1 + (for_time >> bits))) + 1
        rounded = scale.rounded or bool(bits)
        self.scale = Scale(scale.unit * 2**bits, low * scale.unit, scale.decimal, rounded)
        for tail, head in self.legs:
            _fix(self.allowed, tail, head)
        for first, stop in zip(self.starts, self.starts[1:], strict=False):
            self.allowed[first:stop, first:stop] = False
        self._join_pairs()
        self.day = self._lay_out_day()

    def _costs(self, room: int) -> tuple[Units, dict[int, int], Scale]:
        """The objective's part of each arc, and the penalties, in a unit that suits lateness."""
        problem, day, given = self._problem, self._problem.day, self._problem.optional
        matrix, self.allowed, amounts, scale = self._in_units(
            problem.travel, list(given.values()), problem.sign, room
        )
        self.timing = timing = None if problem.times is None else self._time(problem.times)
        if timing is None or not (day.late or day.objective != "cost"):
            return matrix, dict(zip(given, amounts.tolist(), strict=True)), scale
        if day.objective != "cost":
            matrix, scale = timing.times.copy(), scale._replace(unit=timing.tick, rounded=False)
            self.offset = (day.objective == "finish") * problem.earliest
        penalties = {visit: exactly(penalty, scale.decimal) for visit, penalty in given.items()}
        prices = [exactly(price) * timing.tick for price in day.late.values()]
        needed = math.lcm(
            *((Fraction(x) / scale.unit).denominator for x in (*penalties.values(), *prices))
        )
        dearest = max((abs(Fraction(x)) for x in penalties.values()), default=Fraction(0))
        largest = max(Fraction(int(abs(matrix).max()) + 1), dearest / scale.unit)
        finer = min(Fraction(needed), Fraction(2) ** math.floor(math.log2(2 * room / largest)))
        matrix = matrix * finer.numerator // min(finer.denominator, 1 << 62)
        unit, rounded = scale.unit / finer, scale.rounded or timing.rounded or finer != needed
        if timing.rounded:  # a deadline that was rounded down overstates lateness and waits
            self.offset -= sum(prices) + timing.tick * len(matrix)
        if not (problem.windows or day.max_duration is not None):
            self.timing = None
        in_unit = {visit: int(penalty // unit) for visit, penalty in penalties.items()}
        return matrix, in_unit, scale._replace(unit=unit, rounded=rounded)

    def _count_prizes(self, most: int) -> int:
        """Puts them in units, and returns the most of those that a tour can have."""
        prizes, firsts = self._problem.day.prizes, self.starts[:-1]
        exact = np.array(
            [exactly(prizes.get(visit, 0)) for visit in self.visit_of.tolist()], object
        )
        best_in_group = np.maximum.reduceat(exact, firsts)
        self.all_prizes, self.prize_unit = best_in_group.sum(), common_unit(exact, most)
        # What is left is rounded down, so that the bound on it is true.
        best = (best_in_group // self.prize_unit).astype(np.int64)
        left = ((best_in_group[self.group_of] - exact) // self.prize_unit).astype(np.int64)
        self.prizes = best[self.group_of] - left
        return int(best.sum())

    def _join_pairs(self) -> None:
        for visits in self._problem.day.together:
            ring = [self._vertex_of[visit] for visit in visits if visit in self._vertex_of]
            if len(ring) == len(visits):
                self.mates[ring] = np.roll(ring, -1)
            else:  # one of them has lost to another of its group
                self.allowed[:, ring] = self.allowed[ring] = False

    def _lay_out_day(self) -> DayInUnits | None:
        """None where the plain rules are enough, which is quicker."""
        problem, day = self._problem, self._problem.day
        minds_time = self.timing is not None and (day.late or day.counts_time)
        has_free_pairs = any(first not in problem.pinned for first, *_ in day.pairs)
        if not (
            day.prizes or day.limit is not None or day.is_laden or minds_time or has_free_pairs
        ):
            return None
        lengths = None
        if day.limit is not None:
            units, _, _, scale = self._in_units(problem.travel, (), 1, TOUR_LIMIT // self.size)
            lengths = units, scale
        laid = lay_out(problem, self.visit_of, self.timing, self.scale.unit, lengths)
        if day.prizes:
            best = np.maximum.reduceat(self.prizes, self.starts[:-1])
            self.prize_step, total = self.forbidden, int(best.sum())
            self.forbidden *= total + 1
            laid.duties["prize"] = self.prizes
            laid.limits["all_prizes"], laid.limits["prize_step"] = total, self.prize_step
        return laid

    def with_prizes(self) -> tuple[Units, Units]:
        """The matrix and the skips, with what each leaves of the prizes."""
        if not self.has_prizes:
            return self.matrix, self.skips
        best = np.maximum.reduceat(self.prizes, self.starts[:-1])
        rows = self.prize_step * (best[self.group_of] - self.prizes)
        skips = np.where(self.skips == REQUIRED, REQUIRED, self.skips + self.prize_step * best)
        return self.matrix + rows[:, None], skips

    def _in_units(
        self, travel: Travel, amounts: Sequence[Amount], sign: int, room: int
    ) -> tuple[Units, Array, Units, Scale]:
        """The arcs between the vertices, which of them are allowed, the amounts, and the scale."""
        visits = self.visit_of[int(not self.closed) :]
        real = np.s_[int(not self.closed) :, int(not self.closed) :]
        allowed = np.ones((len(self.visit_of),) * 2, bool)
        if isinstance(travel, ShortestPaths):
            units = np.zeros(allowed.shape, np.int64)
            units[real] = travel.units[np.ix_(visits, visits)]
            allowed = units != UNREACHED
            return units * allowed, allowed, travel.amount_units, travel.scale
        values = np.zeros(allowed.shape, travel.source.dtype)
        for rows in bands(len(visits)):
            band, usable = travel.arcs(visits[rows, None], visits)
            if not usable.all():
                if travel.missing != -np.inf and (band == -np.inf).any():
                    raise MinusInfinity
                band[~usable], allowed[real][rows] = 0, usable
            values[real][rows] = band
            if rows.start:
                self.tick()
        np.fill_diagonal(values, 0)
        (units, paid), scale = in_one_unit([values], amounts, sign, len(values) + 1, room)
        return units, allowed, paid, scale

    def _time(self, travel: Travel) -> Timing | None:
        problem = self._problem
        if travel is problem.travel and not (
            problem.windows or problem.service or problem.day.counts_time
        ):
            return None  # they only give the loads a schedule
        times, allowed, _, scale = self._in_units(travel, (), 1, MOST_TICKS)
        self.allowed &= allowed
        if times.min() < 0:
            ends = self.visit_of[np.argwhere(times < 0)[0]].tolist()
            raise InputError(f"the travel time between {problem.named(ends)} is negative")
        is_needed = problem.windows or problem.day.counts_time
        return make_timing(problem, self.visit_of, times, scale) if is_needed else None

    def with_ends_fixed(self) -> Array:
        """The arcs that are allowed, once a path's ends are held by its arcs too."""
        allowed = self.allowed.copy()
        if not self.closed and self.start is not None:
            _fix(allowed, 0, self.start)
        if self.end is not None:
            _fix(allowed, self.end, 0)
        return np.asarray(allowed)

    @property
    def has_groups(self) -> bool:
        """Of several vertices."""
        return len(self.skips) < self.size

    @property
    def has_pairs(self) -> bool:
        return bool(self._problem.day.pairs)

    @property
    def has_choices(self) -> bool:
        return self.has_groups or bool((self.skips != REQUIRED).any())

    def units_of(self, tour: Array) -> int:
        skipped = np.delete(self.skips, self.group_of[tour])
        units = int(self.matrix[tour, np.roll(tour, -1)].sum() + skipped.sum())
        if self.day is None:
            return units
        cost = self._problem.price(self.order_of(tour), self.scale.decimal)
        if cost is None:
            return self.forbidden + units
        units = min((cost - self.at_least(0)) // self.scale.unit, self.prize_step - 1)
        left = self.day.limits["all_prizes"].item() - int(self.day.duties["prize"][tour].sum())
        return int(units + left * self.prize_step)

    def order_of(self, tour: Array) -> Array:
        if not self.closed:
            order = rotated(self.visit_of[tour], PATH_END)
            return order[int(order[0] == PATH_END) :]
        return rotated(
            self.visit_of[tour], None if self.start is None else self.visit_of[self.start]
        )

    def tour_of(self, order: Array) -> Array:
        visits = [PATH_END] * (not self.closed) + order.tolist()
        return np.array([self._vertex_of[visit] for visit in visits])

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return np.asarray(self.visit_of[vertices[vertices < self.size]])


def _fix(allowed: Array, tail: int, head: int) -> None:
    exists = allowed[tail, head]
    allowed[tail] = allowed[:, head] = False
    allowed[tail, head] = exists


def _groups(problem: Problem) -> tuple[list[list[int]], set[int]]:
    """With the visits that may be skipped. The first group is the one to begin with."""
    pinned = problem.pinned
    grouped = {visit for group in problem.groups for visit in group}
    groups = [[v for v in group if v in pinned] or group for group in problem.groups]
    groups += [[visit] for visit in range(len(problem.visits)) if visit not in grouped]
    skippable = problem.optional.keys() - grouped - pinned
    if not problem.closed:
        return [[PATH_END], *groups], skippable
    first = min(groups, key=lambda g: (g[0] != problem.start, g[0] in skippable, len(g)))
    return [first, *(group for group in groups if group is not first)], skippable
