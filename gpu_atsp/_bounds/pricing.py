"""Turns any duals into a rigorous bound, by pricing every arc under them in integers.

The LP and the subgradient ascent only propose duals, from a few arcs a vertex. So the bound holds
whatever they propose, and whenever their work stops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common.limits import bands
from .._common.types import Array, Tick, Units
from .._devices.base import Kernel
from .._model.candidates import Candidates, DeviceMatrix
from .assignment import Assignment

# The gap between the assignment and a tour becomes about this many bits of fixed point.
_FIXED_BITS = 44


class Duals(NamedTuple):
    """These are the duals as kernels/bounds/pricing.cu takes them."""

    head_duals: Units
    places: Array
    starts: Array
    intervals: Array
    penalties: Units

    def constant(self) -> int:
        """Returns the duals' own part of the bound.

        A tour enters each head once, and has at most |S| - 1 arcs in a set S.
        """
        covered = np.append(0, np.diff(self.intervals.astype(np.int64)).cumsum())
        room = (np.diff(covered[self.starts]) - 1).tolist()
        refund = sum(map(int.__mul__, self.penalties.tolist(), room))
        return int(sum(self.head_duals.tolist()) - refund)

    def nested_sets(self, chosen: slice) -> Array:
        """Returns a row of flags for each chosen set, where every set is one interval."""
        first, stop = self.intervals[chosen].T[:, :, None]
        return np.asarray((first <= self.places) & (self.places < stop))


class Pricing:
    def __init__(
        self, costs: Array, matrix: DeviceMatrix, assignment: Assignment, tour: Array, tick: Tick
    ) -> None:
        self.costs = costs
        self.assignment = assignment
        self.n = len(costs)
        self._matrix = matrix
        self._near = Candidates(matrix, assignment.head_prices, tick).heads()[:, : self.n - 1]
        self._next_in_tour = np.empty(self.n, np.intp)
        self._next_in_tour[tour] = np.roll(tour, -1)
        self.places = tour.argsort().astype(np.uint16)
        """Vertices are placed in a good tour's order, since the sets that matter are a few
        intervals of it.
        """
        # Clipping dearer arcs to this only lowers costs, and keeps huge ones from HiGHS.
        self._ceiling = int(self.reduced_costs(np.arange(self.n), self._next_in_tour).sum()) + 1
        self.bits = _FIXED_BITS - self._ceiling.bit_length()

        self.fixed_gap = self._ceiling * 2.0**self.bits

        self.bound = assignment.cost
        self.duals = self.duals_of(np.zeros(self.n, np.int64), np.empty((0, self.n), bool), [])
        self.fixed_bound = 0
        """The `duals` prove so much above the assignment, in units of 2^-bits."""

    def starting_arcs(self, width: int) -> Array:
        """Returns the flat indices of each vertex's best arcs, and those of the assignment and the
        tour.
        """
        return self._with_tours(self._near[:, :width])

    def arcs_favoured_by(self, duals: Duals, width: int, tick: Tick) -> Array:
        """Returns such indices for the arcs that the duals price lowest."""
        best = [
            np.argpartition(band, width, axis=1)[:, :width].copy()
            for _, band in self.surcharges(tick, duals)
        ]
        return self._with_tours(np.vstack(best))

    def _with_tours(self, best_heads: Array) -> Array:
        heads = (best_heads, self.assignment.successors, self._next_in_tour)
        cells = np.sort(np.arange(self.n)[:, None] * self.n + np.column_stack(heads), axis=None)
        return np.asarray(cells[np.diff(cells, prepend=-1) > 0])

    def reduced_costs(self, tails: Array, heads: Array) -> Units:
        """Returns the reduced costs against the assignment.

        A tour's add up to its cost above that bound.
        """
        prices = self.assignment.tail_prices[tails] + self.assignment.head_prices[heads]
        return np.asarray(self.costs[tails, heads] - prices)

    def fixed_costs(self, tails: Array, heads: Array) -> Units:
        clipped = np.minimum(self.reduced_costs(tails, heads), self._ceiling)
        return clipped >> -self.bits if self.bits < 0 else clipped << self.bits

    def duals_of(self, head_duals: Units, sets: Array, penalties: Units | list[int]) -> Duals:
        """Returns the duals for the kernel, given a row of flags for each set."""
        padded = np.zeros((len(sets), self.n + 2), bool)
        padded[:, 1 + self.places] = sets
        of_set, edges = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), self.n + 1)
        starts = np.searchsorted(of_set[::2], np.arange(len(sets) + 1)).astype(np.int32)
        intervals = edges.astype(np.uint16).reshape(-1, 2)
        return Duals(head_duals, self.places, starts, intervals, np.asarray(penalties, np.int64))

    def price(self, duals: Duals, tick: Tick) -> tuple[Units, Array]:
        """Raises the bound to what the duals prove. Returns each tail's least price and head."""
        kernel = self._kernel(duals)
        kernel.run(self.n, tick)
        download = self._matrix.device.download
        least, heads = (download(kernel.arguments[name]) for name in ("least", "best_heads"))
        proved = duals.constant() + sum(least.tolist())
        if proved > self.fixed_bound:
            self.fixed_bound = proved
            self.duals = duals
            above = proved << -self.bits if self.bits < 0 else -(-proved >> self.bits)
            self.bound = self.assignment.cost + above
        return least, heads

    def surcharges(self, tick: Tick, duals: Duals | None = None) -> Iterator[tuple[slice, Units]]:
        """Yields, by bands, the least that a tour with each arc costs beyond what the
        duals prove.
        """
        kernel = self._kernel(duals or self.duals)
        device = self._matrix.device
        for rows in bands(self.n):
            tick()
            band = device.zeros((rows.stop - rows.start, self.n), np.int64)
            kernel.set(first_row=rows.start, band=band)
            kernel.run(rows.stop, tick, rows.start)
            least = device.download(kernel.arguments["least"])[rows, None]
            yield rows, device.download(band) - least

    def _kernel(self, duals: Duals) -> Kernel:
        device = self._matrix.device
        prices = self.assignment
        arrays = {"tail_prices": prices.tail_prices, "head_prices": prices.head_prices}
        return device.kernel(
            "price_rows",
            self.n,
            **self._matrix.arguments,
            **{name: device.upload(array) for name, array in (arrays | duals._asdict()).items()},
            ceiling=self._ceiling,
            bits=self.bits,
            sets=len(duals.penalties),
            least=device.zeros(self.n, np.int64),
            best_heads=device.zeros(self.n, np.uint16),
            first_row=0,
            band=None,
        )
