"""Travel times and windows in whole ticks.

Decimals and fractions are held exactly. Anything finer is rounded down, so that no route on time
is lost; the judge has the last word on those that are found.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._common.types import Tick, Units
from .._problem.arcs import Exact
from .._rules.judge import exact
from .._rules.model import PATH_VERTEX, Model

FOR_EVER = 1 << 60
_MOST_TICKS = 1 << 44
# Up to here the quickest ways are found in full; past it they are only bounded.
_ALL_WAYS_UP_TO = 450


@dataclass(frozen=True)
class Timing:
    tick: Exact
    times: Units
    """Of each arc, with the service at its tail."""
    soonest: Units
    """No way from one vertex to another is quicker."""
    earliest: Units
    latest: Units


def make_timing(model: Model, tick: Tick) -> Timing:
    task, legs, visits = model.task, model.judge.times, model.visit_of.tolist()
    windows = [task.windows.get(visit, (None, None)) for visit in visits]
    sides = [[None if x is None else exact(x) for x in side] for side in zip(*windows, strict=True)]
    service = [exact(task.service.get(visit, 0)) for visit in visits]
    assert task.start is not None
    start = model.vertex_of[task.start]
    sides[0][start] = sides[0][start] or 0

    times = legs.units[np.ix_(model.visit_of, model.visit_of)]
    given = [Fraction(x) / legs.scale.unit for x in (*sides[0], *sides[1], *service) if x]
    # A deadline past any route's end is none, and need not be told apart.
    spans = (abs(Fraction(x)) / legs.scale.unit for x in (*sides[0], *service) if x)
    longest = max([Fraction(int(times.max()) + 1), *spans])
    finest = Fraction(2) ** math.floor(math.log2(_MOST_TICKS / longest))
    parts = min(Fraction(math.lcm(*(x.denominator for x in given))), finest)
    length = legs.scale.unit / parts

    def in_ticks(values: list[Exact | None] | list[Exact], absent: int) -> Units:
        ticks = (absent if x is None else x // length for x in values)
        return np.array([max(-FOR_EVER, min(each, FOR_EVER)) for each in ticks], np.int64)

    times = times * parts.numerator // parts.denominator + in_ticks(service, 0)[:, None]
    earliest, latest = in_ticks(sides[0], -FOR_EVER), in_ticks(sides[1], FOR_EVER)
    earliest = np.maximum(earliest, earliest[start])
    if visits[0] == PATH_VERTEX:
        times[0] = times[:, 0] = 0
    np.fill_diagonal(times, 0)
    return Timing(length, times, _soonest(times, model, tick), earliest, latest)


def _soonest(times: Units, model: Model, tick: Tick) -> Units:
    """No way leads through vertex 0."""
    ways = np.where(model.allowed, times, FOR_EVER)
    if len(ways) <= _ALL_WAYS_UP_TO:
        for via in range(1, len(ways)):
            np.minimum(ways, ways[:, via, None] + ways[via], out=ways)
            tick()
    else:
        leaving, entering = ways[:, 1:].min(axis=1), ways[1:].min(axis=0)
        np.minimum(ways, leaving[:, None] + entering, out=ways)
    np.fill_diagonal(ways, 0)
    return ways
