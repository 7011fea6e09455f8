"""Validates and prices a tour that the user brings."""

from dataclasses import replace

import numpy as np

from .._common.types import never_stop
from .._control.settings import Settings
from .._errors import NoTourError
from .._formats.tours import StoredTour
from .._instance import Instance, describe_stop
from .._problem.arcs import Arcs, exact_sum, forbidden_among, plain_number
from .._problem.costs import integer_costs
from .._problem.route import Route
from .problems import is_plain

Verdict = tuple[int | float, int, bool]
"""The cost, the number of stops, and whether it is closed."""


def checked_cost(instance: Instance, tour: StoredTour, settings: Settings) -> Verdict:
    """Raises NoTourError for a forbidden arc or a broken rule."""
    if not is_plain(instance, settings):
        return _under_rules(instance, tour, settings)
    stops, closed = tour.stops, settings.closed and tour.closed is not False
    route = Route(instance, closed, settings.start, settings.end)
    route.vertices(stops)  # refuses a path with other ends
    legs = route.leg_costs(np.array(stops))
    if (forbidden := forbidden_among(legs, settings.missing)) is not None:
        leg = int(forbidden.argmax())
        tail, head = (describe_stop(instance, stops[at % len(stops)]) for at in (leg, leg + 1))
        raise NoTourError(f"the tour uses the forbidden arc from {tail} to {head}")
    whole = legs.dtype.kind != "f"
    decimal = whole or integer_costs(Arcs(route, settings.missing, never_stop)).decimal
    return plain_number(exact_sum(legs, decimal), whole), instance.n, closed


def _under_rules(instance: Instance, tour: StoredTour, settings: Settings) -> Verdict:
    from .._rules.ruled import make_judge
    from .._rules.visits import BrokenRuleError, Visits

    try:
        order, returns = Visits(instance, settings.only).order_of(tour.stops)
    except BrokenRuleError as error:
        raise NoTourError(f"the tour breaks a rule: {error}") from None
    closed = settings.closed and (returns or tour.closed is not False)
    judge = make_judge(instance, replace(settings, closed=closed), never_stop)
    order = judge.task.from_its_start(order)
    if (fault := judge.first_broken(order)) is not None:
        raise NoTourError(f"the tour breaks a rule: {fault}")
    return plain_number(judge.cost(order), judge.costs.whole), len(order), judge.task.closed
