"""This module improves the order and the entries of a drawing's layer together.

It anneals by ruin and recreate (kernels/drawing/rebuilding.cpp), and keeps what is nested in order.
"""

from collections.abc import Callable

import numpy as np

from .._common.types import Array
from .._devices.native import host
from .._problem.costs.drawing import Drawing, PenRoute

_STEPS_PER_SLICE = 200
# These are in mean legs: how far neighbours lie, and the most that a step may lose at first.
_REACH = 2.5
_FIRST_HEAT = 2
_COOLING = 0.05
# With fewer steps than these for each stroke, there is no time to mend what heat undoes.
_STEPS_FOR_FULL_HEAT = 300
_USUAL_STEP_SECONDS = 3e-5


def inside_first(drawing: Drawing, order: Array) -> Array:
    """Puts each contour off until all that lies within it is done."""
    if not len(drawing.nested):
        return order
    waits_for = np.bincount(drawing.nested[:, 1], minlength=drawing.count).tolist()
    outers: dict[int, list[int]] = {}
    for inner, outer in drawing.nested.tolist():
        outers.setdefault(inner, []).append(outer)
    put_off = set()
    mended = []
    for stroke in order.tolist():
        put_off.add(stroke)
        ready = [] if waits_for[stroke] else [stroke]
        while ready:
            mended.append(done := ready.pop())
            for outer in outers.get(done, ()):
                waits_for[outer] -= 1
                ready += [outer] if not waits_for[outer] and outer in put_off else []
    return np.array(mended, np.int32)


def steps_in(seconds: float) -> float:
    return seconds / _USUAL_STEP_SECONDS


def rebuilt(
    drawing: Drawing, route: PenRoute, steps: float, seed: int, progress: Callable[[int], float]
) -> PenRoute:
    """Takes about so many steps. `progress` says what share of the work so many are."""
    count = drawing.count
    travel = drawing.travel(route)
    if not travel:
        return route
    arrays = drawing.native() | {"pairs": drawing.nested}
    order, entries = (each.astype(np.int32) for each in route)
    rebuilding = host.new_rebuilding(
        **arrays,
        count=count,
        order=order,
        entries=entries,
        pair_count=len(drawing.nested),
        cell=_REACH * travel / count,
        seed=seed % 2**63,
    )
    heat = _FIRST_HEAT * travel / count * min(1, steps / count / _STEPS_FOR_FULL_HEAT) ** 0.5
    done = 0
    while (share := progress(done)) < 1:
        cooled = round(_COOLING**share, 6)
        host.rebuild(rebuilding=rebuilding, steps=_STEPS_PER_SLICE, heat=heat * cooled)
        done += _STEPS_PER_SLICE
    host.rebuilt_route(rebuilding=rebuilding, order=order, entries=entries)
    return min(route, PenRoute(order, entries), key=drawing.travel)
