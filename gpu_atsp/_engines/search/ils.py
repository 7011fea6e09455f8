"""This module runs iterated local search from the best tour, with double-bridge kicks.

It has one or two runs, so it stays on the cores whatever the device.
"""

from collections.abc import Iterator

from ..._model.candidates import Candidates, DeviceMatrix
from ..._model.control.context import Context
from .population import Fittest, Population


class IteratedLocalSearch:
    def __init__(self, matrix: DeviceMatrix, near: Candidates, context: Context) -> None:
        self._matrix = matrix.on_host()
        self._context = context
        self._salt = context.seed
        self.near = near.on_host(self._matrix)

    def take(self, steps: list[int], runs: int = 1) -> Iterator[int]:
        """Takes steps, in each of which every run makes so many kicks from its own best tour."""
        population = Population(self._matrix, runs, self._context.tick)
        best = self._context.best
        population.fill(Fittest.of(best).tour)
        for kicks in steps:
            self._salt += 1
            population.improve(self.near, kicks, self._salt)
            population.hand_in(best)
            yield 1
