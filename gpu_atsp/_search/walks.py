"""Walks of kicks from the best tour."""

from collections.abc import Iterator

from .._common.types import Tick
from .._control.best import Best
from .._problem.candidates import Candidates, DeviceMatrix
from .population import Fittest, Population


class Walks:
    def __init__(
        self, matrix: DeviceMatrix, near: Candidates, best: Best, seed: int, tick: Tick
    ) -> None:
        self._matrix, self._near, self._best, self._tick = matrix, near, best, tick
        self._salt = seed

    def take(self, steps: list[int], walkers: int = 1) -> Iterator[int]:
        """In each step, every walker makes so many kicks from its own best tour."""
        population = Population(self._matrix, walkers, self._tick)
        population.fill(Fittest.of(self._best).tour)
        for kicks in steps:
            self._salt += 1
            population.descend(self._near, kicks, self._salt)
            population.hand_in(self._best)
            yield 1
