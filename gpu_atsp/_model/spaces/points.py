"""This module holds points and strokes, whose costs the kernels work out from coordinates."""

from fractions import Fraction
from functools import partial

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.base import Device
from ..._devices.declarations import enumerators
from ..._devices.native import Handle, host, struct
from ..._problem.costs.metrics import METRICS
from ..._problem.costs.points import Points
from ..._problem.units.scaling import Scale
from ..candidates import DeviceCosts
from .space import FAR, FINE_BITS, Laid, Loader, Regions, Space, bit_lengths, unit_exponent

# Floats that are worked out in another way than the user's may differ by this share of a length.
_SLIP = 2.0**-44
_SAMPLED_ARCS = 2000
# A region's lengths can grow to so many bits more than its longest present arc has.
_SPARE_BITS = 2


class PointSpace(Space):
    """A length is the distance times `factor`, plus `offset`, rounded down."""

    def __init__(
        self, entries: Array, exits: Array, norm: str, factor: float, offset: float, is_whole: bool
    ) -> None:
        super().__init__(len(entries))
        self._entries = entries
        self._exits = exits
        self._ruler = {"factor": factor, "offset": offset, "norm": enumerators("Norm").index(norm)}
        self._is_whole = is_whole

    def _new_handle(self) -> Handle:
        handle: Handle = host.new_points(
            n=self.stops, entries=self._entries, exits=self._exits, **self._ruler
        )
        return handle

    def bytes_per_vertex(self, size: int) -> int:
        return 2 * struct("Site").itemsize

    def loader(self, device: Device, tick: Tick) -> Loader:
        return partial(self._load, device)

    def _load(self, device: Device, regions: Regions) -> tuple[DeviceCosts, Units]:
        count, n = regions.entries.shape
        sites = np.zeros((count, 1 if regions.exits is None else 2, n), struct("Site"))
        self._place(sites[:, 0], self._entries, regions.entries)
        if regions.exits is None:
            vertices = np.arange(n)
            is_tied_back = np.roll(regions.is_tied, 1, axis=1)
            sites["tied"][:, 0, :, 0] = np.where(regions.is_tied, np.roll(vertices, -1), vertices)
            sites["tied"][:, 0, :, 1] = np.where(is_tied_back, np.roll(vertices, 1), vertices)
        else:
            self._place(sites[:, 1], self._exits, regions.exits)

        # Each region is scaled for itself: as finely as its longest arc leaves room for.
        room = FAR.bit_length() - _SPARE_BITS - bit_lengths(regions.longest_arcs)
        finer_bits = room.clip(0, FINE_BITS)
        rulers = np.zeros(count, struct("Ruler"))
        for name, value in self._ruler.items():
            rulers[name] = value
        exits = regions.entries if regions.exits is None else regions.exits
        rulers["free_tail"] = self._free_vertices(exits)
        rulers["free_head"] = self._free_vertices(regions.entries)
        if self._is_whole:  # the metric's own rounding is part of the problem
            rulers["finer_bits"] = finer_bits
        else:
            rulers["factor"] *= 1 << finer_bits
            rulers["offset"] = 0
        prices = np.zeros((count, n), np.int64)
        if regions.prices is not None:
            prices = regions.prices >> (FINE_BITS - finer_bits[:, None])
        loaded = DeviceCosts(device, count, n, device.upload(sites), False, device.upload(rulers))
        return loaded, prices.clip(-FAR, FAR)

    def _place(self, sites: Array, points: Array, stops: Array) -> None:
        found = points.take(stops, axis=0, mode="clip")
        for axis, name in enumerate("xyz"):
            sites[name] = found[..., axis]

    def _free_vertices(self, stops: Array) -> Array:
        """Returns each region's vertex that stands for a path's open end, or else -1."""
        is_free = stops == self.stops
        return np.where(is_free.any(axis=1), is_free.argmax(axis=1), -1)


def of_points(source: Points, stops: Array, two_way: bool) -> Laid:
    """Lays out points. Two-way, a stop is left where it is entered."""
    metric = METRICS[source.metric]
    entries, exits = (metric.in_space(ends[:, stops]) for ends in (source.entries, source.exits))
    order = _along_a_curve(entries)
    entries = entries[order]
    exits = entries if two_way else exits[order]
    sides = np.maximum(entries.max(0), exits.max(0)) - np.minimum(entries.min(0), exits.min(0))
    factor = source.factor * metric.factor
    longest = 2 * factor * float(sides.sum())
    is_whole = metric.offset is not None and longest + 2 < FAR
    if metric.offset is not None and is_whole:
        # The rounding is the metric's own, and exact where the arithmetic is the same.
        is_same = metric.factor == 1 and not metric.slip and metric.offset < 1
        slip = _SLIP * (longest + 2) + factor * metric.slip
        scale = Scale()
        offset = metric.offset - (0 if is_same else slip)
    else:
        sampled = np.arange(1, len(stops), 1 + len(stops) // _SAMPLED_ARCS)
        short_arcs = factor * abs(entries[sampled] - entries[sampled - 1]).max(axis=1)
        unit = Fraction(2) ** max(unit_exponent(short_arcs, longest), -1000)
        scale = Scale(unit, rounded=True)
        factor = factor / float(unit)
        rounded_off = 0 if metric.offset is None else 1
        offset = -rounded_off / float(unit) - factor * metric.slip
        factor *= 1 - _SLIP
    space = PointSpace(entries, exits, metric.norm, float(factor), float(offset), is_whole)
    return Laid(space, scale, order)


def _along_a_curve(points: Array) -> Array:
    """Returns Morton's order, which keeps neighbours together in memory.

    It goes by each coordinate's rank, so that a point far out does not put the rest in one cell.
    """
    bits = np.arange(1024)
    spread = sum((bits >> bit & 1) << 3 * bit for bit in range(10))
    keys = np.zeros(len(points), np.int64)
    for shift, axis in enumerate(points.T):
        if axis.min() < axis.max():
            values, ranks = np.unique(axis, return_inverse=True)
            cells = (ranks << 20) // len(values)
            keys |= (np.take(spread, cells >> 10) << 30 | np.take(spread, cells & 1023)) << shift
    return np.argsort(keys, kind="stable")
