"""This module computes Held and Karp's bound for symmetric costs (kernels/trees)."""

from collections.abc import Iterator

import numpy as np

from ...._common.types import Array, Tick, Units
from ...._devices.native import host
from ...._model.control.certificate import Certificate
from ...._model.spaces.space import FINE_BITS, Neighbours
from ...._model.spatial import SpatialModel
from .ascent import Ascent

# Each sample for far edges has one in so many of the last one's stops, with so many edges each.
_THINNING = 12
_FAR_EDGES = 5


class TreeAscent(Ascent):
    """For reversible strokes, it first raises the bound by their moats."""

    def __init__(
        self,
        model: SpatialModel,
        near: Neighbours,
        tour: Array,
        certificate: Certificate | None,
        tick: Tick,
    ) -> None:
        super().__init__(certificate)
        self._model = model
        self._space = model.space.twin(model.space.threads)
        tied = [end for end in (model.first, model.last) if end is not None]
        if model.closed and model.mates is not None:
            tied = [int(model.mates[0])]
        self._handle = host.new_tree_ascent(
            space=self._space.handle,
            closed=int(model.closed),
            tied_count=len(tied),
            tied=np.array(tied, np.int32),
            spacings=_spacings(model, near),
        )
        if model.mates is not None:
            tails = np.flatnonzero(np.arange(model.stops) < model.mates).astype(np.int32)
            self._add(tails, model.mates[tails], np.zeros(len(tails), np.int64), are_forced=True)
        edges = self._near_edges(near, tour)
        self._add(*edges, are_forced=False)
        for far in self._far_edges(tick):
            self._add(*far, are_forced=False)
        if model.mates is not None and certificate is not None:
            tails, heads, lengths = edges
            moats = host.moat_bound(
                space=self._space.handle,
                closed=int(model.closed),
                mates=model.mates,
                count=len(tails),
                tails=tails,
                heads=heads,
                lengths=lengths,
            )
            certificate.raise_bound(moats)

    def _near_edges(self, near: Neighbours, tour: Array) -> tuple[Array, Array, Units]:
        """Returns each edge to a neighbour once, and those of the tour, which connect them."""
        model = self._model
        tails = np.empty(near.heads.size + model.stops, np.int32)
        heads = np.empty_like(tails)
        count = host.list_edges(
            n=model.stops,
            near=near.heads,
            near_width=near.heads.shape[1],
            tour=tour[tour < model.stops],
            tails=tails,
            heads=heads,
        )
        return tails[:count], heads[:count], self._space.lengths(tails[:count], heads[:count])

    def _far_edges(self, tick: Tick) -> Iterator[tuple[Array, Array, Units]]:
        """Yields edges among ever thinner samples. They keep distant prices from drifting apart."""
        stops = np.arange(self._model.stops, dtype=np.int32)
        while len(stops := stops[::_THINNING].copy()) > 1:
            heads, lengths = self._space.nearest(
                stops, stops, min(_FAR_EDGES, len(stops) - 1), tick
            )
            yield stops.repeat(heads.shape[1]), heads.reshape(-1), lengths.reshape(-1)

    def _add(self, tails: Array, heads: Array, lengths: Units, are_forced: bool) -> None:
        host.add_tree_edges(
            ascent=self._handle,
            count=len(tails),
            tails=tails,
            heads=heads,
            lengths=lengths,
            are_forced=int(are_forced),
        )

    def _step(self, step: float, cluster_share: float) -> int:
        return int(host.climb_tree(ascent=self._handle, step=step, cluster_share=cluster_share))

    def _bound_over_all_pairs(self, tick: Tick) -> int:
        while (bound := host.certify_tree(ascent=self._handle)) < 0:
            tick()
        return int(bound)

    def prices(self) -> Units:
        prices = np.zeros(self._model.size, np.int64)
        host.tree_prices(ascent=self._handle, prices=prices)
        return prices


def _spacings(model: SpatialModel, near: Neighbours) -> Array:
    """Returns how far each stop's price moves in a full step, in fine units."""
    is_real = near.heads != np.arange(model.stops)[:, None]
    reaches = (near.lengths * is_real).max(axis=1).astype(float)
    typical = np.median(reaches[reaches > 0]) if reaches.any() else 1
    return np.asarray((reaches + typical / 8) * 2**FINE_BITS / near.heads.shape[1])
