"""Drives the paper's sampler: transforms the costs, launches batches and reduces them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._common.types import Array, Tick
from ..._devices.base import Device, DeviceArray, Kernel
from ..._model.candidates import DeviceMatrix
from ..._model.model import Model

_WEIGHT_BITS = 31
_ROWS_PER_BLOCK = 64
_LARGEST_BATCH = 1 << 22
# Runs that pause give no winner until their whole batch has ended.
_MOST_WORK_PER_BATCH = 1 << 40


class ArcCosts(NamedTuple):
    """This is all that the sampler needs of a model, and so all that is sent to a cluster."""

    matrix: Array
    largest: int
    shift: int
    """So many units were taken off each arc, if that is positive."""

    @classmethod
    def of(cls, model: Model) -> "ArcCosts":
        return cls(model.matrix, model.largest, max(0, model.scale.shift // model.scale.unit))


class Winner(NamedTuple):
    units: int
    run: int
    """This is the first run to reach that cost."""
    out_of: int


class Weights:
    """The weights are (1 + η)·c_max − c, scaled by a power of two to fill 31 bits.

    Their row and column sums are kept too.
    """

    def __init__(self, matrix: DeviceMatrix, costs: ArcCosts, eta: float, tick: Tick) -> None:
        device = matrix.device
        n = matrix.n
        # Only negative costs are shifted in the paper's law, so put back a positive shift.
        largest = costs.largest + costs.shift
        above, below = eta.as_integer_ratio()
        bits = _WEIGHT_BITS - (costs.largest + largest * above // below).bit_length()
        shift = max(bits, 0)
        dropped_bits = min(max(-bits, 0), 63)
        margin = round(Fraction(largest * above << shift, below << shift - bits))

        self.top_level = costs.largest >> dropped_bits
        levels = matrix.cells
        if dropped_bits:
            device.reserve(4 * n * n)
            levels = device.zeros((n, n), np.uint32)
            coarsen = device.kernel("coarse_levels", n, **matrix.arguments, levels=levels)
            coarsen.set(largest=costs.largest, dropped_bits=dropped_bits)
            coarsen.run(n, tick)
        totals = {name: device.zeros(n, np.int64) for name in ("row_totals", "column_totals")}
        add_up = device.kernel("level_totals", n, levels=levels, band=_ROWS_PER_BLOCK, **totals)
        add_up.run(-(-n // _ROWS_PER_BLOCK), tick)
        rows, columns = map(device.download, totals.values())

        if not margin and rows.min() == (n - 1) * self.top_level:
            # Equal costs and η = 0 leave no weight, so we sample uniformly.
            margin = 1
            shift = 0
        top_weight = (self.top_level << shift) + margin
        self.arguments = {"levels": levels, "top_weight": top_weight, "shift": shift}
        self.row_sums = (n - 1) * top_weight - (rows << shift)
        self.column_sums = (n - 1) * top_weight - (columns << shift)
        savings = costs.largest - costs.matrix[:, 0].astype(np.int64)
        self.to_start = (savings >> dropped_bits << shift) + margin
        self.to_start[0] = 0


class Sampler:
    """Any run can be drawn again from its number, so a batch need only return costs."""

    def __init__(self, device: Device, costs: ArcCosts, eta: float, seed: int, tick: Tick) -> None:
        self.device = device
        self.n = len(costs.matrix)
        self.matrix = DeviceMatrix(device, costs.matrix)
        self._seed = seed
        self._tick = tick
        self._weights = Weights(self.matrix, costs, eta, tick)
        self._kernels: dict[str, Kernel] = {}

    def fill(self, sampler: str, runs: range, tours: DeviceArray, costs: DeviceArray) -> None:
        """Draws each run into a row of `tours`."""
        kernel = self._kernel(sampler)
        kernel.set(first_run=runs.start, tour_costs=costs, tours=tours)
        kernel.run(len(runs), self._tick)

    def tour(self, sampler: str, run: int) -> Array:
        tours = self.device.zeros((1, self.n), np.uint16)
        self.fill(sampler, range(run, run + 1), tours, self.device.zeros(1, np.int64))
        return np.asarray(self.device.download(tours)[0])

    def winners(self, sampler: str, runs: range) -> Iterator[Winner]:
        """Yields the winner of each launch."""
        if not runs:
            return
        device = self.device
        kernel = self._kernel(sampler)
        most = min(len(runs), _LARGEST_BATCH, _MOST_WORK_PER_BATCH // kernel.job_work)
        costs = device.batch(most, 1, np.int64)
        winner = device.zeros(2, np.int64)
        reduce = device.kernel("cheapest", len(costs), tour_costs=costs, winner=winner)
        while runs:
            kernel.set(first_run=runs.start, tour_costs=costs, tours=None)
            while not (done := kernel.launch(min(len(runs), len(costs)))):
                self._tick()
            reduce.set(n=done)
            reduce.launch(1)
            cost, index = device.download(winner).tolist()
            yield Winner(cost, runs.start + index, done)
            runs = runs[done:]

    def _kernel(self, sampler: str) -> Kernel:
        if sampler not in self._kernels:
            device = self.device
            weights = self._weights
            self._kernels[sampler] = kernel = device.kernel(
                sampler.replace("-", "_"),
                self.n,
                **self.matrix.arguments | weights.arguments,
                total_weight=int(weights.row_sums.sum()),
                seed=self._seed,
            )
            if sampler == "class-sums":
                kernel.set(
                    first_entering=device.upload(weights.column_sums + weights.to_start),
                    sums_fit_32_bits=self.n * weights.top_level < 1 << 32,
                )
            else:
                kernel.set(row_starts=device.upload(weights.row_sums.cumsum() - weights.row_sums))
        return self._kernels[sampler]
