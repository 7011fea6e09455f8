"""This module runs subgradient ascent on the 1-arborescence bound (kernels/host/ascent.cpp), for
any time limit.
"""

from time import perf_counter

import numpy as np

from .._common.types import Array, Tick
from .._devices.native import host
from .parameters import BoundParameters
from .pricing import Duals, Pricing

_VERTICES_PER_SLICE = 30_000


class Ascent:
    def __init__(
        self, pricing: Pricing, parameters: BoundParameters, seconds: float, tick: Tick
    ) -> None:
        """It ends after so many seconds, or after its iterations if they come first."""
        self._pricing = pricing
        self._parameters = parameters
        self._n = pricing.n
        self._tick = tick
        self._handle = host.new_ascent(n=self._n, root=0)
        host.scale_ascent(ascent=self._handle, moves=np.full(self._n, pricing.fixed_gap / self._n))
        self._add_arcs(*np.divmod(pricing.starting_arcs(parameters.ascent_arcs), self._n))
        self._started = perf_counter()
        self._seconds = seconds
        self._iterations = self._pricings = self._closing_passes = 0
        self._pricing_seconds = 0.0
        self.finished = False
        self.duals = pricing.duals
        """These are the duals that the ascent proposed last."""

    def step(self) -> None:
        """Does a short piece of work."""
        parameters = self._parameters
        elapsed = perf_counter() - self._started
        closing = parameters.closing_passes / 2 * self._pricing_seconds / max(1, self._pricings)
        progress = max(
            self._iterations / parameters.ascent_iterations, (elapsed + closing) / self._seconds
        )
        if progress >= 1:
            self._closing_passes += 1
            self.finished = not self._price() or self._closing_passes == parameters.closing_passes
            return
        step = parameters.first_step * (parameters.last_step / parameters.first_step) ** progress
        count = min(max(1, _VERTICES_PER_SLICE // self._n), parameters.iterations_per_pricing)
        host.ascend(
            ascent=self._handle,
            iterations=count,
            step=step,
            set_share=parameters.set_share,
            is_rough=False,
        )
        self._iterations += count
        due = self._iterations >= (self._pricings + 1) * parameters.iterations_per_pricing
        if due and self._pricing_seconds < parameters.pricing_share * elapsed:
            self._price()

    def _price(self) -> int:
        """Raises the bound, and adds the arcs that the duals undercharge. Returns how many."""
        n = self._n
        started = perf_counter()
        head_duals, tail_duals, penalties = (np.empty(n, np.int64) for _ in range(3))
        places = np.empty(n, np.uint16)
        intervals = np.empty((n, 2), np.uint16)
        sets = host.ascent_duals(
            ascent=self._handle,
            head_duals=head_duals,
            tail_duals=tail_duals,
            places=places,
            intervals=intervals,
            penalties=penalties,
        )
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
        host.add_ascent_arcs(
            ascent=self._handle, count=len(tails), tails=tails, heads=heads, costs=costs
        )
