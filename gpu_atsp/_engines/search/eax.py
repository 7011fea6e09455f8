"""This module runs generations of EAX (kernels/search/eax.cuh), which end by a test on
the device.
"""

from functools import lru_cache

import numpy as np

from ..._common.types import Array
from ..._devices.declarations import constant
from ..._devices.native import struct
from ..._model.candidates import Candidates
from .population import Fittest, Population

_ENTROPY_SCALE = 1 << 16


class Stage:
    """It breeds a population until few of its tours still improve."""

    def __init__(
        self,
        population: Population,
        near: Candidates,
        late: bool,
        seed: int,
        first_generation: int,
        in_regions: bool = False,
    ) -> None:
        self._population = population
        self._device = device = population.device
        n = population.n
        size = population.size
        count = population.matrices
        status = struct("Status")  # the best tours follow the last
        self._status = device.zeros(count * (2 + 2 * n // status.itemsize), status)
        self.counts = device.zeros(count * n * constant("COUNTERS_PER_VERTEX"), np.int32)
        self.generations = 0
        self.over = False
        tours = {"tours": population.device_tours, "size": size}
        counted = {**tours, "counts": self.counts}
        shared = {"status": self._status, "plans": device.zeros(count * size, struct("Plan"))}
        device.kernel("count_arcs", n, **counted, two_way=near.two_way).run(
            count * size, population.tick
        )
        costs = dict(near.arguments)
        del costs["wide" if in_regions else "rulers"]
        self._eax = device.kernel(
            "eax_in_regions" if in_regions else "eax",
            n,
            **costs | counted | shared,
            step=near.step,
            late=late,
            seed=seed,
            first_generation=first_generation,
            entropy_steps=device.upload(entropy_steps(size)),
        )
        shared["tour_costs"] = population.device_costs
        self._adopt = device.kernel("adopt", n, **counted | shared, two_way=near.two_way)
        self._review = device.kernel("review", n, **tours | shared, matrices=count, late=late)

    def breed(self, generations: int) -> Fittest:
        """Queues so many, of which fewer are done if the stage ends, and waits once.

        Returns the first matrix's best tour.
        """
        population = self._population
        for _ in range(generations):
            self._eax.run(population.total, population.tick)
            self._adopt.run(population.total, population.tick)
            self._review.run(population.matrices, population.tick)
        self._seen = self._device.download(self._status)
        statuses = self._seen[: population.matrices].tolist()
        self.generations = max(stage[0] for stage, _ in statuses)
        self.all_generations = sum(stage[0] for stage, _ in statuses)
        self.over = all(stage[1] for stage, _ in statuses)
        return Fittest(self.best_tours()[0].copy(), statuses[0][1])

    def best_tours(self) -> Array:
        """Returns each matrix's best tour after the last `breed`."""
        count = self._population.matrices
        n = self._population.n
        return self._seen[count:].view(np.uint16)[: count * n].reshape(count, n)


@lru_cache(maxsize=16)
def entropy_steps(size: int) -> Array:
    """Returns how much c·ln c grows as the count c rises to each index, for a population of this
    size.
    """
    counts = np.arange(1, 2 * size + 2)
    totals = (counts * np.log(counts) * _ENTROPY_SCALE).astype(np.int64)
    return np.concatenate(((0, 0), np.diff(totals))).astype(np.int32)
