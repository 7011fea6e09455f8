"""This module works out when a route is where, and when it had best leave and rest."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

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
    late_price: Exact | None = None
    """This is None where it may not be late."""


class Break(NamedTuple):
    earliest: Exact
    latest: Exact
    length: Exact
    last_moment: Exact


class Pause(NamedTuple):
    """A pause is a break as it is taken."""

    before: int
    """It is on the way to the stage at this place."""
    begin: Exact
    rule: Break


class Shift(NamedTuple):
    """A shift is how far a route has come, when it is planned again."""

    calls: list[Call]
    """These are done, and it has none if it has not left the start."""
    ready: Exact
    """It may go on from then."""
    heading: int | None = None
    left: Exact = 0
    """To the visit at which it is heading, it has been on its way since then."""
    pauses: Sequence[Pause] = ()
    breaks_had: int = 0
    ballast: Sequence[Exact] = ()
    """So much of each kind of load is on board for stops that are dropped."""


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


def calls_of(
    stages: list[Stage], time: Exact, breaks: Sequence[tuple[int, Break]] = ()
) -> tuple[list[Call], list[Pause]]:
    """Returns the calls of a route that leaves at a time, and serves each as soon as it can.

    Each break comes with the place of the stage before which it is taken.
    """
    calls = []
    pauses = []
    for place, (visit, travel_time, service, windows, _) in enumerate(stages):
        arrival = time + travel_time
        on_the_way = [rule for before, rule in breaks if before == place]
        # A break is taken on arrival if it can wait so long, and else on the road.
        latest_begins = [rule.latest for rule in on_the_way]
        for at in reversed(range(len(on_the_way) - 1)):
            latest_begins[at] = min(
                latest_begins[at], latest_begins[at + 1] - on_the_way[at].length
            )
        for rule, latest in zip(on_the_way, latest_begins, strict=True):
            pauses.append(Pause(place, max(rule.earliest, min(arrival, latest)), rule))
            arrival = max(arrival, rule.earliest) + rule.length
        window = next((each for each in windows if arrival <= each.last_moment), windows[-1])
        begin = _later(arrival, window.opens)
        time = begin + service
        calls.append(Call(visit, arrival, begin, time, window))
    return calls, pauses


class Day(NamedTuple):
    """A day is one way to get so far, with some windows chosen and some breaks taken."""

    time: Exact
    latest_departure: Exact | float = math.inf
    lateness: Exact = 0
    busy: Exact = 0
    breaks_before: tuple[int, ...] = ()

    def departure(self, earliest: Exact) -> Exact:
        """Returns the latest departure that ends no later."""
        without_waits = self.time - self.busy
        if isinstance(self.latest_departure, float):
            return max(earliest, without_waits)
        return max(earliest, min(without_waits, self.latest_departure))

    def by(self, closes: Exact | float, busy: Exact) -> "Day":
        """Returns the day with one more deadline, for the moment when it has been so busy."""
        return self._replace(latest_departure=min(self.latest_departure, closes - busy))


def best_day(
    stages: list[Stage], earliest: Exact, breaks: Sequence[Break], rank: Callable[[Day], Any]
) -> Day | None:
    """Returns the day of the lowest rank among all that keep the windows and the breaks."""
    days = [Day(earliest)]
    for place, stage in enumerate(stages):
        arrivals = (each for day in days for each in _arrivals(day, place, stage, breaks))
        offered = sorted(
            (served for day in arrivals for served in _served(day, stage)),
            key=lambda day: (day.time, day.lateness, -day.latest_departure),
        )
        days = []
        for day in offered:
            if not any(_beats(other, day) for other in days):
                days.append(day)
    ended = []
    for day in days:
        if (had := len(day.breaks_before)) == len(breaks):
            ended.append(day)
        elif day.time <= breaks[had].last_moment:
            ended.append(day.by(breaks[had].latest, day.busy))
    return min(ended, key=rank, default=None)


def _arrivals(day: Day, place: int, stage: Stage, breaks: Sequence[Break]) -> Iterator[Day]:
    """Yields the day on reaching a stage, after each number of further breaks on the way."""
    free_at, free_busy = day.time, day.busy
    day = day._replace(time=day.time + stage.travel_time, busy=day.busy + stage.travel_time)
    for rule in breaks[len(day.breaks_before) :]:
        if free_at > rule.last_moment:
            return
        yield day
        if not place:
            return
        day = day.by(rule.latest, free_busy)._replace(
            time=max(day.time, rule.earliest) + rule.length,
            busy=day.busy + rule.length,
            breaks_before=(*day.breaks_before, place),
        )
        free_at = max(free_at, rule.earliest) + rule.length
        free_busy += rule.length
    yield day


def _served(day: Day, stage: Stage) -> Iterator[Day]:
    for window in stage.windows:
        begin = _later(day.time, window.opens)
        late = Call(stage.visit, day.time, begin, begin, window).late
        if not late or (stage.late_price is not None and window is stage.windows[-1]):
            yield day.by(window.closes, day.busy)._replace(
                time=begin + stage.service,
                busy=day.busy + stage.service,
                lateness=day.lateness + late * (stage.late_price or 0),
            )


def _beats(day: Day, later: Day) -> bool:
    is_alike = len(day.breaks_before) == len(later.breaks_before)
    is_freer = day.latest_departure >= later.latest_departure
    return is_alike and is_freer and day.lateness <= later.lateness
