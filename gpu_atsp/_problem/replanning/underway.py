"""This module has the rule of a day that is under way: what is done, and what was promised."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from ..._common.errors import InputError, NoTourError
from ..._common.exact import Exact, exactly, plain_number
from ..._common.text import YES, folded
from ..result import Changes, Move
from ..routes.route import HOME, Course, Route
from ..routes.schedule import ALWAYS, Call, Pause, Shift, Span
from ..rules.loads import Loads
from ..rules.order import Pairs
from ..rules.rule import Need, Rule
from ..settings import Settings
from .plan import Entry, Plan

ON_BOARD, AT_THE_START = 1, 2
_YES = YES | {"✓", "✔", "ok", "done", "delivered"}
_NO = frozenset("0 false no n open pending nein nee non falsch нет".split())
# A plan's times were written as floats, and are trusted to this share.
_ROUNDING = Fraction(1, 10**12)


def _rounding(time: Exact) -> Fraction:
    return abs(Fraction(time)) * _ROUNDING


class Underway(Rule):
    """Each route begins with its stops that are done, and the others keep what was promised."""

    fields = ("a new plan",)
    needs = Need.FLEET | Need.TIME | Need.ORDER

    def __init__(self, plan: Plan, asked: Settings, rules: tuple[Rule, ...]) -> None:
        self.plan = plan
        self._now = exactly(asked.now)
        self._leeway = None if asked.keep_times is None else exactly(asked.keep_times)
        self._loads = next((rule for rule in rules if isinstance(rule, Loads)), None)
        self._pairs = [pair for rule in rules if isinstance(rule, Pairs) for pair in rule.ordered]
        self._notes: list[str] = []
        self._marks = self._marked()
        self._done = [self._done_on(route) for route in plan.routes]
        self.done = {
            entry.visit for route in self._done for entry in route if entry.visit is not None
        }
        self.planned = {
            entry.visit: (number, entry)
            for number, route in enumerate(plan.routes)
            for entry in route
            if entry.kind == "stop" and entry.visit is not None and entry.visit not in self.done
        }
        """These are the route and the entry of each stop that is still to come."""
        self.turns = {x: at for at, x in enumerate(self.planned, 1)} if asked.keep_order else {}
        self.vehicles = {visit: self.planned[visit][0] for visit in self.turns}
        """These visits stay with their vehicles."""
        self.goods: dict[int, int] = {}
        self._own_windows: dict[int, list[Span]] = {}
        self.latest: dict[int, Exact] = {}
        """These visits are promised by then."""

    def _marked(self) -> dict[int, bool]:
        """Returns what the sheet's column says of each visit. An empty cell says nothing."""
        visits = self.plan.visits
        sheet = visits.instance.sheet
        if sheet is None or sheet.done is None:
            return {}
        cells = dict(enumerate(sheet.column(sheet.done)))
        rows = [job.row for job in visits.jobs] if visits.jobs else visits.stops.tolist()
        marks: dict[int, bool] = {}
        for visit, row in enumerate(rows):
            if (word := folded(cells.get(row, ""))) and word not in _YES | _NO:
                raise InputError(
                    f"{sheet.headings[sheet.done]!r} has {cells[row][:40]!r} for "
                    f"{self.plan.names[visit]!r}; write yes or no, or leave it to the clock"
                )
            marks |= {visit: word in _YES} if word else {}
        return marks

    def _has_begun(self, entry: Entry) -> bool:
        """A route that leaves just now may yet take more on board."""
        return entry.begin < self._now or (entry.begin == self._now and entry.kind != "start")

    def _done_on(self, route: list[Entry]) -> list[Entry]:
        def is_done(entry: Entry) -> bool:
            is_marked = entry.kind == "stop" and entry.visit in self._marks
            return self._marks[entry.visit or 0] if is_marked else self._has_begun(entry)

        stops = [at for at, entry in enumerate(route) if entry.kind == "stop" and is_done(entry)]
        # The start and the reloads are behind it if a later stop is done.
        last = max(stops, default=-1)
        return [
            entry
            for at, entry in enumerate(route)
            if entry.kind != "break" and (is_done(entry) or (entry.kind != "stop" and at < last))
        ]

    def needs_start(self, closed: bool) -> bool:
        return True

    def pinned(self) -> list[int]:
        is_promised = self.turns or self._leeway is not None
        return [*self.done, *(self.planned if is_promised else ())]

    def settle(self, course: Course) -> None:
        """Fills in the timetable, after all other rules."""
        timetable = course.timetable
        timetable.times = timetable.times or course.travel
        if course.start != self.plan.start:
            raise InputError(f"the plan starts at {course.named([self.plan.start])}")
        if len(self.plan.routes) > timetable.vehicles:
            raise InputError(
                f"the plan has {len(self.plan.routes)} routes; give as many --vehicles"
            )
        if strays := [
            x
            for x, is_done in self._marks.items()
            if is_done and x not in self.done | {course.start}
        ]:
            raise InputError(
                f"the plan has no route for what is marked done: {course.named(strays)}"
            )
        if early := [x for first, x in self._pairs if x in self.done and first not in self.done]:
            raise InputError(f"{course.named(early)} cannot be done before the pickup")
        self._done = [
            [x for x in each if x.kind != "stop" or x.visit is None or x.visit != course.end]
            for each in self._done
        ]
        self.done.discard(course.end)
        waived = sum(rule.latest < self._now for rule in timetable.breaks)
        idle = Shift([], self._now, breaks_had=waived)
        shifts = [
            self._shift(course, route, done, finish, waived) if done else idle
            for route, done, finish in zip(
                self.plan.routes, self._done, self.plan.finishes, strict=True
            )
        ]
        timetable.shifts = shifts + [idle] * (timetable.vehicles - len(shifts))
        self._place_goods(course)
        timetable.windows = {
            x: spans
            for x, spans in timetable.windows.items()
            if x not in self.done or x == course.start
        }
        self._refuse_closed(course)
        if self._leeway is not None:
            self._narrow_windows(course, self._leeway)
        if self._marks and (unmarked := self.done - {course.start, *self._marks}):
            names = course.named(sorted(unmarked))
            self._notes.append(
                f"these are not marked, and were taken as done by the clock: {names}"
            )

    def _shift(
        self, course: Course, route: list[Entry], done: list[Entry], finish: Exact, waived: int
    ) -> Shift:
        now = self._now
        if done[-1].visit is None:
            raise InputError(
                f"{done[-1].name!r} is where a route is by now, so its row must stay in the sheet"
            )
        begun = [entry for entry in route if entry.kind != "break" and self._has_begun(entry)]
        is_on_plan = [x for x in begun if x.visit is None or x.visit != course.end] == done
        calls = []
        for entry in done:
            if entry.visit is not None:
                begin = min(entry.begin, now)
                departure = entry.departure if is_on_plan else min(entry.departure, now)
                spans = course.timetable.windows.get(entry.visit, ALWAYS)
                window = next((x for x in spans if begin <= x.last_moment), spans[-1])
                # What is done cannot be too late any more.
                window = window._replace(last_moment=math.inf) if entry.kind != "reload" else Span()
                calls.append(Call(entry.visit, min(entry.arrival, begin), begin, departure, window))
        rests = [entry for entry in route if entry.kind == "break" and self._has_begun(entry)]
        pauses = [
            Pause(max(1, sum(call.begin <= rest.begin for call in calls)), rest.begin, rule)
            for rest, rule in zip(rests, course.timetable.breaks, strict=False)
        ]
        ready = max(now, calls[-1].departure, *(rest.departure for rest in rests))
        had = max(len(pauses), waived)
        shift = Shift(calls, ready, None, ready, pauses, had, self._ballast(course, route, begun))
        if not is_on_plan:
            return shift
        # It need not wait until now to go where it was going anyway.
        later = route[route.index(done[-1]) + 1 :]
        heading = next((entry.visit for entry in later if entry.kind != "break"), HOME)
        head = course.start if heading == HOME else heading
        if head is None or (heading == HOME and not course.closed):
            return shift
        assert course.timetable.times is not None
        (leg,) = course.timetable.times.each(np.array([calls[-1].visit]), np.array([head]))
        left = calls[-1].departure
        for rest in (rest for rest in rests if rest in later):
            left = max(left + rest.departure - rest.begin, rest.departure - leg)
        return shift._replace(heading=heading, left=left if finish <= now else max(left, now - leg))

    def _ballast(self, course: Course, route: list[Entry], begun: list[Entry]) -> list[Exact]:
        """Returns what the plan has on board beyond the loads of the stops that remain."""
        if self._loads is None or not begun:
            return []
        kept = [entry for entry in route if entry.visit is not None]
        place = sum(entry.visit is not None for entry in begun) - 1
        remaining = Route(course, np.array([entry.visit for entry in kept]))
        planned = [*begun[-1].load, *[0] * len(self._loads.kinds)]
        return [
            max(0, planned[number] - kind.on_board(remaining, number)[place][1])
            for number, kind in enumerate(self._loads.kinds)
        ]

    def _place_goods(self, course: Course) -> None:
        """A delivery is on board of one vehicle, or else it is still at the start."""
        kinds = self._loads.kinds if self._loads else ()
        delivered = {x for kind in kinds for x, load in kind.deliveries.items() if load} - self.done
        for number, (route, done) in enumerate(zip(self.plan.routes, self._done, strict=True)):
            loaded = max((route.index(x) for x in done if x.kind != "stop"), default=len(route))
            for entry in route[loaded + 1 :]:
                if entry.kind == "reload":
                    break
                if entry.visit in delivered:
                    self.goods[entry.visit] = ON_BOARD
                    self.vehicles[entry.visit] = number
        elsewhere = sorted(delivered - self.goods.keys())
        timetable = course.timetable
        if timetable.reload is not None or not all(shift.calls for shift in timetable.shifts):
            self.goods |= dict.fromkeys(elsewhere, AT_THE_START)
        elif elsewhere:
            self._notes.append(
                f"the goods for {course.named(elsewhere)} were taken to be on board already; with "
                "--reload, a vehicle fetches them"
            )

    def _refuse_closed(self, course: Course) -> None:
        timetable = course.timetable
        exempt = self.done | timetable.may_be_late | {course.start, course.end}
        closed = [
            visit
            for visit, spans in timetable.windows.items()
            if spans[-1].last_moment < self._now and course.required[visit] and visit not in exempt
        ]
        if closed:
            raise NoTourError(
                f"no route exists: it is too late for {course.named(closed)}; --late allows "
                "lateness at a price",
                proved=True,
            )

    def _narrow_windows(self, course: Course, leeway: Exact) -> None:
        timetable = course.timetable
        missed = []
        for visit, (_, entry) in self.planned.items():
            first, last = entry.begin - leeway, entry.begin + leeway
            self.latest[visit] = limit = last + _rounding(last)
            first -= 0 if isinstance(first, int) else _rounding(first)
            *earlier, final = self._own_windows[visit] = timetable.windows.get(visit, ALWAYS)
            spans = [
                Span(max(span.opens, first), min(span.closes, last), min(span.last_moment, limit))
                for span in (*earlier, final)
            ]
            is_soft = visit in timetable.may_be_late
            spans[-1] = final._replace(opens=spans[-1].opens) if is_soft else spans[-1]
            timetable.windows[visit] = [
                span
                for span in spans
                if span.opens <= (limit if is_soft and span is spans[-1] else span.last_moment)
            ]
            if not timetable.windows[visit] or limit < self._now:
                missed.append(visit)
        if missed:
            raise NoTourError(
                f"the promised time cannot be kept for {course.named(missed)}: it has passed, or "
                "is outside the window",
                proved=True,
            )

    def fault(self, route: Route) -> str | None:
        course = route.course
        if any(shift.calls for shift in course.timetable.shifts[len(route.parts) :]):
            return "it lacks a route that has begun"
        for number, part in enumerate(route.parts):
            done = [call.visit for call in course.timetable.shifts[number].calls]
            order = part.order.tolist()
            if order[: len(done)] != done:
                return f"route {number + 1} does not begin with what is done"
            rest = order[len(done) :]
            loaded_at = next((x for x in part.reloads if x >= len(done)), len(order)) if done else 0
            for place, visit in enumerate(rest, len(done)):
                if self.vehicles.get(visit, number) != number:
                    return f"{course.named([visit])} is not on its own route"
                if self.goods.get(visit) == (ON_BOARD if place >= loaded_at else AT_THE_START):
                    return f"the goods for {course.named([visit])} are elsewhere"
            for first, second in pairwise(visit for visit in rest if visit in self.turns):
                if self.turns[first] > self.turns[second]:
                    return f"{course.named([first, second])} have changed their order"
            for call in part.calls:
                if call.begin > self.latest.get(call.visit, math.inf):
                    return f"{course.named([call.visit])} is later than was promised"
        return None

    def warnings(self, course: Course, sign: int) -> list[str]:
        return self._notes

    def schedule_columns(self, route: Route) -> dict[str, list[Any]]:
        """The schedule shows each stop's own window, and not what a promise leaves of it."""
        sides = []
        for call in route.calls[: len(route.order)]:
            spans = self._own_windows.get(call.visit, [call.window])
            window = next((span for span in spans if call.begin <= span.last_moment), spans[-1])
            sides.append([None if isinstance(side, float) else side for side in window[:2]])
        return {"earliest": [x for x, _ in sides], "latest": [x for _, x in sides]}

    def result_fields(self, route: Route) -> dict[str, Any]:
        moved = []
        for number, part in enumerate(route.parts):
            for call in part.calls:
                if call.visit in self.planned:
                    planned_route, entry = self.planned[call.visit]
                    by = call.begin - entry.begin
                    by = by if abs(Fraction(by)) > 1000 * _rounding(entry.begin) else 0
                    if by or number != planned_route:
                        begin, shown = plain_number(entry.begin), plain_number(by)
                        moved.append(
                            Move(
                                name=entry.name,
                                planned=begin,
                                by=shown,
                                planned_route=planned_route,
                                route=number,
                            )
                        )
        done = [entry.name for route in self._done for entry in route if entry.kind == "stop"]
        dropped = [name for name in self.plan.dropped if name not in done]
        return {
            "changes": Changes(
                done=done,
                added=self.plan.added,
                dropped=dropped,
                moved=moved,
                cost_of_keeping=None,
                prize_of_keeping=None,
            )
        }
