"""Where no tour is found, this module finds a small set of stops whose windows clash, or who would
be late.
"""

import numpy as np

from ..._common.text import listed
from ..._common.types import Array, Tick
from ..._model.ruled.constrained import REQUIRED
from ..._problem.problem import Problem
from ..._problem.routes.route import Route
from ..._problem.units.scaling import NEVER
from .beam import Beam
from .propagation import Propagation

_WIDTH = 3000
# So many stops around a late one are few enough to try in every order.
_NEARBY = 13
_MOST_LATE_TRIED = 8
_MOST_TRIED_WHOLE = 40


def completed(implied: Propagation, attempt: Array) -> Array:
    """Puts each missing stop where its precedences allow, and its deadline suggests."""
    tour: list[int] = attempt.tolist()
    model = implied.model
    for group in np.setdiff1d(np.flatnonzero(model.skips == REQUIRED), model.group_of[attempt]):
        vertex = int(model.starts[group])
        slot = len(tour)
        if implied.timing is not None:
            later = np.flatnonzero(implied.timing.latest[tour[1:]] > implied.timing.latest[vertex])
            slot = 1 + int(later[0]) if len(later) else slot
        slot = min(slot, *np.flatnonzero(implied.before[vertex, tour]).tolist(), len(tour))
        tour.insert(
            max(1, slot, *(1 + np.flatnonzero(implied.before[tour, vertex])).tolist()), vertex
        )
    return np.array(tour)


def lateness_note(problem: Problem, order: Array) -> str:
    route = Route(problem, order)
    late = [
        f"{problem.named([call.visit])} late by {problem.time_text(call.late)}"
        for call in (() if route.forbidden_arc() else route.too_late())
    ]
    fault = f"makes {listed(late)}" if late else f"fails: {problem.first_broken(route)}"
    return f"the best attempt {fault}"


def clashing_windows(implied: Propagation, attempt: Array, tick: Tick) -> list[int] | None:
    """Returns required stops that no order can serve, even with no others; none can be spared."""
    timing = implied.timing
    if timing is None:
        return None
    required = np.flatnonzero(implied.required)[1:]
    suspects: list[list[int]] = [required.tolist()] if len(required) <= _MOST_TRIED_WHOLE else []
    for vertex in np.setdiff1d(required, attempt)[:_MOST_LATE_TRIED]:
        apart = abs(timing.latest[required] - timing.latest[vertex])
        apart += abs(timing.earliest[required] - timing.earliest[vertex])
        suspects.append(required[np.argsort(apart, kind="stable")[:_NEARBY]].tolist())
    for stops in suspects:
        if _cannot_be_served(implied, stops, tick):
            for vertex in list(stops):
                if _cannot_be_served(implied, fewer := [v for v in stops if v != vertex], tick):
                    stops = fewer
            return stops
    return None


def needs_the_order(implied: Propagation, stops: list[int], tick: Tick) -> bool:
    """Returns whether some stops whose windows clash could be served, were any order allowed."""
    return not _cannot_be_served(implied, stops, tick, in_order=False)


def _cannot_be_served(
    implied: Propagation, stops: list[int], tick: Tick, in_order: bool = True
) -> bool:
    vertices = np.array([0, *stops])
    among = np.ix_(vertices, vertices)
    records = implied.stops(np.full(len(implied.model.skips), REQUIRED))[vertices]
    records["group"] = np.arange(len(vertices))
    ways = implied.soonest[among]
    beam = Beam(
        np.zeros_like(ways),
        records,
        implied.before[among] & in_order,
        np.ones(len(records), bool),
        (ways, ways),
    )
    sweep = beam.sweep(_WIDTH, NEVER, tick)
    return bool(stops) and sweep.tour is None and sweep.exact
