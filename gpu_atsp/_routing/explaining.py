"""Where no route is found: a small set of stops whose windows clash, or who would be late."""

import numpy as np

from .._common.text import listed
from .._common.types import Array, Tick
from .._rules.model import REQUIRED
from .beam import Beam
from .network import NEVER, Network

_WIDTH = 3000
# So many stops around a late one are few enough to try in every order.
_NEARBY = 13
_MOST_LATE_TRIED, _MOST_TRIED_WHOLE = 8, 40


def completed(network: Network, attempt: Array) -> list[int]:
    """Puts each missing stop where its precedences allow, and its deadline suggests."""
    route: list[int] = attempt.tolist()
    model = network.model
    for group in np.setdiff1d(np.flatnonzero(model.skips == REQUIRED), model.group_of[attempt]):
        vertex, slot = int(model.starts[group]), len(route)
        if network.timing is not None:
            later = np.flatnonzero(network.timing.latest[route[1:]] > network.timing.latest[vertex])
            slot = 1 + int(later[0]) if len(later) else slot
        slot = min(slot, *np.flatnonzero(network.before[vertex, route]).tolist(), len(route))
        route.insert(
            max(1, slot, *(1 + np.flatnonzero(network.before[route, vertex])).tolist()), vertex
        )
    return route


def lateness_note(network: Network, attempt: Array) -> str:
    judge = network.model.judge
    order = network.model.order_of(np.array(completed(network, attempt)))
    if not all(judge.allowed[pair] for pair in judge.pairs(order)) or not network.timing:
        return f"the best attempt fails: {judge.first_broken(order)}"
    late = [
        f"{judge.task.named([call.visit])} late by {judge.time_text(overrun)}"
        for call, overrun in judge.lateness(order)
    ]
    return (
        f"the best attempt makes {listed(late)}"
        if late
        else f"the best attempt fails: {judge.first_broken(order)}"
    )


def clashing_windows(network: Network, attempt: Array, tick: Tick) -> list[int] | None:
    """Required stops that no order can serve, even with no others; none can be spared."""
    timing = network.timing
    if timing is None:
        return None
    required = np.flatnonzero(network.required)[1:]
    suspects: list[list[int]] = [required.tolist()] if len(required) <= _MOST_TRIED_WHOLE else []
    for vertex in np.setdiff1d(required, attempt)[:_MOST_LATE_TRIED]:
        apart = abs(timing.latest[required] - timing.latest[vertex])
        apart += abs(timing.earliest[required] - timing.earliest[vertex])
        suspects.append(required[np.argsort(apart, kind="stable")[:_NEARBY]].tolist())
    for stops in suspects:
        if _cannot_be_served(network, stops, tick):
            for vertex in list(stops):
                if _cannot_be_served(network, fewer := [v for v in stops if v != vertex], tick):
                    stops = fewer
            return stops
    return None


def _cannot_be_served(network: Network, stops: list[int], tick: Tick) -> bool:
    assert network.timing is not None
    vertices = np.array([0, *stops])
    among = np.ix_(vertices, vertices)
    own = network.stops(np.full(len(network.model.skips), REQUIRED))[vertices]
    own["group"] = np.arange(len(vertices))
    ways = network.timing.soonest[among]
    beam = Beam(
        np.zeros_like(ways), own, network.before[among], np.ones(len(own), bool), (ways, ways)
    )
    sweep = beam.sweep(_WIDTH, NEVER, tick)
    return bool(stops) and sweep.route is None and sweep.exact
