"""This module has the rules of time windows and lateness, with the service and travel times that a
schedule adds up.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._common.errors import InputError, NoTourError
from ..._common.exact import Exact, exactly, highest_within
from ..._common.limits import LARGEST_RULED
from ..._common.text import counted, folded
from ..instance import Instance
from ..routes.route import Course, Route, Timetable, are_whole
from ..routes.schedule import ALWAYS, Span, spans
from ..ruleset import Rules, windows_in
from ..travel.straight import Travel
from ..visits import Visits
from .rule import Need, Rule, need_if


class Windows(Rule):
    """Each of these visits is served within one of its windows, and is finished when it is due."""

    fields = ("windows", "due")
    is_per_route = True
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.spans = {
            visit: windows
            for visit, stated in visits.by_visit(rules.windows, "windows").items()
            if (windows := spans(windows_in(stated))) != ALWAYS
        }
        service = visits.amounts(rules.service, "service") if rules.due else {}
        due_dates = visits.by_visit(rules.due, "due")
        self.jobs = {visit for visit in due_dates if service.get(visit)}
        """These take time, and are due."""
        for visit, due in due_dates.items():
            *earlier, last = self.spans.get(visit, ALWAYS)
            closes, last_moment = (
                x - service.get(visit, 0) for x in (exactly(due), highest_within(due))
            )
            if earlier and closes < last.opens:
                raise InputError(f"due: {visits.describe(visit)} is due before its last window")
            self.spans[visit] = [*earlier, min(last, Span(last.opens, closes, last_moment))]
        self.needs = need_if(self.spans, Need.TIME | Need.ORDER)

    def needs_start(self, closed: bool) -> bool:
        return True

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        if self.spans:
            timetable.windows = self.spans
            timetable.times = timetable.times or travel

    def fault(self, route: Route) -> str | None:
        course = route.course
        for call in route.too_late():
            return (
                f"{course.named([call.visit])} is reached at {course.time_text(call.begin)}, "
                f"which is {course.time_text(call.late)} late"
            )
        return None

    def warnings(self, course: Course, sign: int) -> list[str]:
        if not (course.visits.instance.clock and self.spans) or course.start is None:
            return []
        opens = self.spans.get(course.start, ALWAYS)[0].opens
        if opens > -math.inf or course.timetable.may_leave_late:
            return []
        return [
            f"the route leaves at midnight, since {course.named([course.start])} has no "
            "earliest time; give it the time of departure"
        ]


class Lateness(Rule):
    """Each of these visits may be served after its last window, at a price for the delay."""

    fields = ("late",)
    is_per_route = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        windows = Windows(rules, visits, missing).spans
        stated: Any = rules.late
        if isinstance(stated, dict):
            prices = visits.amounts(stated, "late")
        else:
            prices = dict.fromkeys(windows, exactly(stated))
        self.prices: dict[int, Exact] = {
            visit: price
            for visit, price in prices.items()
            if windows.get(visit, ALWAYS)[-1].closes < math.inf
        }
        self.needs = need_if(self.prices, Need.TIME)
        self.adds_to_cost = bool(self.prices)

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.may_be_late = set(self.prices)
        timetable.late_prices = self.prices

    def charge(self, route: Route) -> Exact:
        calls = route.calls if self.prices else ()
        return sum(call.late * self.prices.get(call.visit, 0) for call in calls)

    def charges_whole(self, course: Course) -> bool:
        return not self.prices or (are_whole(self.prices.values()) and course.timetable.is_whole)

    def check(self, course: Course) -> None:
        if course.timetable.may_leave_late:
            raise InputError(
                "late does not combine with max_duration or the objective duration: the route "
                "could not tell when to leave"
            )


class Service(Rule):
    """A route spends some time at each of these visits."""

    fields = ("service",)
    needs = Need.NOTHING
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self._times = visits.amounts(rules.service, "service")

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        if self._times:
            timetable.service = self._times
            timetable.times = timetable.times or travel

    def check(self, course: Course) -> None:
        """Refuses more service than the day can hold, even with no travel."""
        if course.timetable.shifts:  # some of it is done, and may have been done sooner
            return
        needed = {visit: time for visit, time in self._times.items() if course.required[visit]}
        vehicles = course.timetable.vehicles
        for visits, length, what in _spells(course, list(needed)):
            total = sum(needed[visit] for visit in visits)
            if total > length * vehicles and _takes_no_negative_time(course):
                text = course.time_text
                least = f"it takes {-(-total // length):,} vehicles or more; " if length > 0 else ""
                raise NoTourError(
                    f"no route exists: the service at {counted(len(visits), 'stop')} alone takes "
                    f"{text(total)}, and {what} {text(max(0, length))}; {least}give stops prizes "
                    "or penalties, so that they may be skipped",
                    proved=True,
                )


def _spells(course: Course, visits: list[int]) -> Iterator[tuple[list[int], Any, str]]:
    """Yields some visits, a time within which all their service must fit, and what sets that."""
    timetable = course.timetable
    if timetable.longest_day is not None:
        yield visits, timetable.longest_day, "the day may last"
    ends = {
        visit: spans[-1].closes
        for visit, spans in timetable.windows.items()
        if visit not in timetable.may_be_late and spans[-1].closes < math.inf
    }
    if course.closed and course.start in ends and len(visits) > 1:
        yield visits, ends[course.start] - course.earliest, "the start's window lasts"
    if timed := [visit for visit in visits if visit in ends]:
        first = max(course.earliest, min(timetable.windows[visit][0].opens for visit in timed))
        last = max(ends[visit] + timetable.service[visit] for visit in timed)
        if len(timed) > 1:
            yield timed, last - first, "their windows leave"


def _takes_no_negative_time(course: Course) -> bool:
    times = course.timetable.times
    assert times is not None
    visits = np.arange(len(course.visits))
    glances = (times.glance(visit, visits) for visit in visits.tolist())
    return len(visits) <= LARGEST_RULED and not any((x[is_arc] < 0).any() for x, is_arc in glances)


class TravelTimes(Rule):
    """The travel times are not the costs. An arc that has no time is forbidden."""

    fields = ("times",)
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self._times = Travel(_in_order_of(visits.instance, rules.times), visits.stops, missing)
        self.needs = need_if(self._times.forbids_some_arc(), Need.ARCS)

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.times = self._times


def _in_order_of(instance: Instance, stated: Any) -> Instance:
    """Returns the travel times with their stops in the order of the instance's."""
    labels = list(map(str, stated.index)) if hasattr(stated, "columns") else None
    if labels is not None and sorted(labels) == sorted(map(str, stated.columns)):
        stated = stated.rename(columns=str)[labels]
    times = stated if isinstance(stated, Instance) else Instance(stated, labels)
    if times.n != instance.n:
        raise InputError(f"times: the matrix has {times.n} stops, but the costs have {instance.n}")
    if times.labels is None or instance.labels is None or times.labels == instance.labels:
        return times
    row_of = {folded(label): row for row, label in enumerate(times.labels)}
    strays = [label for label in instance.labels if folded(label) not in row_of]
    if len(strays) == instance.n or (all(map(str.isdecimal, times.labels)) and strays):
        return times
    if strays or len(row_of) < times.n:
        raise InputError(f"times: no one row is called {(strays or times.labels)[0]!r}")
    rows = [row_of[folded(label)] for label in instance.labels]
    return Instance(times.costs[np.ix_(rows, rows)])
