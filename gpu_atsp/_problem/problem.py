"""The last word on a tour: whether it keeps the rules, and what it costs in the user's numbers.

A tour is here an order of visits, from the start. This shares nothing with the engines.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.exact import Exact, exactly, plain_number
from .._common.text import clock_time, listed, number
from .._common.types import Array
from .day import Day
from .instance import Instance
from .routes.orders import rotated
from .routes.schedule import ALWAYS, Call, Span, Stage, best_departure, calls_of, is_within
from .ruleset import Amount
from .travel.straight import Travel
from .visits import Visits


@dataclass(frozen=True)
class Problem:
    """Its rules are those of `Rules`, by visit. Prizes are optional too, and pairs are ordered."""

    visits: Visits
    travel: Travel
    times: Travel | None
    """None unless there are windows, service, loads or travel times, or time counts."""
    closed: bool
    start: int | None
    end: int | None
    sign: int
    """-1 where the user maximises. The solver minimises the cost times this."""
    is_plain: bool
    """Whether it asks only for the cheapest order of all the stops."""
    legs: list[tuple[int, int]]
    zones: list[list[int]]
    groups: list[list[int]]
    optional: dict[int, Amount]
    before: list[tuple[int, int]]
    windows: dict[int, list[Span]]
    service: dict[int, Amount]
    day: Day

    @property
    def instance(self) -> Instance:
        return self.visits.instance

    @cached_property
    def whole(self) -> bool:
        """Whether its costs are integers."""
        amounts = [*self.optional.values(), *self.day.late.values()]
        sources = [self.travel] * (self.day.objective == "cost")
        if self.times is not None and (self.day.late or not sources):
            sides = (side for each in self.windows.values() for span in each for side in span)
            amounts += [
                *self.service.values(),
                *(side for side in sides if not isinstance(side, float)),
            ]
            sources.append(self.times)
        are_ints = all(isinstance(x, int) and abs(x) < 2**63 for x in amounts)
        return are_ints and all(each.source.dtype.kind != "f" for each in sources)

    @property
    def is_ordered(self) -> bool:
        """Whether it matters where a closed tour begins."""
        day = self.day
        return bool(
            self.before
            or self.windows
            or day.prizes
            or day.is_laden
            or day.max_duration is not None
        )

    @property
    def is_constrained(self) -> bool:
        """Whether a rule bars some order of its visits, or lets one be left out."""
        is_limited = self.is_ordered or self.day.limit is not None
        return bool(self.legs or self.zones or self.groups or self.optional or is_limited)

    @cached_property
    def pinned(self) -> set[int]:
        """Visits that are required whatever else is said of them."""
        ends = {self.start, self.end, *(visit for leg in self.legs for visit in leg)}
        pinned = {visit for visit in ends if visit is not None}
        free = {*self.optional, *(visit for group in self.groups for visit in group)} - pinned
        free -= {group[0] for group in self.groups if len(group) == 1}
        return pinned.union(*(each for each in self.day.together if not free.issuperset(each)))

    @cached_property
    def required(self) -> Array:
        """Whether every tour has each visit."""
        required = np.ones(len(self.visits), bool)
        required[[*self.optional, *(visit for group in self.groups for visit in group)]] = False
        required[list(self.pinned)] = True
        return required

    def warnings(self) -> list[str]:
        """About what it asks, which may not be what was meant."""
        notes = list(self.travel.warnings)
        if self.sign < 0 and any(penalty > 0 for penalty in self.optional.values()):
            notes.append(
                "penalties are added to the total that is maximised, so they reward skipping; "
                "make them negative to discourage it"
            )
        if self.instance.clock and self.start is not None and self.windows:
            if (
                self.windows.get(self.start, ALWAYS)[0][0] == -math.inf
                and not self.day.may_leave_late
            ):
                notes.append(
                    f"the route leaves at midnight, since {self.named([self.start])} has no "
                    "earliest time; give it the time of departure"
                )
        return notes

    def named(self, visits: Iterable[int]) -> str:
        return listed([self.visits.describe(visit) for visit in visits])

    def time_text(self, time: Exact) -> str:
        clock = self.instance.clock
        if clock is None:
            return number(plain_number(time))
        return clock_time(float(time * clock), round(time * clock) % 60 > 0)

    def from_its_start(self, order: Array) -> Array:
        return rotated(order, self.start) if self.closed and len(order) else order

    def arcs_of(self, order: Array) -> tuple[Array, Array]:
        if self.closed and len(order) > 1:
            return order, np.concatenate((order[1:], order[:1]))
        return order[:-1], order[1:]

    def skipped(self, order: Array) -> list[int]:
        return sorted(self.optional.keys() - order.tolist()) if self.optional else []

    def cost(self, order: Array, decimal: bool) -> Exact:
        """With `decimal`, floats mean what they print as."""
        paid = sum(exactly(self.optional[visit], decimal) for visit in self.skipped(order))
        if self.day.late:
            prices = self.day.late
            paid += sum(
                call.late * exactly(prices.get(call.visit, 0)) for call in self.calls(order)
            )
        if self.day.objective == "cost":
            return self.travel.total(*self.arcs_of(order), decimal) + paid
        calls = self.calls(order)
        return paid + calls[-1].departure - (self.day.objective == "duration") * calls[0].begin

    def price(self, order: Array, decimal: bool) -> Exact | None:
        """The cost times the sign; None if it is no tour, or one that is not allowed."""
        return None if self.first_broken(order) else self.sign * self.cost(order, decimal)

    @property
    def earliest(self) -> Exact:
        """That the route may leave."""
        opens = ALWAYS[0][0] if self.start is None else self.windows.get(self.start, ALWAYS)[0][0]
        return 0 if isinstance(opens, float) else opens

    def calls(self, order: Array) -> list[Call]:
        """With the return, for a closed tour. The last one's departure is the finish."""
        last_visits, calls = vars(self).get("_last_calls", (None, None))
        if (visits := order.tolist()) != last_visits:  # judging one tour asks several times
            vars(self)["_last_calls"] = visits, (calls := self._calls(order))
        return list(calls)

    def _calls(self, order: Array) -> list[Call]:
        assert self.times is not None
        visits, day = order.tolist(), self.day
        ways = [0, *self.times.each(*self.arcs_of(order), decimal=True)]
        stages = [
            Stage(visit, way, exactly(self.service.get(visit, 0)), self.windows.get(visit, ALWAYS))
            for visit, way in zip(visits, ways, strict=False)
        ]
        if len(ways) > len(visits):
            stages.append(Stage(visits[0], ways[-1], 0, [(-math.inf, stages[0].windows[-1][1])]))
        if not day.may_leave_late:
            return calls_of(stages, self.earliest)
        long_enough = None if day.objective == "duration" else day.max_duration
        return calls_of(stages, best_departure(stages, self.earliest, long_enough))

    def too_late(self, order: Array) -> list[Call]:
        """Those that may not be."""
        calls = self.calls(order) if self.windows else ()
        return [call for call in calls if call.late and call.visit not in self.day.late]

    def forbidden_arc(self, order: Array) -> str | None:
        tails, heads = self.arcs_of(order)
        for travel in {self.travel, self.times or self.travel}:
            if not (allowed := travel.allows(tails, heads)).all():
                tail, head = (self.named([int(ends[allowed.argmin()])]) for ends in (tails, heads))
                return f"the forbidden arc from {tail} to {head}"
        return None

    def first_broken(self, order: Array) -> str | None:
        named, counts = self.named, np.bincount(order, minlength=len(self.visits))
        if len(counts) > len(self.visits) or counts.max() > 1:
            return "it visits a stop twice"
        if len(order) < len(counts) and (absent := self.required > counts).any():
            return f"it misses {named(np.flatnonzero(absent).tolist())}"
        if not len(order):
            return "it has no stops"
        for group in self.groups:
            if (chosen := counts[group].sum()) != 1:
                return f"one_of: it visits {chosen} of the group {named(group)}, not one"
        for role, wanted, given in (("start", self.start, order[0]), ("end", self.end, order[-1])):
            if wanted is not None and wanted != given:
                return f"it must {role} at {named([wanted])}, not {named([int(given)])}"
        if arc := self.forbidden_arc(order):
            return f"it uses {arc}"
        return self._out_of_order(order) if self.is_constrained else None

    def _out_of_order(self, order: Array) -> str | None:
        named, place = self.named, {visit: at for at, visit in enumerate(order.tolist())}
        following = dict(zip(*(ends.tolist() for ends in self.arcs_of(order)), strict=True))
        for tail, head in self.legs:
            if following.get(tail, tail if self.closed else None) != head:
                return f"legs: {named([head])} does not come straight after {named([tail])}"
        for zone in self.zones:
            inside = place.keys() & zone
            if sum(following.get(visit) not in inside for visit in inside) > 1:
                in_turn = named(sorted(inside, key=place.__getitem__))
                return f"zones: {in_turn} do not come in one run"
        for first, second in self.before:
            if place.get(first, -1) >= place.get(second, len(order)):
                return f"before: {named([first])} does not come before {named([second])}"
        for first, second, _ in self.day.pairs:
            if (first in place) != (second in place):
                return f"pairs: it visits only one of {named([first, second])}"
        for call in self.too_late(order):
            return (
                f"windows: {named([call.visit])} is reached at {self.time_text(call.begin)}, "
                f"which is {self.time_text(call.late)} late"
            )
        return self._over_a_limit(order)

    def _over_a_limit(self, order: Array) -> str | None:
        day, arcs = self.day, self.arcs_of(order)
        if day.limit is not None:
            totals = (self.travel.total(*arcs, decimal) for decimal in (False, True))
            if not any(is_within(total := each, day.limit) for each in totals):
                return f"limit: its legs cost {_text(total)}, which is over {_text(day.limit)}"
        if day.max_duration is not None:
            calls = self.calls(order)
            if not is_within(duration := calls[-1].departure - calls[0].begin, day.max_duration):
                lasts, most = self.time_text(duration), self.time_text(exactly(day.max_duration))
                return f"max_duration: it lasts {lasts}, which is over {most}"
        if day.capacity is not None and not is_within(
            peak := max(loads := day.loads(order.tolist())), day.capacity
        ):
            at = loads.index(peak)
            where = f"after {self.named([int(order[at - 1])])}" if at else "at the start"
            return (
                f"capacity: it carries {_text(peak)} {where}, which is over {_text(day.capacity)}"
            )
        return None


def _text(amount: Amount) -> str:
    return number(plain_number(exactly(amount)))
