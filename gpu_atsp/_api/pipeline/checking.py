"""Validates and prices a tour that the user brings."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.errors import BrokenRuleError, NoTourError
from ..._common.exact import plain_number
from ..._engines.regions.parameters import RegionParameters
from ..._files.read.tours import StoredTour
from ..._model.building import make_model
from ..._model.spatial import SpatialModel
from ..._problem.instance import Instance, is_drawing
from ..._problem.outcome import score_fields
from ..._problem.problem import Problem
from ..._problem.routes.route import Route
from ..._problem.ruleset import NO_RULES, joined
from ..._problem.settings import Settings
from ..._problem.stating import make_problem, visits_for
from .given import check_ends, order_of_routes


def checked_tour(instance: Instance, tour: StoredTour, settings: Settings) -> dict[str, Any]:
    """Returns what `check` prints of a tour. It raises NoTourError if that is not allowed."""
    if is_drawing(instance):
        return _checked_drawing(instance, tour, settings)
    try:
        problem = make_problem(instance, settings) if _may_return(instance, settings) else None
        if problem is not None and problem.timetable.has_returns:
            order, returns = order_of_routes(problem, tour.routes)
        else:
            visits = visits_for(instance, settings)
            order, returns = visits.order_of(tour.stops)
    except BrokenRuleError as error:
        raise NoTourError(f"the tour breaks a rule: {error}") from None
    closed = settings.closed and (returns or tour.closed is not False)
    if problem is None or closed != settings.closed:
        problem = make_problem(instance, replace(settings, closed=closed))
    if not (problem.travel.is_whole and (problem.timetable.times or problem.travel).is_whole):
        if not problem.is_for_a_fleet:
            _read_floats_as_a_solve_does(problem.without_caps())
    route = Route(problem, problem.from_its_start(order))
    if problem.is_plain:
        check_ends(problem, route.order)
        if arc := route.forbidden_arc():
            raise NoTourError(f"the tour uses {arc}")
    elif fault := problem.first_broken(route):
        raise NoTourError(f"the tour breaks a rule: {fault}")
    cost = problem.cost(route)
    fields = {
        "cost": plain_number(cost, problem.whole),
        "n": len(set(route.order.tolist())),
        "closed": problem.closed,
    }
    fields |= {"routes": len(route.parts)} if problem.timetable.vehicles > 1 else {}
    ahead_of_cost = score_fields(problem, problem.objective.score(route, cost))
    return fields | {name: x for name, x in ahead_of_cost.items() if not name.endswith("_bound")}


def _may_return(instance: Instance, settings: Settings) -> bool:
    rules = joined(instance.rules, settings.rules) or NO_RULES
    return rules.vehicles is not None or rules.reload is not None


def _checked_drawing(instance: Instance, tour: StoredTour, settings: Settings) -> dict[str, Any]:
    from .drawings import refuse_unused

    refuse_unused(settings)
    drawing = instance.drawing
    assert drawing is not None
    if fault := drawing.fault(np.array(tour.stops) % drawing.count):
        raise NoTourError(f"the tour breaks a rule: {fault}")
    cost = drawing.travel(drawing.route_of(tour.stops))
    return {"cost": cost, "n": drawing.count, "closed": False}


def _read_floats_as_a_solve_does(problem: Problem) -> None:
    """Makes a model, which finds out what fractions the floats are."""
    is_large = len(problem.visits) > RegionParameters().from_size
    is_held = problem.needs | problem.objective.needs in SpatialModel.holds
    if not (is_large and is_held and SpatialModel.of(problem)):
        make_model(problem)
