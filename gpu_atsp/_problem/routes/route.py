"""This module holds a route as the rules see it, and the course that all routes of a problem run
on.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._common.exact import Exact, plain_number
from ..._common.text import clock_time, listed, number
from ..._common.types import Array
from ..travel.straight import Travel
from ..visits import Visits
from .schedule import ALWAYS, Break, Call, Day, Pause, Shift, Span, Stage, best_day, calls_of

NEXT_ROUTE = -2
"""In an order, this stands between two vehicles' routes. Each of them begins at the start."""
HOME = -3
"""A route is heading here after its last visit."""


@dataclass
class Timetable:
    """The timetable is all that a schedule follows from. The rules and the objective fill it in."""

    times: Travel | None = None
    """This is None where a route has no schedule."""
    windows: dict[int, list[Span]] = field(default_factory=dict)
    service: dict[int, Exact] = field(default_factory=dict)
    may_be_late: set[int] = field(default_factory=set)
    longest_day: Exact | None = None
    seeks_shortest_day: bool = False
    seeks_soonest_end: bool = False
    late_prices: dict[int, Exact] = field(default_factory=dict)
    vehicles: int = 1
    reload: Exact | None = None
    breaks: list[Break] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)
    """When a day is planned again, this has one for each vehicle."""

    @property
    def may_leave_late(self) -> bool:
        return self.seeks_shortest_day or self.longest_day is not None

    @property
    def has_returns(self) -> bool:
        """Returns whether an order may have the start more than once."""
        return self.vehicles > 1 or self.reload is not None

    @property
    def sides(self) -> list[Exact]:
        """Returns each time at which a window opens or closes."""
        sides = (side for each in self.windows.values() for span in each for side in span[:2])
        return [side for side in sides if not isinstance(side, float)]

    @property
    def is_whole(self) -> bool:
        assert self.times is not None
        pauses = [self.reload or 0, *(time for each in self.breaks for time in each[:3])]
        for shift in self.shifts:
            pauses += [shift.ready, shift.left, *(call.begin for call in shift.calls[:1])]
        return self.times.is_whole and are_whole([*self.service.values(), *self.sides, *pauses])


def are_whole(amounts: Iterable[Exact]) -> bool:
    return all(isinstance(amount, int) and abs(amount) < 2**63 for amount in amounts)


@dataclass(frozen=True)
class Course:
    """A course has the visits, the travel between them and the ends of every route."""

    visits: Visits
    travel: Travel
    closed: bool
    start: int | None
    end: int | None
    timetable: Timetable
    pinned: set[int]
    """These visits are required, whatever else is said of them."""
    required: Array
    """This says for each visit whether every route has it."""

    @property
    def earliest(self) -> Exact:
        """Returns the earliest time at which a route may leave."""
        windows = ALWAYS if self.start is None else self.timetable.windows.get(self.start, ALWAYS)
        opens = windows[0].opens
        return 0 if isinstance(opens, float) else opens

    def named(self, visits: Iterable[int]) -> str:
        return listed([self.visits.describe(visit) for visit in visits])

    def time_text(self, time: Exact) -> str:
        clock = self.visits.instance.clock
        if clock is None:
            return amount_text(time)
        return clock_time(float(time * clock), round(time * clock) % 60 > 0)


def amount_text(amount: Exact) -> str:
    return number(plain_number(amount))


