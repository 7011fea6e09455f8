"""Explains, by naming stops, why forbidden arcs leave no tour."""

from typing import Any, NoReturn

import numpy as np

from .._common.text import listed
from .._common.types import Array
from .._errors import NoTourError
from .costs import IntegerCosts
from .problem import Problem


def check_connected(problem: Problem, costs: IntegerCosts) -> None:
    allowed = costs.matrix < costs.forbidden
    for axis, way in ((1, "out of"), (0, "into")):
        if not (usable := allowed.any(axis=axis)).all():
            _refuse(f"there is no way {way} {_name(problem, ~usable, entered=not axis)}")

    for arcs, outward in ((allowed, True), (allowed.T, False)):
        reached = _reachable(arcs, 0)
        if reached.all():
            continue
        if problem.closed and 2 * reached.sum() < problem.size:  # name the smaller side
            reached, outward = ~reached, not outward
        way = "into" if outward else "out of"
        _refuse(f"there is no way {way} the group of {_name(problem, ~reached, False)}")


def explain_shortage(problem: Problem, costs: IntegerCosts, successors: Array) -> NoReturn:
    """Even the best assignment uses a forbidden arc, so some stops compete for too few others."""
    allowed = costs.matrix < costs.forbidden
    usable = allowed[np.arange(len(successors)), successors]
    if usable.all():  # it is the surcharges that add up
        _refuse(problem.impossible)
    # One tail leads to another if it could take that tail's successor.
    tails = _reachable(allowed[:, successors], int(usable.argmin()))
    heads = allowed[tails].any(axis=0)
    if heads.sum() >= tails.sum():
        _refuse(problem.impossible)
    _refuse(f"{_name(problem, tails, False)} can only go on to {_name(problem, heads, True)}")


def _reachable(arcs: Array, source: int) -> Array:
    reached = np.zeros(len(arcs), bool)
    frontier = np.array([source])
    while frontier.size:
        reached[frontier] = True
        frontier = np.flatnonzero(arcs[frontier].any(axis=0) & ~reached)
    return reached


def _name(problem: Problem, chosen: Any, entered: bool) -> str:
    return listed(list(dict.fromkeys(problem.names(np.flatnonzero(chosen), entered))))


def _refuse(reason: str) -> NoReturn:
    raise NoTourError(f"no tour exists: {reason}", proved=True)
