"""Drives the paper's sampler: transforms the costs, launches batches and reduces them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._common.limits import bands
from .._common.types import Array, Tick
from .._devices.base import Device, DeviceArray, Kernel
from .._problem.costs import IntegerCosts

_WEIGHT_BITS = 31
_LARGEST_BATCH = 1 << 22


class Winner(NamedTuple):
    units: int
    run: int
    """The first to reach that cost."""
    out_of: int


def paper_weights(costs: IntegerCosts, eta: float, tick: Tick) -> tuple[Array, Array, Array]:
    """(1 + η)·c_max − c, scaled by a power of two to fill 31 bits; its row and column sums."""
    # Only negative costs are shifted in the paper's law, so put back a positive shift.
    largest = costs.largest + max(0, costs.shift // costs.unit)
    above, below = eta.as_integer_ratio()
    bits = _WEIGHT_BITS - (costs.largest + largest * above // below).bit_length()
    margin = round(largest * above * Fraction(2) ** bits / below)

    n = len(costs.matrix)
    weights = np.empty((n, n), np.uint32)
    row_sums, column_sums = np.empty(n, np.int64), np.zeros(n, np.int64)
    for rows in bands(n):
        if rows.start:
            tick()
        band = costs.largest - costs.matrix[rows]
        if bits >= 0:
            band <<= bits
        else:
            band >>= min(-bits, 63)
        band += margin
        band.reshape(-1)[rows.start :: n + 1] = 0
        weights[rows] = band
        row_sums[rows] = band.sum(axis=1)
        column_sums += band.sum(axis=0)
    return weights, row_sums, column_sums


class Sampler:
    """Any run can be drawn again from its number, so a batch need only return costs."""

    def __init__(
        self, device: Device, costs: IntegerCosts, eta: float, seed: int, tick: Tick
    ) -> None:
        self.device = device
        self.n = len(costs.matrix)
        self._seed = seed
        self._tick = tick
        device.reserve(12 * self.n**2)
        weights, self._row_sums, self._column_sums = paper_weights(costs, eta, tick)
        if not self._row_sums.any():  # equal costs and η = 0 leave no weight: sample uniformly
            weights = 1 - np.eye(self.n, dtype=np.uint32)
            self._row_sums = self._column_sums = np.full(self.n, self.n - 1)
        self._to_start = weights[:, 0].copy()
        self.costs = device.upload(costs.matrix)
        self._weights = device.upload(weights)
        self._kernels: dict[str, Kernel] = {}

    def fill(self, sampler: str, first_run: int, tours: DeviceArray, costs: DeviceArray) -> None:
        """Draws one run into each row of `tours`."""
        kernel = self._kernel(sampler)
        kernel.set(first_run=first_run, tour_costs=costs, tours=tours)
        kernel.run(len(tours), self._tick)

    def tour(self, sampler: str, run: int) -> Array:
        tours = self.device.zeros((1, self.n), np.uint16)
        self.fill(sampler, run, tours, self.device.zeros(1, np.int64))
        return np.asarray(self.device.download(tours)[0])

    def winners(self, sampler: str, runs: range) -> Iterator[Winner]:
        """One for each launch."""
        if not runs:
            return
        device, kernel = self.device, self._kernel(sampler)
        costs = device.batch(min(len(runs), _LARGEST_BATCH), 1, np.int64)
        winner = device.zeros(2, np.int64)
        reduce = device.kernel("cheapest", len(costs), tour_costs=costs, winner=winner)
        while runs:
            kernel.set(first_run=runs.start, tour_costs=costs, tours=None)
            done = kernel.launch(min(len(runs), len(costs)))
            reduce.set(n=done)
            reduce.launch(1)
            cost, index = device.download(winner).tolist()
            yield Winner(cost, runs.start + index, done)
            runs = runs[done:]

    def _kernel(self, sampler: str) -> Kernel:
        if sampler not in self._kernels:
            if sampler == "class-sums":
                sums = {"first_entering": self._column_sums + self._to_start}
            else:
                sums = {"row_starts": self._row_sums.cumsum() - self._row_sums}
            self._kernels[sampler] = self.device.kernel(
                sampler.replace("-", "_"),
                self.n,
                costs=self.costs,
                weights=self._weights,
                total_weight=int(self._row_sums.sum()),
                seed=self._seed,
                **{name: self.device.upload(values) for name, values in sums.items()},
            )
        return self._kernels[sampler]
