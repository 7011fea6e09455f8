"""The ordinary bounds and proof, on a matrix that holds as many of the rules as one can."""

from contextlib import closing

import numpy as np

from .._bounds.assignment import solve_assignment
from .._bounds.schedule import BoundSchedule
from .._control.best import Best
from .._control.certificate import Certificate
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.settings import Plan, Settings
from .._devices.base import Device
from .._rules.reductions import Surcharged
from .._rules.ruled import RuledProblem
from .network import Network

# Of the usual time for a bound: a relaxation is weaker, and so worth less.
_SHARE = 0.3
# Laying the matrix out takes about this long, and may have so much of a time limit unasked.
_SECONDS_PER_ARC, _SHARE_TO_LAY_OUT = 2e-7, 0.05


def has_room_for_bound(n: int, settings: Settings) -> bool:
    if settings.time_limit is None or settings.insists_on_bound:
        return True
    return _SECONDS_PER_ARC * n * n < _SHARE_TO_LAY_OUT * settings.time_limit


def bound_by_matrix(
    network: Network, plan: Plan, device: Device, clock: Clock, goals: Goals, most_nodes: float = 0
) -> None:
    """With `most_nodes` it goes on to branch and cut, and may find a better route."""
    best, certificate, model = goals.best, goals.certificate, network.model
    assert isinstance(best.problem, RuledProblem)
    route = best.tour
    if route is None or not best.feasible or len(route) < 2 or not Surcharged.can_hold(model):
        return
    reduction = Surcharged(model, network.live.copy())
    costs, tour = reduction.costs, reduction.tour(route).astype(np.uint16)
    if len(tour) <= 3:
        return
    inner = Best(RuledProblem(model, best.problem.asked, reduction), clock)
    inner.costs, proof = costs, Certificate(inner)
    inner.offer(tour)
    try:
        assignment = solve_assignment(costs.matrix, clock.tick)
        proof.raise_bound(assignment.cost)
        with closing(
            BoundSchedule(plan, costs, device, clock, Goals(inner, proof, None, None), _SHARE)
        ) as bounds:
            bounds.begin(assignment, tour)
            try:
                bounds.finish()
            except Stop as stop:
                if str(stop) != "bound":
                    raise
            if most_nodes and not proof.optimal():
                bounds.prove(most_nodes)
    finally:
        if most_nodes and inner.tour is not None:
            route = reduction.route(inner.tour).astype(np.intp)
            best.offer(np.roll(route, -int(route.argmin())), model.units_of(route))
        if proof.bound is not None:
            certificate.raise_bound(min(proof.bound, inner.units) - costs.surcharges)
        certificate.proved |= proof.proved
