"""Travel times and windows in whole ticks.

Decimals and fractions are held exactly. Anything finer is rounded down, so that no tour on time
is lost; the problem has the last word on those that are found.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._common.exact import Exact, exactly
from ..._common.types import Array, Units
from ..._problem.problem import Problem
from ..._problem.routes.schedule import ALWAYS
from ..._problem.units.scaling import Scale

FOR_EVER = 1 << 60
MOST_TICKS = 1 << 44


class Timing(NamedTuple):
    tick: Exact
    times: Units
    """Of each arc, with the service at its tail."""
    earliest: Units
    latest: Units
    """FOR_EVER where a vertex may be late."""
    due: Units
    """The end of its last window, in any case."""
    gaps: list[list[tuple[int, int]]]
    """By vertex: when it closes, and opens again."""
    rounded: bool


def make_timing(problem: Problem, visit_of: Array, times: Units, scale: Scale) -> Timing:
    visits, unit = visit_of.tolist(), scale.unit
    windows = [problem.windows.get(visit, ALWAYS) for visit in visits]
    service = [exactly(problem.service.get(visit, 0)) for visit in visits]
    opens, closes = (
        [time for own in windows for span in own if not isinstance(time := span[side], float)]
        for side in (0, 1)
    )
    given = [Fraction(x) / unit for x in (*opens, *closes, *service) if x]
    # A deadline past any tour's end is none, and need not be told apart.
    spans = (abs(Fraction(x)) / unit for x in (*opens, *service) if x)
    longest = max([Fraction(int(times.max()) + 1), *spans])
    finest = Fraction(2) ** math.floor(math.log2(MOST_TICKS / longest))
    parts = min(needed := Fraction(math.lcm(*(x.denominator for x in given))), finest)
    length = unit / parts

    def in_ticks(values: Iterable[Exact | float]) -> Units:
        ticks = (x if isinstance(x, float) else x // length for x in values)
        return np.array([max(-FOR_EVER, min(each, FOR_EVER)) for each in ticks], np.int64)

    if parts != 1:
        times = times * parts.numerator // parts.denominator
    np.fill_diagonal(times, 0)
    if not problem.closed:
        times[0] = times[:, 0] = 0
    times += in_ticks(service)[:, None]
    earliest = np.maximum(in_ticks(own[0][0] for own in windows), in_ticks([problem.earliest]))
    due = in_ticks(own[-1][1] for own in windows)
    latest = np.where(np.isin(visit_of, list(problem.day.late)), FOR_EVER, due)
    gaps = [
        [tuple(in_ticks((one[1], other[0])).tolist()) for one, other in pairwise(own)]
        for own in windows
    ]
    return Timing(length, times, earliest, latest, due, gaps, scale.rounded or parts != needed)
