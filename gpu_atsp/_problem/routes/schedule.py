"""This module works out when a route is where, in exact numbers, and when it had best leave."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..._common.exact import Exact, exactly, highest_within
from ..ruleset import Window


class Span(NamedTuple):
    """A span is a window in exact numbers. Its open sides are infinite, and its only floats."""

    opens: Exact | float = -math.inf
    closes: Exact | float = math.inf
    last_moment: Exact | float = math.inf
    """A service that begins by then is on time. It is `closes`, to within a float's last bit."""


ALWAYS = [Span()]


class Call(NamedTuple):
    visit: int
    arrival: Exact
    begin: Exact
    departure: Exact
    window: Span
    """The visit is served in this window, which is its last if it is late."""

    @property
    def late(self) -> Exact:
        _, closes, last_moment = self.window
        if isinstance(closes, float) or self.begin <= last_moment:
            return 0
        return self.begin - closes


class Stage(NamedTuple):
    """A stage is a visit of a route, with the time that it takes to get there."""

    visit: int
    travel_time: Exact
    service: Exact
    windows: list[Span]


def spans(windows: Iterable[Window]) -> list[Span]:
    """Returns the windows in order, with those that overlap joined."""
    joined: list[Span] = []
    for span in sorted(map(_as_span, windows)):
        if joined and span.opens <= joined[-1].closes:
            longer = max(span, joined[-1], key=lambda each: each.last_moment)
            joined[-1] = longer._replace(opens=joined[-1].opens)
        else:
            joined.append(span)
    return joined


def _as_span(window: Window) -> Span:
    opens, closes = window
    span = Span() if opens is None else Span(exactly(opens))
    return span if closes is None else Span(span.opens, exactly(closes), highest_within(closes))


def _later(time: Exact, other: Exact | float) -> Exact:
    return time if isinstance(other, float) else max(time, other)


def calls_of(stages: list[Stage], time: Exact) -> list[Call]:
    """Returns the calls of a route that leaves at a time, and serves each as soon as it can."""
    calls = []
    for visit, travel_time, service, windows in stages:
        arrival = time + travel_time
        window = next((each for each in windows if arrival <= each.last_moment), windows[-1])
        begin = _later(arrival, window.opens)
        time = begin + service
        calls.append(Call(visit, arrival, begin, time, window))
    return calls


def best_departure(stages: list[Stage], earliest: Exact, longest_day: Exact | None) -> Exact:
    """Returns the departure with the soonest end of those that keep within the longest day.

    If none does, or there is no such limit, it returns the one with the shortest day.
    """
    # For each choice of windows so far, these are the soonest time and the latest departure.
    choices: list[tuple[Exact, Exact | float]] = [(earliest, math.inf)]
    busy: Exact = 0
    for _, travel_time, service, windows in stages:
        busy += travel_time
        offered = [
            (_later(time + travel_time, window.opens) + service, min(latest, window.closes - busy))
            for time, latest in choices
            for window in windows
            if _later(time + travel_time, window.opens) <= window.last_moment
        ]
        busy += service
        choices = []
        for time, latest in sorted(offered, key=lambda choice: (choice[0], -choice[1])):
            if not choices or latest > choices[-1][1]:
                choices.append((time, latest))

    days = []
    for end, latest in choices:
        departure = end - busy if isinstance(latest, float) else min(end - busy, latest)
        departure = max(departure, earliest)
        if longest_day is not None and end - departure <= longest_day:
            return departure
        days.append((end - departure, end, departure))
    return min(days)[-1] if days else earliest
