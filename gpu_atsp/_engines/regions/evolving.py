"""This module runs the search on a chunk of a sweep's regions, which share each launch.

A region's answer depends on the sweep's seed and its number, and not on the chunk that it is in.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.base import Device
from ..._devices.declarations import constant
from ..._model.candidates import WIDTH, Candidates, DeviceCosts
from ..._model.spaces.space import Regions, Space
from ..search.eax import Stage
from ..search.population import Population

_QUEUED = 3
# The generations that it takes to make a population.
_START = 10
# The auction's bids rise by a typical step times these powers of two.
_AUCTION_SCALES = (2, 0, -2, -4)
_LATE_GENERATIONS = 1 << 20


@dataclass(frozen=True)
class Chunk:
    """A chunk is some consecutive regions of a sweep."""

    regions: Regions
    first: int
    """This is the number of its first region within the sweep."""
    population: int
    """A population of one only descends."""
    seed: int

    @property
    def count(self) -> int:
        return len(self.regions.entries)

    @property
    def size(self) -> int:
        return int(self.regions.entries.shape[1])

    def part(self, start: int, count: int) -> "Chunk":
        rows = self.regions.rows(slice(start, start + count))
        return replace(self, regions=rows, first=self.first + start)


class Solved(NamedTuple):
    orders: Array
    work: int
    """This counts vertices times tours times generations."""


class RegionSolver:
    def __init__(
        self, space: Space, device: Device, tick: Tick, generations: float = math.inf
    ) -> None:
        """A stage of breeding ends after `generations`, if not before."""
        self._generations = generations
        self._space = space
        self._device = device
        self._tick = tick
        self._load = space.loader(device, tick)

    def regions_that_fit(self, chunk: Chunk) -> int:
        searching = 10 * WIDTH + 4 * constant("COUNTERS_PER_VERTEX") + 2 * chunk.population
        region_bytes = chunk.size * (searching + self._space.bytes_per_vertex(chunk.size))
        return max(1, self._device.chunk_bytes // region_bytes)

    def solve(self, chunk: Chunk) -> Solved:
        """Returns the best order of each region, in as few launches as memory allows."""
        most = self.regions_that_fit(chunk)
        parts = [self._solve(chunk.part(at, most)) for at in range(0, chunk.count, most)]
        return Solved(np.concatenate([x.orders for x in parts]), sum(x.work for x in parts))

    def _solve(self, chunk: Chunk) -> Solved:
        tick = self._tick
        two_way = chunk.regions.exits is None
        costs, prices = self._load(chunk.regions)
        near = Candidates(costs, prices, tick, two_way, chunk.seed % 2**32)
        population = Population(costs, chunk.population, tick)
        if chunk.population == 1:
            population.fill(np.arange(costs.n))
            population.improve(near)
            return Solved(population.tours(), 0)

        if not two_way:
            self._price_by_auction(costs, near, prices)
        self._device.kernel(
            "shuffle_tours",
            costs.n,
            seed=chunk.seed,
            first_run=chunk.first * chunk.population,
            tours=population.device_tours,
        ).run(population.total, tick)
        population.make_greedy(near)
        population.improve(near)
        early = self._bred(Stage(population, near, False, chunk.seed, 0, in_regions=True))
        # The present tour joins when it can no longer crowd out new ideas.
        self._device.kernel(
            "admit_present",
            costs.n,
            **costs.arguments,
            rulers=costs.rulers,
            two_way=two_way,
            size=chunk.population,
            tours=population.device_tours,
            tour_costs=population.device_costs,
        ).run(costs.count, tick)
        late = self._bred(
            Stage(population, near, True, chunk.seed, _LATE_GENERATIONS, in_regions=True)
        )
        generations = _START * costs.count + early.all_generations + late.all_generations
        return Solved(late.best_tours(), generations * chunk.population * costs.n)

    def _bred(self, stage: Stage) -> Stage:
        while not stage.over and stage.generations < self._generations:
            self._tick()
            stage.breed(int(min(_QUEUED, self._generations)))
        return stage

    def _price_by_auction(self, costs: DeviceCosts, near: Candidates, given: Units) -> None:
        """Ranks the candidates by the assignment's prices, without which EAX is far slower."""
        prices = self._device.zeros((costs.count, costs.n), np.int64)
        self._device.write(prices, given)
        listed = {name: near.arguments[name] for name in ("rulers", "near_heads", "near_lengths")}
        listed["listed"] = near.arguments["prices"]
        auction = self._device.kernel(
            "auction_round", costs.n, **costs.arguments, **listed, step=near.step, prices=prices
        )
        for scale in _AUCTION_SCALES:
            auction.set(scale=scale)
            auction.run(costs.count, self._tick)
        near.list_by(prices)
