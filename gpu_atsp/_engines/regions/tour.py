"""This module holds the whole tour, and its regions as small problems of their own.

One-way, a region is some arcs of the tour. Without them it falls into paths, and each path is a
vertex of the small problem. Two-way, a region is some vertices, and the tour's way between two
of them through other regions ties them together. Any tour of a region gives a tour of the whole.
"""

from typing import NamedTuple

import numpy as np

from ..._common.arrays import least_of
from ..._common.types import Array, Units
from ..._devices.native import host
from ..._model.spaces.space import Regions
from ..._model.spatial import SpatialModel, total_of


class Cut(NamedTuple):
    """These are regions of a tour, with the position at which each of their vertices is left."""

    regions: Regions
    places: Array


class Tour:
    """A tour never changes, so it is the snapshot from which a sweep's regions are solved."""

    def __init__(self, model: SpatialModel, stops: Array, lengths: Units | None = None) -> None:
        self._model = model
        self.stops = stops.astype(np.int32, copy=False)
        self._n = len(stops)
        self._heads = np.roll(self.stops, -1)
        self._positions = np.empty(self._n, np.int32)
        self._positions[self.stops] = np.arange(self._n, dtype=np.int32)
        self._lengths = model.lengths(self.stops, self._heads) if lengths is None else lengths
        self._is_fixed = model.is_fixed(self.stops, self._heads)
        self.units = total_of(self._lengths)

    def at_longest_arcs(self, count: int) -> Array:
        """Returns the stops by which a region would take in the longest arcs."""
        is_long = least_of(-self._lengths, count)
        if not self._model.closed:  # a path's ends may be better somewhere else
            is_long[self._positions[self._model.closing] - np.arange(3) + 1 - self._n] = True
        ends = self._heads[is_long]
        if self._model.two_way:
            ends = np.union1d(ends, self.stops[is_long])
        return np.sort(ends[ends < self._model.stops])

    def cut(self, parts: list[Array], prices: Units | None) -> Cut:
        """Returns a region for each of these sets of stops. All get the size of the smallest."""
        two_way = self._model.two_way
        cuts = [self._places_of(stops) for stops in parts]
        size = min(map(len, cuts))
        places = np.sort([each[:size] for each in cuts], axis=1)
        exits = self.stops[places]
        if two_way:
            is_tied = (self._heads[places] != np.roll(exits, -1, axis=1)) | self._is_fixed[places]
            entries = exits
        else:
            is_tied = np.zeros(places.shape, bool)
            entries = np.roll(self._heads[places], 1, axis=1)
        longest = np.where(is_tied, 0, self._lengths[places]).max(axis=1, initial=0)
        if prices is not None:
            prices = prices[entries]
        return Cut(Regions(entries, None if two_way else exits, is_tied, longest, prices), places)

    def _places_of(self, stops: Array) -> Array:
        """Returns the stops' positions if the tour is two-way, and else those of their arcs in.

        A path's free end moves with the region that it is in.
        """
        model = self._model
        places = self._positions[stops]
        if not model.closed:
            closing = self._positions[model.closing]
            is_beside = places == (closing - 1) % self._n
            if model.two_way:
                is_beside |= places == (closing + 1) % self._n
            if is_beside.any():
                places = np.insert(places, 0, closing)
        if model.two_way:
            return places
        places = (places - 1) % self._n
        return np.asarray(places[~self._is_fixed[places]])

    def with_orders(self, cut: Cut, orders: Array, near: Array) -> "Tour":
        """Returns the tour in which the first regions have these orders. It is never dearer."""
        stops = np.empty_like(self.stops)
        lengths = np.empty_like(self._lengths)
        host.apply_sweep(
            space=self._model.space.handle,
            two_way=int(self._model.two_way),
            n=self._n,
            tour=self.stops,
            positions=self._positions,
            lengths=self._lengths,
            is_fixed=self._is_fixed.view(np.uint8),
            near=near,
            near_width=near.shape[1],
            regions=len(orders),
            size=orders.shape[1],
            places=cut.places,
            is_tied=cut.regions.is_tied.view(np.uint8),
            orders=orders,
            new_tour=stops,
            new_lengths=lengths,
        )
        return Tour(self._model, stops, lengths)