class Route:
    """A route is an order of visits, from the start. It works out what the rules ask about it.

    It passes the start again for a reload. That of several vehicles has a part for each.
    """

    def __init__(self, course: Course, order: Array, vehicle: int = 0) -> None:
        self.course = course
        self.shift = next(iter(course.timetable.shifts[vehicle:]), None)
        self.order = order
        self._parts = None
        if course.timetable.vehicles > 1 and len(cuts := np.flatnonzero(order == NEXT_ROUTE)):
            pieces = np.split(order, cuts)
            self._parts = [
                Route(course, piece[piece != NEXT_ROUTE], at) for at, piece in enumerate(pieces)
            ]
            self.order, self.tails, self.heads = (
                np.concatenate([vars(part)[name] for part in self._parts])
                for name in ("order", "tails", "heads")
            )
            return
        has_return = course.closed and len(order) > 1
        self.tails = order if has_return else order[:-1]
        self.heads = np.concatenate((order[1:], order[:1])) if has_return else order[1:]

    @property
    def parts(self) -> list["Route"]:
        return self._parts or [self]

    @cached_property
    def reloads(self) -> list[int]:
        """Returns the places at which one vehicle's route passes the start again."""
        if self.course.timetable.reload is None:
            return []
        return list(np.flatnonzero(self.order == self.course.start).tolist()[1:])

    @cached_property
    def positions(self) -> dict[int, int]:
        return {visit: position for position, visit in enumerate(self.order.tolist())}

    @cached_property
    def successors(self) -> dict[int, int]:
        return dict(zip(self.tails.tolist(), self.heads.tolist(), strict=True))

    @cached_property
    def cost_of_legs(self) -> Exact:
        return self.course.travel.total(self.tails, self.heads)

    @property
    def calls(self) -> list[Call]:
        """Returns one vehicle's schedule, with any return. The last departure is its end."""
        return self._schedule[0]

    @property
    def pauses(self) -> list[Pause]:
        return self._schedule[1]

    @property
    def breaks_had(self) -> int:
        waived = self.shift.breaks_had - len(self.shift.pauses) if self.shift else 0
        return len(self.pauses) + waived

    @cached_property
    def _schedule(self) -> tuple[list[Call], list[Pause]]:
        stages = self._stages()
        breaks = self.course.timetable.breaks
        if (shift := self.shift) is None:
            return self._best_schedule(stages, self.course.earliest, breaks)
        breaks = breaks[shift.breaks_had :]
        if not (done := len(shift.calls)):
            return self._best_schedule(stages, max(self.course.earliest, shift.ready), breaks)
        heading = int(self.order[done]) if done < len(self.order) else HOME
        leaves = shift.left if heading == shift.heading else shift.ready
        rest = [Stage(shift.calls[-1].visit, 0, 0, ALWAYS), *stages[done:]]
        calls, pauses = self._best_schedule(rest, leaves, breaks, shift.calls[0].begin)
        later = (pause._replace(before=pause.before + done - 1) for pause in pauses)
        return shift.calls + calls[1:], [*shift.pauses, *later]

    def _best_schedule(
        self, stages: list[Stage], earliest: Exact, breaks: list[Break], began: Exact | None = None
    ) -> tuple[list[Call], list[Pause]]:
        """`began` is when the day did, if it has."""
        timetable = self.course.timetable
        may_leave_late = timetable.may_leave_late and began is None
        if not (may_leave_late or breaks):
            return calls_of(stages, earliest)

        def rank(day: Day) -> tuple[Exact, ...]:
            """A day that is too long ranks by how long it is."""
            length = day.time - (day.departure(earliest) if began is None else began)
            is_too_long = timetable.longest_day is not None and length > timetable.longest_day
            if is_too_long or timetable.seeks_shortest_day:
                return is_too_long, length, day.time
            return False, day.lateness + timetable.seeks_soonest_end * day.time, day.time, length

        if (day := best_day(stages, earliest, breaks, rank)) is None:
            return calls_of(stages, earliest)
        departure = day.departure(earliest) if may_leave_late else earliest
        return calls_of(stages, departure, list(zip(day.breaks_before, breaks, strict=False)))

    def _stages(self) -> list[Stage]:
        timetable = self.course.timetable
        assert timetable.times is not None
        legs = [0, *timetable.times.each(self.tails, self.heads)]
        stages = [
            Stage(
                visit,
                leg,
                timetable.service.get(visit, 0),
                timetable.windows.get(visit, ALWAYS),
                timetable.late_prices.get(visit),
            )
            for visit, leg in zip(self.order.tolist(), legs, strict=False)
        ]
        for place in self.reloads:
            stages[place] = Stage(stages[0].visit, legs[place], timetable.reload or 0, ALWAYS)
        if len(legs) > len(stages):
            deadline = stages[0].windows[-1]._replace(opens=Span().opens)
            stages.append(stages[0]._replace(travel_time=legs[-1], service=0, windows=[deadline]))
        return stages

    @property
    def duration(self) -> Exact:
        return self.calls[-1].departure - self.calls[0].begin

    def too_late(self) -> list[Call]:
        """Returns the visits served after a hard deadline."""
        timetable = self.course.timetable
        calls = self.calls if timetable.windows else ()
        return [call for call in calls if call.late and call.visit not in timetable.may_be_late]

    def forbidden_arc(self) -> str | None:
        """Describes the first forbidden arc that the route takes, if it takes one."""
        course = self.course
        for travel in {course.travel, course.timetable.times or course.travel}:
            allowed = travel.allows(self.tails, self.heads)
            if not allowed.all():
                tail = course.named([int(self.tails[allowed.argmin()])])
                head = course.named([int(self.heads[allowed.argmin()])])
                return f"the forbidden arc from {tail} to {head}"
        return None
