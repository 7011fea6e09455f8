"""Steers the Lagrangian ascent of kernels/host/ascent.cpp, a bound for any time limit."""

import weakref
from time import perf_counter

import numpy as np

from .._common.types import Array, Tick
from .._devices.native import address, library
from .pricing import Duals, Pricing

_STARTING_ARCS = 8
# Steps shrink from the first to the last. A full one moves a vertex by its part of the gap.
_FIRST_STEP, _LAST_STEP = 1.0, 0.004
# More iterations than this gain next to nothing.
_ENOUGH_ITERATIONS = 2000
_VERTICES_PER_SLICE = 30_000
# Pricing looks at every arc, so it is done this often at most, and takes at most this share.
_ITERATIONS_PER_PRICING, _PRICING_SHARE = 20, 0.3
# The last prices may still undercharge some arcs, and each pass mends one for each vertex.
_CLOSING_PASSES = 6


class Ascent:
    def __init__(
        self, pricing: Pricing, seconds: float, tick: Tick, iterations: int = _ENOUGH_ITERATIONS
    ) -> None:
        """It ends after so many seconds or iterations, whichever come first."""
        self._pricing, self._n, self._tick = pricing, pricing.n, tick
        self._handle = library().new_ascent(self._n, int(pricing.fixed_gap))
        weakref.finalize(self, library().delete_ascent, self._handle)
        arcs = np.divmod(pricing.starting_arcs(_STARTING_ARCS), self._n)
        self._add_arcs(*arcs)
        self._started, self._seconds, self._enough = perf_counter(), seconds, iterations
        self._iterations = self._pricings = self._closing_passes = 0
        self._pricing_seconds = 0.0
        self.finished = False
        self.duals = pricing.duals
        """The last that it proposed."""

    def step(self) -> None:
        """A short piece of work."""
        elapsed = perf_counter() - self._started
        closing = _CLOSING_PASSES / 2 * self._pricing_seconds / max(1, self._pricings)
        progress = max(self._iterations / self._enough, (elapsed + closing) / self._seconds)
        if progress >= 1:
            self._closing_passes += 1
            self.finished = not self._price() or self._closing_passes == _CLOSING_PASSES
            return
        share = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        count = min(max(1, _VERTICES_PER_SLICE // self._n), _ITERATIONS_PER_PRICING)
        library().ascend(self._handle, count, int(share * 1e6))
        self._iterations += count
        due = self._iterations >= (self._pricings + 1) * _ITERATIONS_PER_PRICING
        if due and self._pricing_seconds < _PRICING_SHARE * elapsed:
            self._price()

    def _price(self) -> int:
        """Raises the bound, and adds the arcs that the duals undercharge. Returns how many."""
        n, started = self._n, perf_counter()
        head_duals, tail_duals, penalties = (np.empty(n, np.int64) for _ in range(3))
        places, intervals = np.empty(n, np.uint16), np.empty((n, 2), np.uint16)
        outputs: list[Array] = [head_duals, tail_duals, places, intervals, penalties]
        sets = library().ascent_duals(self._handle, *map(address, outputs))
        starts = np.arange(sets + 1, dtype=np.int32)
        self.duals = Duals(head_duals, places, starts, intervals[:sets], penalties[:sets])
        least, heads = self._pricing.price(self.duals, self._tick)
        tails = np.flatnonzero(least < tail_duals)
        self._add_arcs(tails, heads[tails].astype(np.int64))
        self._pricings += 1
        self._pricing_seconds += perf_counter() - started
        return len(tails)

    def _add_arcs(self, tails: Array, heads: Array) -> None:
        costs = self._pricing.fixed_costs(tails, heads)
        library().add_ascent_arcs(self._handle, len(tails), *map(address, (tails, heads, costs)))
