"""This module puts travel times and windows in whole ticks."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._common.exact import Exact
from ..._common.types import Array, Units
from ..._problem.problem import Problem
from ..._problem.routes.schedule import ALWAYS
from ..._problem.units.quantities import FOR_EVER, refined, rounded_up, whole_units
from ..._problem.units.scaling import Scale

MOST_TICKS = 1 << 44


class Timing(NamedTuple):
    scale: Scale
    """The scale's unit is one tick."""
    times: Units
    """Each arc's time includes the service at its tail."""
    earliest: Units
    latest: Units
    """This is FOR_EVER where a vertex may be late."""
    due: Units
    """Each vertex's last window closes then, whether or not it may be late."""
    gaps: list[list[tuple[int, int]]]
    """For each vertex, these are the times at which it closes and opens again."""

    @property
    def tick(self) -> Exact:
        return self.scale.unit


def in_ticks(problem: Problem, times: Units, scale: Scale) -> tuple[Units, Scale]:
    """Returns the travel times in a tick that also divides the service and the windows."""
    timetable = problem.timetable
    service = list(timetable.service.values())
    # A deadline past any tour's end is none, and need not be told apart. So only openings count.
    openings = [span.opens for spans in timetable.windows.values() for span in spans]
    held = [time for time in (*openings, *service) if not isinstance(time, float)]
    return refined(times, scale, [*service, *timetable.sides], held, MOST_TICKS)


def make_timing(
    problem: Problem, visit_of: Array, times: Units, scale: Scale, inward: bool
) -> Timing:
    """Rounds outward, so that no route on time is lost, or inward, so that none is late."""
    timetable = problem.timetable
    tick = scale.unit
    visits = visit_of.tolist()
    windows = [timetable.windows.get(visit, ALWAYS) for visit in visits]

    times = rounded_up(times, scale) if inward else times.copy()
    np.fill_diagonal(times, 0)
    if not problem.closed:
        times[0] = times[:, 0] = 0
    service = whole_units((timetable.service.get(visit, 0) for visit in visits), tick, inward)
    times += service[:, None]

    opens = (max(spans[0].opens, problem.earliest) for spans in windows)
    earliest = whole_units(opens, tick, inward)
    due = whole_units((spans[-1].closes for spans in windows), tick)
    latest = whole_units((spans[-1].last_moment for spans in windows), tick)
    latest[np.isin(visit_of, list(timetable.may_be_late))] = FOR_EVER
    if inward:  # a window of one moment, between two ticks, must stay open
        earliest[earliest == latest + 1] -= 1
    gaps = [
        [
            (whole_units([one.last_moment], tick)[0], whole_units([other.opens], tick, inward)[0])
            for one, other in pairwise(spans)
        ]
        for spans in windows
    ]
    return Timing(scale, times, earliest, latest, due, gaps)
