"""This module applies the ordinary bounds and proof to a matrix that holds as many of the rules as
one can.
"""

import math
from contextlib import closing

import numpy as np

from ..._bounds.assignment import solve_assignment
from ..._bounds.parameters import BoundParameters
from ..._bounds.schedule import BoundSchedule
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.ruled.constrained import REQUIRED
from ..._model.ruled.reductions import Surcharged
from ..._problem.units.quantities import FOR_EVER
from .parameters import ConstrainedParameters
from .propagation import Propagation


def bound_by_matrix(
    implied: Propagation, parameters: BoundParameters, context: Context, most_nodes: float
) -> None:
    """Raises the bound by that of an ordinary matrix.

    With `most_nodes` it goes on to branch and cut, and may find a better tour.
    """
    best = context.best
    model = implied.model
    if (
        best.tour is None
        or not best.feasible
        or len(best.tour) < 2
        or not Surcharged.can_hold(model)
    ):
        return
    reduction = Surcharged(model, implied.live.copy())
    if len(tour := reduction.widened(best.tour).astype(np.uint16)) <= 3:
        return
    inner = Context(context.problem, reduction, context.settings, context.device, context.clock)
    inner.target = inner.gap = None
    inner.best.offer(tour)
    try:
        assignment = solve_assignment(reduction.matrix, context.tick)
        inner.certificate.raise_bound(assignment.cost)
        with closing(BoundSchedule(reduction, parameters, inner)) as bounds:
            bounds.begin(assignment, tour)
            try:
                bounds.finish()
            except Halt as halt:
                if halt.reason != "bound":
                    raise
            if most_nodes and not inner.certificate.optimal():
                from ..._bounds.proofs.branch_and_cut import prove

                prove(reduction, parameters, inner, bounds.solved_lp(), most_nodes)
    finally:
        if most_nodes and inner.best.tour is not None:
            tour = reduction.narrowed(inner.best.tour).astype(np.intp)
            best.offer(np.roll(tour, -int(tour.argmin())))
        if (bound := inner.certificate.bound) is not None:
            context.certificate.raise_bound(min(bound, inner.best.units) - reduction.surcharges)
        context.certificate.proved |= inner.certificate.proved


def bound_prizes(implied: Propagation, parameters: ConstrainedParameters, context: Context) -> None:
    from ..._bounds.prizes import PrizeLp  # which imports HiGHS

    model = implied.model
    best = context.best
    clock = context.clock
    if model.day is None or best.tour is None or not best.feasible or len(best.tour) < 2:
        return
    day = model.day
    timing = implied.timing
    budgets = []
    limits = day.limits[0]
    duties = day.duties
    if day.lengths is not None:
        budgets.append((day.lengths, limits["longest_way"]))
    if timing is not None:
        budgets.append(
            (timing.times, min(timing.latest[0] - timing.earliest[0], limits["longest_day"]))
        )
    for loads in (duties["delivery"], duties["pickup"]):
        budgets += (
            [(np.broadcast_to(loads[:, None], model.matrix.shape), limits["capacity"])]
            if loads.any()
            else []
        )
    budgets = [(uses, int(most)) for uses, most in budgets if most < FOR_EVER // 2]
    groups = model.group_of, model.skips == REQUIRED
    allowed = parameters.prize_bound_share * (clock.limit or math.inf)
    allowed *= min(1, parameters.quick_prize_bound_up_to / model.size) ** 1.5
    if context.settings.insists_on_bound:
        allowed = clock.seconds_left / 2
    until = clock.seconds + min(allowed, parameters.prize_bound_seconds)
    with closing(PrizeLp(implied.live, duties["prize"], budgets, groups, best.tour)) as lp:
        for most in lp.bounds(lambda: until - clock.seconds):
            left = max(0, int(limits["all_prizes"]) - most)
            context.certificate.raise_bound(left * model.prize_step)
            context.tick()
            if left >= best.units // model.prize_step:
                return
