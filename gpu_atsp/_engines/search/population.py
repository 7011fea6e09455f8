"""This module holds a population of tours that stays on the device: drawn, made greedy and taken to
local optima.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.base import Kernel
from ..._model.candidates import Candidates, DeviceCosts
from ..._model.control.best import Best
from ..sampling.sampler import Sampler


class Fittest(NamedTuple):
    tour: Array
    units: int

    @classmethod
    def of(cls, best: Best) -> "Fittest":
        assert best.tour is not None
        return cls(best.tour, best.tour_units)


class Population:
    def __init__(self, matrix: DeviceCosts, size: int, tick: Tick) -> None:
        self.device = matrix.device
        self.n = matrix.n
        self.size = size
        self.tick = tick
        self.matrices = matrix.count
        """Each of the matrices has `size` tours."""
        self.device_tours = matrix.device.zeros((self.total, matrix.n), np.uint16)
        self.device_costs = matrix.device.zeros(self.total, np.int64)
        self._local_search: tuple[Candidates, Kernel] | None = None

    @property
    def total(self) -> int:
        return int(self.matrices * self.size)

    def tours(self) -> Array:
        return self.device.download(self.device_tours)[: self.total]

    def costs(self) -> Units:
        return self.device.download(self.device_costs)[: self.total]

    def fittest(self) -> Fittest:
        return self._fittest_by(self.costs())

    def hand_in(self, best: Best) -> None:
        """Fetches the tours only if one is better, since a GPU waits at each download."""
        if (costs := self.costs()).min() < best.units:
            best.offer(*self._fittest_by(costs))

    def _fittest_by(self, costs: Units) -> Fittest:
        member = int(costs.argmin())
        return Fittest(self.tours()[member].copy(), int(costs[member]))

    def fill(self, tour: Array) -> None:
        """Makes every tour a copy of one. Their costs are not known until `improve`."""
        self.device.write(self.device_tours, np.tile(tour.astype(np.uint16), (self.total, 1)))

    def draw(self, sampler: Sampler, name: str, first_run: int) -> None:
        sampler.fill(
            name, range(first_run, first_run + self.size), self.device_tours, self.device_costs
        )

    def make_greedy(self, near: Candidates) -> None:
        """Turns each sample into a greedy tour. Their costs are not known until `improve`."""
        self.device.kernel(
            "greedy_tours",
            self.n,
            **near.arguments,
            step=near.step,
            size=self.size,
            tours=self.device_tours,
        ).run(self.total, self.tick)

    def replace(self, members: Iterable[int], newcomers: Iterable[tuple[Array, int]]) -> None:
        """Replaces some members. It must not be called within a stage, whose counts
        would miss it.
        """
        tours, costs = map(self.device.download, (self.device_tours, self.device_costs))
        for member, newcomer in zip(members, newcomers, strict=False):
            tours[member], costs[member] = newcomer
        self.device.write(self.device_tours, tours)
        self.device.write(self.device_costs, costs)

    def improve(
        self, near: Candidates, kicks: int = 0, salt: int = 0, most_moves: int = -1
    ) -> None:
        """Takes every tour to a local optimum and kicks it, or makes only `most_moves` moves."""
        if self._local_search is None or self._local_search[0] is not near:
            kernel = self.device.kernel(
                "local_search",
                self.n,
                **near.arguments,
                step=near.step,
                size=self.size,
                tours=self.device_tours,
                tour_costs=self.device_costs,
            )
            self._local_search = near, kernel
        kernel = self._local_search[1]
        kernel.set(most_moves=most_moves, kicks=kicks, salt=salt % 2**32)
        kernel.run(self.total, self.tick)
