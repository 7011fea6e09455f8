"""This module lays out a day's limits in integers, as kernels/constrained/model.cuh takes them."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._common.exact import Exact
from ..._common.types import Array, Units
from ..._devices.native import struct
from ..._problem.problem import Problem
from ..._problem.rules.budgets import Limit
from ..._problem.rules.loads import Kind, Loads
from ..._problem.rules.windows import Lateness
from ..._problem.units.quantities import FOR_EVER, common_unit, rounded_up, whole_units
from ..._problem.units.scaling import NEVER, Scale
from .timing import Timing

_MOST_LOAD = 1 << 58


class DayInUnits(NamedTuple):
    limits: Array
    duties: Array
    carries: Array
    lengths: Units | None
    """These are the arcs' costs, where there is a limit on them."""


def most_time_cost(problem: Problem, timing: Timing | None) -> Exact:
    """Returns the most that waits and lateness can add to a tour, in the user's numbers."""
    if timing is None:
        return 0
    reopenings = (opens for gaps in timing.gaps for _, opens in gaps)
    end = int(max([timing.earliest.max(), *reopenings])) + int(timing.times.max(axis=1).sum())
    span = end - int(min(timing.earliest[0], timing.due.min()))
    price = sum(problem.rule(Lateness).prices.values())
    if problem.objective.needs:
        price += 1
    return span * timing.tick * price


def lay_out(
    problem: Problem,
    visit_of: Array,
    timing: Timing | None,
    cost_unit: Exact,
    lengths: tuple[Units, Scale] | None,
    inward: bool,
) -> DayInUnits:
    """Lays out all but the prizes. It rounds outward for proofs, or inward for routes."""
    limits = np.zeros(1, struct("DayLimits"))
    limits["longest_way"] = limits["longest_day"] = limits["capacity"] = NEVER
    duties = np.zeros(len(visit_of), struct("Duty"))
    duties["due"] = FOR_EVER

    arcs = None
    if lengths is not None:
        arcs, scale = lengths
        arcs = rounded_up(arcs, scale) if inward else arcs
        limits["longest_way"] = whole_units([problem.rule(Limit).most], scale.unit)
        limits["wide_lengths"] = True
    if timing is not None:
        timetable = problem.timetable
        if timetable.longest_day is not None:
            limits["longest_day"] = whole_units([timetable.longest_day], timing.tick)
            if timing.scale.rounded:  # the departure is rounded too, which may cost a tick
                limits["longest_day"] += -1 if inward else 1
        per_tick = Fraction(timing.tick, cost_unit)
        prices = problem.rule(Lateness).prices
        duties["due"] = timing.due
        duties["late_price"] = [_at_most(prices.get(x, 0) * per_tick) for x in visit_of.tolist()]
        limits["pays_lateness"] = any(prices.values())
        limits["wait_price"] = _at_most(per_tick) if problem.objective.needs else 0
        limits["may_leave_late"] = timetable.may_leave_late
        limits["seeks_duration"] = timetable.seeks_shortest_day

    loads = problem.rule(Loads)
    carries = (
        _lay_out_loads(loads.kinds[0], visit_of, limits, duties, inward) if loads.needs else []
    )
    owners = [owner for owner, _, _ in carries]
    duties["first_carry"] = np.searchsorted(owners, range(len(visit_of)))
    duties["last_carry"] = np.searchsorted(owners, range(len(visit_of)), "right")
    listed = np.array([*(carry[1:] for carry in carries), (0, 0)], struct("Carry"))
    return DayInUnits(limits, duties, listed, arcs)


def _lay_out_loads(
    loads: Kind, visit_of: Array, limits: Array, duties: Array, inward: bool
) -> list[tuple[int, int, int]]:
    """Fills in the capacity and the loads. Returns each end of a pair, its mate and its change."""
    visits = visit_of.tolist()
    paired = [load for _, _, load in loads.paired]
    unit = common_unit([*loads.deliveries.values(), *loads.pickups.values(), *paired], _MOST_LOAD)
    limits["capacity"] = whole_units([loads.most], unit)
    for name, amounts in (("delivery", loads.deliveries), ("pickup", loads.pickups)):
        duties[name] = whole_units((amounts.get(visit, 0) for visit in visits), unit, inward)
    vertex_of = {visit: vertex for vertex, visit in enumerate(visits)}
    carries = []
    for (first, second, _), load in zip(
        loads.paired, whole_units(paired, unit, inward), strict=True
    ):
        if load and first in vertex_of and second in vertex_of:
            carries.append((vertex_of[first], vertex_of[second], load))
            carries.append((vertex_of[second], vertex_of[first], -load))
    return sorted(carries)


def _at_most(price: Fraction) -> float:
    return float(price) if float(price) == price else float(price) * (1 - 2.0**-50)
