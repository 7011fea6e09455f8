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
from .schedule import ALWAYS, Call, Span, Stage, best_departure, calls_of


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

    @property
    def may_leave_late(self) -> bool:
        return self.seeks_shortest_day or self.longest_day is not None

    @property
    def sides(self) -> list[Exact]:
        """Returns each time at which a window opens or closes."""
        sides = (side for each in self.windows.values() for span in each for side in span[:2])
        return [side for side in sides if not isinstance(side, float)]

    @property
    def is_whole(self) -> bool:
        assert self.times is not None
        return self.times.is_whole and are_whole([*self.service.values(), *self.sides])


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
    """A route is an order of visits, from the start. It works out what the rules ask about it."""

    def __init__(self, course: Course, order: Array) -> None:
        self.course = course
        self.order = order
        has_return = course.closed and len(order) > 1
        self.tails = order if has_return else order[:-1]
        self.heads = np.concatenate((order[1:], order[:1])) if has_return else order[1:]

    @cached_property
    def positions(self) -> dict[int, int]:
        return {visit: position for position, visit in enumerate(self.order.tolist())}

    @cached_property
    def successors(self) -> dict[int, int]:
        return dict(zip(self.tails.tolist(), self.heads.tolist(), strict=True))

    @cached_property
    def cost_of_legs(self) -> Exact:
        return self.course.travel.total(self.tails, self.heads)

    @cached_property
    def calls(self) -> list[Call]:
        """Returns the schedule, with the return of a closed tour. Its last departure is the end."""
        timetable = self.course.timetable
        assert timetable.times is not None
        legs = [0, *timetable.times.each(self.tails, self.heads)]
        stages = [
            Stage(visit, leg, timetable.service.get(visit, 0), timetable.windows.get(visit, ALWAYS))
            for visit, leg in zip(self.order.tolist(), legs, strict=False)
        ]
        if len(legs) > len(stages):
            deadline = stages[0].windows[-1]._replace(opens=Span().opens)
            stages.append(Stage(stages[0].visit, legs[-1], 0, [deadline]))
        departure = self.course.earliest
        if timetable.may_leave_late:
            long_enough = None if timetable.seeks_shortest_day else timetable.longest_day
            departure = best_departure(stages, departure, long_enough)
        return calls_of(stages, departure)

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
