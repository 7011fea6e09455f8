"""This module solves a tiny problem outright: the best route for each set of stops, and then the
best way to share the stops out.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..._devices.native import host
from ..._model.fleet import FleetModel
from .parameters import FleetParameters


class Optimum(NamedTuple):
    nodes: Array | None
    """This is None if there is no plan."""
    cost: float
    least_vehicles: int | None
    """No plan has fewer, and none exists at all if this is None."""


def suits_enumeration(model: FleetModel, parameters: FleetParameters) -> bool:
    limits = model.limits[0]
    count = (model.stops["request"] >= 0).sum()
    # The longest route and the sum of lateness cannot be shared out together.
    is_mixed = limits["seeks_longest"] and limits["pays_lateness"]
    # A route with no stops is priced only as far as that is plain.
    has_a_stop = model.is_required.any() or not (model.is_timed or model.problem.end is not None)
    is_tiny = count <= parameters.enumerated_up_to[limits["may_reload"]]
    return bool(is_tiny and has_a_stop and not is_mixed and model.underway is None)


def enumerated(model: FleetModel) -> Optimum:
    stops = np.flatnonzero(model.stops["request"] >= 0).astype(np.int32)
    count = len(stops)
    values = np.full(1 << count, math.inf)
    routes = np.zeros((1 << count, 2 * count + 2), np.int32)
    host.enumerate_routes(
        fleet=model.native(), stops=stops, count=count, values=values, routes=routes
    )
    combine = max if model.limits["seeks_longest"] else sum
    wanted = _allowed_sets(model, stops)
    alone = values.tolist()
    plans = {each: (value, [each]) for each, value in enumerate(alone) if value < math.inf}
    best = least = None
    for vehicles in range(1, max(1, count) + 1):
        if ranked := [
            (x[0], x[1] + plans[each][0], each) for each, x in wanted.items() if each in plans
        ]:
            least = least or vehicles
            if vehicles <= model.vehicles:
                _, cost, chosen = min(ranked)
                best = cost, plans[chosen][1]
        if least and vehicles >= model.vehicles:
            break
        for each, (value, sets) in list(plans.items())[bool(0 in plans) :]:
            other = rest = len(alone) - 1 - each
            while other:
                total = combine((value, alone[other]))
                if total < plans.get(each | other, (math.inf,))[0]:
                    plans[each | other] = total, [*sets, other]
                other = (other - 1) & rest
    if best is None:
        return Optimum(None, math.inf, least)
    rows = (routes[each].tolist() for each in best[1])
    nodes = [node for row in rows for node in row[: row.index(model.end) + 1]]
    earliest = model.limits["of_finish"].item() * float(model.problem.earliest)
    return Optimum(np.array(nodes, np.int32), best[0] + earliest, least)


def _allowed_sets(model: FleetModel, stops: Array) -> dict[int, tuple[object, float]]:
    """Returns the sets of stops that a plan may have, with the prizes and penalties it leaves."""
    problem = model.problem
    prizes = problem.objective.prizes.amounts if problem.objective.prizes else {}
    records = model.stops[stops]
    never = np.setdiff1d(np.arange(model.visits), [*stops, *{problem.start, problem.end} - {None}])
    allowed: dict[int, tuple[object, float]] = {}
    for each in range(1 << len(stops)):
        has = (each >> np.arange(len(stops)) & 1).astype(bool)
        served = np.bincount(
            records["request"][has & (records["is_dropoff"] == 0)], minlength=len(model.is_required)
        )
        if served.max(initial=0) <= 1 and (served >= model.is_required).all():
            penalties = records["penalty"][~has].sum() + model.stops["penalty"][never].sum()
            allowed[each] = (
                sum(prizes.get(stop, 0) for stop in stops[~has].tolist()),
                float(penalties),
            )
    return allowed
