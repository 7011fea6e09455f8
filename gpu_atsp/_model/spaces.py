"""This module gives costs in units with no matrix of their own (kernels/regions/space.cuh)."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common.types import Array, Tick, Units
from .._devices.declarations import constant, enumerators
from .._devices.native import Handle, host
from .._problem.costs.metrics import METRICS
from .._problem.costs.points import Points
from .._problem.travel.shortest import ShortestPaths
from .._problem.units.scaling import Scale
from .model import Model, as_arguments

FAR = constant("FAR")
_ARCS_PER_CALL = 20_000
# The bits of a network's typical arc, and of its longest. Ways then seldom reach FAR.
_TYPICAL_BITS = 14
_LONGEST_BITS = 30
# Of a length. Floats that are worked out in another way than the user's may differ by so much.
_SLIP = 2.0**-44


class Space:
    """One space serves one thread. Its stops are int32."""

    def __init__(self, make: Callable[[], Handle], step: int = _ARCS_PER_CALL) -> None:
        """`make` holds on to the arrays that the native space reads."""
        self._make = make
        self._step = step
        self.handle = make()

    def twin(self) -> "Space":
        return Space(self._make, self._step)

    def lengths(self, tails: Array, heads: Array) -> Units:
        found = np.empty(len(tails), np.int64)
        host.lengths_of(
            space=self.handle, count=len(tails), tails=tails, heads=heads, lengths=found
        )
        return found

    def among(self, tails: Array, heads: Array, reach: int, base: int, cells: Array) -> Array:
        host.lengths_among(
            space=self.handle,
            rows=len(tails),
            tails=tails,
            columns=len(heads),
            heads=heads,
            reach=reach,
            base=base,
            cells=cells,
        )
        return cells

    def nearest(self, tails: Array, heads: Array, wanted: int, tick: Tick) -> tuple[Array, Units]:
        """Returns a row of heads for each tail, and one of lengths. Spare places hold the tail."""
        host.aim_at(space=self.handle, count=len(heads), heads=heads)
        found, lengths = (np.empty((len(tails), wanted), kind) for kind in (np.int32, np.int64))
        for first in range(0, len(tails), self._step):
            tick()
            rows = slice(first, first + self._step)
            host.nearest_heads(
                space=self.handle,
                count=len(tails[rows]),
                tails=tails[rows],
                wanted=wanted,
                heads=found[rows],
                lengths=lengths[rows],
            )
        return found, lengths


class Laid(NamedTuple):
    space: Space
    scale: Scale
    visit_of: Array
    """This has the visit for each of the space's stops.

    Those that are near in number tend to be near in cost.
    """


def of_points(source: Points, stops: Array, two_way: bool) -> Laid:
    """Lays out points. Two-way, a stop is left where it is entered."""
    metric = METRICS[source.metric]
    entries, exits = (metric.in_space(ends[:, stops]) for ends in (source.entries, source.exits))
    order = _along_a_curve(entries)
    entries = entries[order]
    exits = entries if two_way else exits[order]
    sides = np.ptp(np.concatenate((entries, exits)), axis=0)
    factor = source.factor * metric.factor
    longest = 2 * factor * float(sides.sum()) + 2
    slip = _SLIP * longest + factor * metric.slip
    if metric.offset is not None and longest < FAR:
        # The rounding is the metric's own, and exact where the arithmetic is the same.
        is_same = metric.factor == 1 and not metric.slip and metric.offset < 1
        scale = Scale()
        offset = metric.offset - (0 if is_same else slip)
    else:
        unit = Fraction(2) ** max(math.frexp((longest - 2) / FAR)[1], -1000)
        scale = Scale(unit, rounded=True)
        factor = factor / float(unit)
        rounded_off = 0 if metric.offset is None else 1
        offset = -(_SLIP * (longest - 2) + rounded_off) / float(unit) - factor * metric.slip
    make = partial(
        host.new_points,
        n=len(stops),
        entries=entries,
        exits=exits,
        factor=float(factor),
        norm=enumerators("Norm").index(metric.norm),
        offset=float(offset),
    )
    return Laid(Space(make), scale, order)


def _along_a_curve(points: Array) -> Array:
    """Returns Morton's order, which keeps neighbours together in memory."""
    low = points.min(axis=0)
    extent = float(np.ptp(points, axis=0).max()) or 1.0
    cells = ((points - low) / extent * (2**20 - 1)).astype(np.intp)
    bits = np.arange(1024)
    spread = sum((bits >> bit & 1) << 3 * bit for bit in range(10))
    keys = sum(
        (np.take(spread, axis >> 10) << 30 | np.take(spread, axis & 1023)) << shift
        for shift, axis in enumerate(cells.T)
    )
    return np.argsort(keys, kind="stable")


def of_network(ways: ShortestPaths) -> Laid:
    costs = ways.arc_units
    scale = ways.scale
    typical = int(np.median(costs[costs > 0])) if costs.any() else 1
    bits = max(0, typical.bit_length() - _TYPICAL_BITS)
    coarse = np.minimum(costs >> bits, 1 << _LONGEST_BITS)
    rounded = scale.rounded or not np.array_equal(coarse << bits, costs)
    scale = Scale(scale.unit * 2**bits, rounded=rounded)
    return Laid(Space(ways.network_with(coarse), 2000), scale, np.arange(len(ways.stops)))


def of_matrix(model: Model) -> Laid:
    """Lays out a matrix. The stops are the model's vertices."""
    bits = max(0, model.largest.bit_length() - FAR.bit_length())
    scale = model.scale
    make = partial(host.new_dense, **as_arguments(model.matrix), dropped_bits=bits)
    scale = scale._replace(unit=scale.unit * 2**bits, rounded=scale.rounded or bool(bits))
    return Laid(Space(make, 1000), scale, np.arange(model.size))
