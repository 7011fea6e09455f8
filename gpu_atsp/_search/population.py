"""A population of tours that stays on the device: descent first, then generations of crossover."""

from typing import Any

import numpy as np

from .._common.types import Array, Tick, Units
from .._control.best import Best
from .._devices.base import DeviceArray
from .._problem.candidates import Candidates
from .._sampling.sampler import Sampler
from .guides import Guide

_COUNTERS_PER_VERTEX = 64  # as in kernels/arc_counts.cu
_ENTROPY_SCALE = 1 << 16
_VERTICES_MOVED_PER_LAUNCH = 10_000_000


class Population:
    def __init__(self, sampler: Sampler, name: str, first_run: int, size: int, tick: Tick) -> None:
        self._device = device = sampler.device
        self._matrix = sampler.costs
        self._n = sampler.n
        self._tick = tick
        self.size = size
        self._tours = device.zeros((size, self._n), np.uint16)
        self._costs = device.zeros(size, np.int64)
        self._counts: DeviceArray = None
        sampler.fill(name, first_run, self._tours, self._costs)
        self.costs: Units = device.download(self._costs)

    def tour(self, member: int) -> Array:
        return self._device.download(self._tours[member])

    def snapshot(self) -> list[Array]:
        """All that the kernels have written, for comparing devices."""
        written = (self._tours, self._costs, self._counts)
        return [self._device.download(array) for array in written if array is not None]

    def hand_in(self, best: Best) -> None:
        """Only a tour that beats the best so far leaves the device."""
        member = int(self.costs.argmin())
        if (units := int(self.costs[member])) < best.units:
            best.offer(self.tour(member), units)

    def replace(self, member: int, tour: Array, units: int) -> None:
        """Not between `prepare` and `breed`, whose counts would miss it."""
        self.costs[member] = units
        self._device.write(self._tours[member], tour)
        self._device.write(self._costs[member : member + 1], self.costs[member : member + 1])

    def descend(self, near: Candidates, most_moves: int | None = None) -> None:
        """Takes every tour to a local optimum, or makes only `most_moves` moves in each."""
        device, n = self._device, self._n
        unfinished = device.zeros(self.size, np.uint8)
        kernel = device.kernel(
            "descend",
            n,
            **self._matrix_and(near),
            most_moves=most_moves or _VERTICES_MOVED_PER_LAUNCH // n,
            tours=self._tours,
            tour_costs=self._costs,
            all_settled=device.zeros((self.size, n), np.uint8),
            unfinished=unfinished,
        )
        kernel.run(self.size, self._tick)
        while most_moves is None and device.download(unfinished).any():
            self._tick()
            kernel.run(self.size, self._tick)
        self.costs = device.download(self._costs)

    def prepare(self, guide: Guide, seed: int) -> None:
        """Counts the population's arcs and sets up the crossover."""
        device, n = self._device, self._n
        self._next_tours: DeviceArray = device.zeros((self.size, n), np.uint16)
        self._counts = device.zeros(n * _COUNTERS_PER_VERTEX, np.int32)
        self._next_counts: DeviceArray = device.zeros(n * _COUNTERS_PER_VERTEX, np.int32)
        device.kernel(
            "count_arcs", n, two_way=guide.two_way, tours=self._tours, counts=self._counts
        ).run(self.size, self._tick)
        self._crossover = device.kernel(
            "crossover",
            n,
            **self._matrix_and(guide.for_merging),
            slack=guide.slack,
            two_way=guide.two_way,
            size=self.size,
            seed=seed,
            entropy_steps=device.upload(_entropy_steps(2 * self.size + 1)),
            tour_costs=self._costs,
        )

    def breed(self, generation: int, grow: bool) -> None:
        """With `grow`, children may take whole knots of alternating cycles."""
        self._device.copy(self._next_counts, self._counts)
        self._crossover.set(
            generation=generation,
            grow=grow,
            tours=self._tours,
            counts=self._counts,
            next_tours=self._next_tours,
            next_counts=self._next_counts,
        )
        self._crossover.run(self.size, self._tick)
        self._tours, self._next_tours = self._next_tours, self._tours
        self._counts, self._next_counts = self._next_counts, self._counts
        self.costs = self._device.download(self._costs)

    def _matrix_and(self, near: Candidates) -> dict[str, Any]:
        return {
            "costs": self._matrix,
            "width": near.heads.shape[1],
            "near_heads": self._device.upload(near.heads),
            "near_priced": self._device.upload(near.priced),
            "prices": self._device.upload(near.prices),
        }


def _entropy_steps(most: int) -> Array:
    """How much c·ln c grows as the count c rises to each index."""
    counts = np.arange(1, most + 1)
    totals = (counts * np.log(counts) * _ENTROPY_SCALE).astype(np.int64)
    steps = np.zeros(most + 1, np.int32)
    steps[2:] = totals[1:] - totals[:-1]
    return steps
