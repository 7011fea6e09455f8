"""This module holds the whole tour, and its regions as small problems of their own.

One-way, a region is some arcs of the tour. Without them it falls into paths, and each path is a
vertex of the small problem. Two-way, a region is some vertices, and the tour's way between two
of them through other regions is a fixed edge. Any tour of a region gives a tour of the whole.
"""

from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..._devices.native import host
from ..._model.spaces import FAR
from ..._model.spatial import SpatialModel

_SURCHARGE = FAR + 1
"""Where a tour is two-way, every edge that is not fixed pays this."""


class Region(NamedTuple):
    """A region's vertices are in the tour's order."""

    entries: Array
    exits: Array
    is_fixed: Array
    """This says whether each vertex must stay beside the next."""


class Tour:
    def __init__(self, model: SpatialModel, stops: Array) -> None:
        self._model = model
        self.stops = stops.astype(np.int32)
        self._n = len(stops)
        self._positions = np.empty(self._n, np.int32)
        self._positions[self.stops] = np.arange(self._n)
        self.units = model.units_of(self.stops)

    def at_longest_arcs(self, count: int) -> Array:
        """Returns the stops by which a region would take in the longest arcs."""
        heads = np.roll(self.stops, -1)
        keys = self._model.lengths(self.stops, heads).clip(0, 2**31) << 31 | np.arange(self._n)
        is_long = keys >= np.partition(keys, -count)[-count]
        ends = np.union1d(heads[is_long], self.stops[is_long & self._model.two_way])
        return np.asarray(ends[ends < self._model.stops])

    def cut_at(self, stops: Array) -> Array:
        """Returns these stops if the tour is two-way, and otherwise the tails of the arcs into
        them.

        A path's free end moves with the region that it is in.
        """
        model = self._model
        if not model.closed:
            at = int(self._positions[model.closing])
            beside = self.stops[[at - 1, (at + 1) % self._n] if model.two_way else [at - 1]]
            stops = np.insert(stops, 0, model.closing) if np.isin(beside, stops).any() else stops
        if model.two_way:
            return stops
        tails = self.stops[self._positions[stops] - 1]
        return np.asarray(tails[~model.is_fixed(tails, stops)])

    def are_apart(self, one: Array, other: Array) -> bool:
        """Returns whether one lies within a single stretch of the other, so that no changes to them
        can clash.
        """
        places = np.sort(self._positions[one])
        others = self._positions[other]
        stretches = np.searchsorted(places, [others, others + 1]) % len(places)
        return bool(stretches.min() == stretches.max())

    def region(self, stops: Array) -> Region:
        places = np.sort(self._positions[stops])
        tails = self.stops[places]
        onward = self.stops[(places + 1) % self._n]
        if not self._model.two_way:
            return Region(np.roll(onward, 1), tails, np.zeros(len(tails), bool))
        return Region(
            tails, tails, (onward != np.roll(tails, -1)) | self._model.is_fixed(tails, onward)
        )

    def fill(self, region: Region, reach: int, matrix: Array) -> None:
        model = self._model
        vertices = np.arange(len(matrix))
        base = _SURCHARGE if model.two_way else 0
        following = np.roll(vertices, -1)
        tails, heads = (np.where(ends < model.stops, ends, ends.min()) for ends in region[1::-1])
        model.space.among(tails, heads, reach, base, matrix)
        matrix[region.exits == model.closing] = matrix[:, region.entries == model.closing] = base
        present = self._lengths(region, vertices).clip(0, FAR)
        matrix[vertices, following] = np.where(region.is_fixed, 0, base + present)
        matrix[following[region.is_fixed], vertices[region.is_fixed]] = 0
        matrix[vertices, vertices] = 2**32 - 1

    def _lengths(self, region: Region, order: Array) -> Array:
        return self._model.lengths(region.exits[order], region.entries[np.roll(order, -1)])

    def adopt(self, region: Region, order: Array) -> None:
        """If that order of its vertices keeps the fixed edges, and is no dearer."""
        vertices = np.arange(len(order))
        place = np.argsort(order)
        apart = (np.roll(place, -1) - place)[region.is_fixed] % len(order)
        gain = int(self._lengths(region, vertices).sum() - self._lengths(region, order).sum())
        if gain < 0 or not np.isin(apart, (1, len(order) - 1)).all():
            return
        ends = np.column_stack((region.entries[order], region.exits[order])).reshape(-1)
        stops = ends[ends != np.roll(ends, 1)]
        host.reorder_stops(
            n=self._n, tour=self.stops, positions=self._positions, count=len(stops), stops=stops
        )
        self.units -= gain
