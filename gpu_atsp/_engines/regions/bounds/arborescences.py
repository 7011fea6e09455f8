"""This module computes Held and Karp's bound for one-way costs (kernels/host/ascent.cpp)."""

from itertools import count

import numpy as np

from ...._common.types import Array, Tick, Units
from ...._devices.native import host
from ...._model.control.certificate import Certificate
from ...._model.spaces.space import FINE_BITS, Neighbours
from ...._model.spatial import SpatialModel
from .ascent import Ascent

_FINE = 1 << FINE_BITS
# Each vertex has so many arcs at first. Certifying adds those that are missing.
_ARCS = 5
# The other steps are rough, and three times as quick.
_STEPS_PER_FULL_STEP = 9


class ArborescenceAscent(Ascent):
    """It starts on the nearest arcs, on the tour's, so that every set has a way out, and on a
    path's free ones, which the space lacks.
    """

    def __init__(
        self, model: SpatialModel, near: Neighbours, tour: Array, certificate: Certificate | None
    ) -> None:
        super().__init__(certificate)
        self._steps = count()
        self._size = model.size
        self._space = model.space.twin(1)
        self._handle = host.new_ascent(n=model.size, root=0 if model.closed else model.closing)
        stops = np.arange(model.stops, dtype=np.int32)
        nearest = near.heads[:, :_ARCS]
        is_real = nearest != stops[:, None]
        lengths = near.lengths[:, :_ARCS] * is_real
        self._add(np.nonzero(is_real)[0], nearest[is_real], lengths[is_real])

        heads = np.roll(tour, -1)
        is_travelled = (tour != model.closing) & (heads != model.closing)
        tails = tour[is_travelled]
        heads = heads[is_travelled]
        present = self._space.lengths(tails, heads)
        is_new = (nearest[tails] != heads[:, None]).all(axis=1)
        self._add(tails[is_new], heads[is_new], present[is_new])

        spacings = lengths.max(axis=1).astype(float)
        if not model.closed:
            firsts = stops if model.first is None else stops[[model.first]]
            lasts = stops if model.last is None else stops[[model.last]]
            self._add(np.full_like(firsts, model.closing), firsts, np.zeros_like(firsts))
            self._add(lasts, np.full_like(lasts, model.closing), np.zeros_like(lasts))
            # A path's end has to be priced above the longest arc that it might stand in for.
            spacings = np.append(spacings, present.max() / 4)
        spacings += np.median(spacings) / 8 + 1 / 8
        host.scale_ascent(ascent=self._handle, moves=_FINE * spacings / _ARCS)

    def _add(self, tails: Array, heads: Array, lengths: Array) -> None:
        host.add_ascent_arcs(
            ascent=self._handle,
            count=len(tails),
            tails=tails.astype(np.int64),
            heads=heads.astype(np.int64),
            costs=_FINE * lengths.astype(np.int64),
        )

    def _step(self, step: float, cluster_share: float) -> int:
        is_rough = next(self._steps) % _STEPS_PER_FULL_STEP > 0
        fine = host.ascend(
            ascent=self._handle, iterations=1, step=step, set_share=cluster_share, is_rough=is_rough
        )
        return int(fine // _FINE)

    def _bound_over_all_pairs(self, tick: Tick) -> int:
        fine = host.certify_ascent(ascent=self._handle, space=self._space.handle)
        return max(0, int(-(-fine // _FINE)))

    def prices(self) -> Units:
        prices = np.empty(self._size, np.int64)
        host.ascent_prices(ascent=self._handle, space=self._space.handle, prices=prices)
        return prices
