"""Explains, by naming stops, why forbidden arcs leave no tour."""

from typing import Any, NoReturn

import numpy as np

from .._common.errors import NoTourError
from .._common.text import listed
from .._common.types import Array
from .._problem.problem import Problem
from .._problem.rules.legs import Legs
from .._problem.rules.rule import Need
from .._problem.rules.zones import Zones
from .._problem.travel.shortest import paths_from, usable_arcs
from .._problem.units.scaling import DIAGONAL
from .model import PATH_END, Model


def check_connected(problem: Problem, model: Model) -> None:
    if model.forbidden == DIAGONAL:
        return
    allowed = model.matrix < model.forbidden
    for axis, way in ((1, "out of"), (0, "into")):
        if not (usable := allowed.any(axis=axis)).all():
            _refuse(f"there is no way {way} {_name(problem, model, ~usable, entered=not axis)}")

    for arcs, outward in ((allowed, True), (allowed.T, False)):
        reached = _reachable(arcs, 0)
        if reached.all():
            continue
        if problem.closed and 2 * reached.sum() < model.size:  # name the smaller side
            reached = ~reached
            outward = not outward
        way = "into" if outward else "out of"
        _refuse(f"there is no way {way} the group of {_name(problem, model, ~reached, False)}")


def explain_shortage(problem: Problem, model: Model, successors: Array) -> NoReturn:
    """Raises the error that names a shortage.

    Even the best assignment uses a forbidden arc, so some stops compete for too few others.
    """
    allowed = model.matrix < model.forbidden
    usable = allowed[np.arange(len(successors)), successors]
    if usable.all():  # it is the surcharges that add up
        _refuse(why_impossible(problem))
    # One tail leads to another if it could take that tail's successor.
    tails = _reachable(allowed[:, successors], int(usable.argmin()))
    heads = allowed[tails].any(axis=0)
    if heads.sum() >= tails.sum():
        _refuse(why_impossible(problem))
    crowded = _name(problem, model, tails, False)
    few = _name(problem, model, heads, True)
    _refuse(f"{crowded} can only go on to {few}")


def _reachable(arcs: Array, source: int) -> Array:
    reached = np.zeros(len(arcs), bool)
    frontier = np.array([source])
    while frontier.size:
        reached[frontier] = True
        frontier = np.flatnonzero(arcs[frontier].any(axis=0) & ~reached)
    return reached


def revisits_would_help(problem: Problem) -> bool:
    """Returns whether arcs are lacking between the stops, and the network leads on between them."""
    graph = usable_arcs(problem.travel.source, problem.travel.missing)
    at = problem.visits.stops
    stops = np.unique(np.delete(at, problem.optional))
    among = np.isin(graph.tails, stops) & np.isin(graph.heads, stops)
    if Need.ORDER in problem.needs or among.sum() == len(stops) * (len(stops) - 1):
        return False
    stops = stops[:: 1 + len(stops) * len(graph.tails) // 50_000_000]  # a glance will do
    leads = np.eye(len(stops), dtype=bool)
    zeros = np.zeros(len(graph.tails), np.int64)
    for row, (distances, _) in enumerate(paths_from(graph, zeros, stops)):
        leads[row] |= distances[stops] == 0
    if problem.closed:
        return bool(leads.all())
    start, end = (stops == (-1 if v is None else at[v]) for v in (problem.start, problem.end))
    return bool((leads | leads.T).all() and leads[start].all() and leads[:, end].all())


def why_impossible(problem: Problem) -> str:
    reason = "every order of the stops uses a forbidden arc"
    tied = [*problem.rule(Legs).arcs, *problem.rule(Zones).members]
    bound = sorted({visit for visits in tied for visit in visits})
    involved = f", such as those on {problem.named(bound)}" if bound else ""
    return f"{reason} or breaks a rule{involved}" if problem.is_constrained else reason


def names_at(problem: Problem, model: Model, vertices: Any, entered: bool = False) -> str:
    visits = dict.fromkeys(model.visits_at(np.asarray(vertices), entered).tolist())
    describe = problem.visits.describe
    return listed(["the path's end" if v == PATH_END else describe(v) for v in visits])


def _name(problem: Problem, model: Model, chosen: Any, entered: bool) -> str:
    return names_at(problem, model, np.flatnonzero(chosen), entered)


def _refuse(reason: str) -> NoReturn:
    raise NoTourError(f"no tour exists: {reason}", proved=True)
