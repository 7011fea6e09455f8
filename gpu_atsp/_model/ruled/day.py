"""A day's limits in integers, laid out as kernels/constrained/model.cuh takes them.

Whatever must be rounded is rounded so that no tour is lost, and none is overpriced.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._common.exact import Exact, exactly
from ..._common.types import Array, Units
from ..._devices.declarations import constant
from ..._devices.native import struct
from ..._problem.problem import Problem
from ..._problem.ruleset import Amount
from ..._problem.units.scaling import Scale
from .timing import FOR_EVER, Timing

NEVER = constant("NEVER")
_MOST_LOAD = 1 << 58


class DayInUnits(NamedTuple):
    limits: Array
    duties: Array
    carries: Array
    lengths: Units | None
    """Of the arcs, where there is a limit on their cost."""
    margins: dict[str, int]
    """By how much rounding may understate what each of the limits is held against."""


def common_unit(amounts: Iterable[Exact], most: int) -> Fraction:
    """The largest that divides them all, unless their sum would then have over `most` units."""
    given = [Fraction(amount) for amount in amounts if amount]
    denominator = math.lcm(*(x.denominator for x in given))
    unit = Fraction(math.gcd(*(int(x * denominator) for x in given)) or 1, denominator)
    return max(unit, sum(map(abs, given), Fraction(0)) / most)


def in_units(amounts: dict[int, Amount], visit_of: Array, unit: Exact) -> Units:
    return np.array([exactly(amounts.get(v, 0)) // unit for v in visit_of.tolist()], np.int64)


def most_time_cost(problem: Problem, timing: Timing | None) -> Exact:
    """That waits and lateness can add to a tour, in the user's numbers."""
    if timing is None:
        return 0
    last_opening = max([timing.earliest.max(), *(opens for own in timing.gaps for _, opens in own)])
    end = int(last_opening) + int(timing.times.max(axis=1).sum())
    span = end - int(min(timing.earliest[0], timing.due.min()))
    prices = sum(map(exactly, problem.day.late.values())) + (problem.day.objective != "cost")
    return span * timing.tick * prices


def lay_out(
    problem: Problem,
    visit_of: Array,
    timing: Timing | None,
    unit: Exact,
    lengths: tuple[Units, Scale] | None,
) -> DayInUnits:
    """All but the prizes. `unit` is that of the costs."""
    day, n = problem.day, len(visit_of)
    duties, limits = np.zeros(n, struct("Duty")), np.zeros(1, struct("DayLimits"))
    limits["longest_way"] = limits["longest_day"] = limits["capacity"] = NEVER
    duties["due"], margins = FOR_EVER, {}

    def hold(name: str, limit: Amount, own_unit: Exact, is_rounded: bool) -> None:
        slack = Fraction(math.ulp(limit)) if is_rounded and isinstance(limit, float) else 0
        units = (exactly(limit) + slack) // own_unit + (name == "longest_day") * is_rounded
        limits[name], margins[name] = max(-FOR_EVER, min(units, FOR_EVER)), is_rounded * (n + 2)

    if day.limit is not None and lengths is not None:
        hold("longest_way", day.limit, lengths[1].unit, lengths[1].rounded)
        limits["wide_lengths"] = True
    if timing is not None:
        if day.max_duration is not None:
            hold("longest_day", day.max_duration, timing.tick, timing.rounded)
        per_tick = Fraction(timing.tick) / unit
        duties["due"], limits["pays_lateness"] = timing.due, any(day.late.values())
        prices = (exactly(day.late.get(visit, 0)) for visit in visit_of.tolist())
        duties["late_price"] = [_at_most(price * per_tick) for price in prices]
        limits["wait_price"] = _at_most(per_tick) * (day.objective != "cost")
        limits["may_leave_late"] = day.may_leave_late
        limits["seeks_duration"] = day.objective == "duration"

    carries = []
    if day.is_laden and day.capacity is not None:
        given = (*day.deliveries.values(), *day.pickups.values(), *(x for *_, x in day.pairs))
        load_unit = common_unit(loads := list(map(exactly, given)), _MOST_LOAD)
        hold("capacity", day.capacity, load_unit, any(load % load_unit for load in loads))
        duties["delivery"] = in_units(day.deliveries, visit_of, load_unit)
        duties["pickup"] = in_units(day.pickups, visit_of, load_unit)
        vertex_of = {visit: vertex for vertex, visit in enumerate(visit_of.tolist())}
        for first, second, load in day.pairs:
            if (amount := exactly(load) // load_unit) and {first, second} <= vertex_of.keys():
                ends = vertex_of[first], vertex_of[second]
                carries += [(*ends, amount), (*ends[::-1], -amount)]
    carries.sort()
    owners = [owner for owner, *_ in carries]
    duties["first_carry"] = np.searchsorted(owners, range(n))
    duties["last_carry"] = np.searchsorted(owners, range(n), "right")
    listed = np.array([*(each[1:] for each in carries), (0, 0)], struct("Carry"))
    return DayInUnits(limits, duties, listed, lengths and lengths[0], margins)


def _at_most(price: Fraction) -> float:
    return float(price) if float(price) == price else float(price) * (1 - 2.0**-50)
