"""Validates and prices a tour that the user brings."""

from dataclasses import replace
from typing import Any

from ..._common.errors import BrokenRuleError, InputError, NoTourError
from ..._common.exact import plain_number
from ..._common.types import Array
from ..._engines.regions.parameters import RegionParameters
from ..._files.read.tours import StoredTour
from ..._model.building import make_model
from ..._model.spatial import SpatialModel
from ..._problem.instance import Instance
from ..._problem.problem import Problem
from ..._problem.routes.orders import check_permutation
from ..._problem.settings import Settings
from ..._problem.stating import make_problem
from ..._problem.visits import Visits


def checked_cost(
    instance: Instance, tour: StoredTour, settings: Settings
) -> tuple[int | float, int, bool, int | float | None]:
    """The cost, the stops, whether it is closed, and its prize. NoTourError if it is barred."""
    try:
        order, returns = Visits(instance, settings.only).order_of(tour.stops)
    except BrokenRuleError as error:
        raise NoTourError(f"the tour breaks a rule: {error}") from None
    closed = settings.closed and (returns or tour.closed is not False)
    problem = make_problem(instance, replace(settings, closed=closed))
    order = problem.from_its_start(order)
    if problem.is_plain:
        _check_ends(problem, order)
        if arc := problem.forbidden_arc(order):
            raise NoTourError(f"the tour uses {arc}")
    elif fault := problem.first_broken(order):
        raise NoTourError(f"the tour breaks a rule: {fault}")
    decimal = problem.whole or _is_decimal(problem)
    prize = plain_number(problem.day.prize(order.tolist())) if problem.day.prizes else None
    cost = plain_number(problem.cost(order, decimal), problem.whole)
    return cost, len(order), problem.closed, prize


def _is_decimal(problem: Problem) -> bool:
    """As the solve took its floats."""
    is_large = len(problem.visits) > RegionParameters().from_size
    return ((is_large and SpatialModel.of(problem)) or make_model(problem)).scale.decimal


def initial_order(problem: Problem, stops: Any) -> Array:
    """With no rules it may use forbidden arcs, which the search can mend."""
    if problem.is_plain:
        order = problem.from_its_start(check_permutation(stops, len(problem.visits)))
        _check_ends(problem, order)
        return order
    order = problem.from_its_start(problem.visits.order_of(stops)[0])
    if fault := problem.first_broken(order):
        raise InputError(f"the initial tour is not allowed: {fault}")
    return order


def _check_ends(problem: Problem, order: Array) -> None:
    for role, wanted, given in (
        ("start", problem.start, order[0]),
        ("end", problem.end, order[-1]),
    ):
        if wanted is not None and wanted != given:
            raise InputError(f"the tour must {role} at stop {wanted}, not {given}")
