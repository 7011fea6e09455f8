"""Explains, by naming stops, why forbidden arcs leave no tour."""

from typing import NoReturn

import numpy as np

from .._common.types import Array
from .._errors import NoTourError
from .._instance import describe_stop
from .costs import IntegerCosts
from .route import FREE_END, Route

_MOST_NAMED = 8


def check_connected(route: Route, costs: IntegerCosts) -> None:
    allowed = costs.matrix < costs.forbidden
    for usable, stops, way in (
        (allowed.any(axis=1), route.tails, "out of"),
        (allowed.any(axis=0), route.heads, "into"),
    ):
        if not usable.all():
            _refuse(f"there is no way {way} {_name(route, stops[~usable])}")

    for arcs, outward in ((allowed, True), (allowed.T, False)):
        reached = _reachable(arcs, 0)
        if reached.all():
            continue
        if route.closed and 2 * reached.sum() < route.size:  # name the smaller side
            reached, outward = ~reached, not outward
        way = "into" if outward else "out of"
        _refuse(f"there is no way {way} the group of {_name(route, route.tails[~reached])}")


def explain_shortage(route: Route, costs: IntegerCosts, successors: Array) -> NoReturn:
    """Even the best assignment uses a forbidden arc, so some stops compete for too few others."""
    allowed = costs.matrix < costs.forbidden
    n = len(successors)
    stranded = int(allowed[np.arange(n), successors].argmin())
    # One tail leads to another if it could take that tail's successor.
    tails = _reachable(allowed[:, successors], stranded)
    heads = allowed[tails].any(axis=0)
    _refuse(
        f"{_name(route, route.tails[tails])} can only go on to {_name(route, route.heads[heads])}"
    )


def _reachable(arcs: Array, source: int) -> Array:
    reached = np.zeros(len(arcs), bool)
    frontier = np.array([source])
    while frontier.size:
        reached[frontier] = True
        frontier = np.flatnonzero(arcs[frontier].any(axis=0) & ~reached)
    return reached


def _name(route: Route, stops: Array) -> str:
    names = [
        "the path's end" if stop == FREE_END else describe_stop(route.instance, stop)
        for stop in stops[:_MOST_NAMED].tolist()
    ]
    more = f" and {len(stops) - _MOST_NAMED} more" if len(stops) > _MOST_NAMED else ""
    return ", ".join(names) + more


def _refuse(reason: str) -> NoReturn:
    raise NoTourError(f"no tour exists: {reason}", proved=True)
