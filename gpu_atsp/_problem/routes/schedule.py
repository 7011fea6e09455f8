"""When a route is where, in exact numbers, and when it had best leave."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..._common.exact import Exact, exactly, plain_number
from ..ruleset import Amount, Window

Span = tuple[Exact | float, Exact | float]
"""A window whose open sides are infinite."""
ALWAYS: list[Span] = [(-math.inf, math.inf)]


class Call(NamedTuple):
    visit: int
    arrival: Exact
    begin: Exact
    departure: Exact
    window: Span
    """The one that it is served in, or else the last."""

    @property
    def late(self) -> Exact:
        closes = self.window[1]
        return 0 if isinstance(closes, float) else max(0, self.begin - closes)


class Stage(NamedTuple):
    """A visit of a route, with the time that it takes to get there."""

    visit: int
    way: Exact
    service: Exact
    windows: list[Span]


def spans(windows: Iterable[Window]) -> list[Span]:
    """In order, with those that overlap joined."""

    def side(time: Amount | None, absent: float) -> Exact | float:
        return absent if time is None else exactly(time)

    joined: list[Span] = []
    for opens, closes in sorted((side(a, -math.inf), side(b, math.inf)) for a, b in windows):
        if joined and opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(closes, joined[-1][1])
        else:
            joined.append((opens, closes))
    return joined


def _later(time: Exact, other: Exact | float) -> Exact:
    return time if isinstance(other, float) else max(time, other)


def calls_of(stages: list[Stage], time: Exact) -> list[Call]:
    """Each is served as soon as it can be."""
    calls = []
    for visit, way, service, windows in stages:
        arrival = time + way
        window = next((each for each in windows if arrival <= each[1]), windows[-1])
        time = (begin := _later(arrival, window[0])) + service
        calls.append(Call(visit, arrival, begin, time, window))
    return calls


def best_departure(stages: list[Stage], earliest: Exact, long_enough: Amount | None) -> Exact:
    """The one with the soonest end among those that last no longer; or else with the shortest day.

    For each choice of windows it keeps the soonest time so far, and the latest departure.
    """
    choices: list[tuple[Exact, Exact | float]] = [(earliest, math.inf)]
    busy: Exact = 0
    for _, way, service, windows in stages:
        busy += way
        offered = [
            (_later(time + way, opens) + service, min(last, closes - busy))
            for time, last in choices
            for opens, closes in windows
            if _later(time + way, opens) <= closes
        ]
        choices, busy = [], busy + service
        for time, last in sorted(offered, key=lambda choice: (choice[0], -choice[1])):
            if not choices or last > choices[-1][1]:
                choices.append((time, last))
    days = [(end, -_later(busy - end, -last)) for end, last in choices]
    short = [
        day for day in days if long_enough is not None and is_within(day[0] - day[1], long_enough)
    ]
    return (short[0] if short else min(days, key=lambda x: x[0] - x[1], default=(0, earliest)))[1]


def is_within(total: Exact, limit: Amount) -> bool:
    """A float limit allows whatever rounds to it, so that a result's own figure is one."""
    return total <= exactly(limit) or (isinstance(limit, float) and plain_number(total) <= limit)
