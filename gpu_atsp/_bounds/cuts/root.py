"""This module raises a programme's bound by cuts alone, a short piece of work at a time."""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

from ..._common.types import Tick
from ..parameters import BoundParameters
from .program import GiveUp, Program
from .relaxation import Relaxation


class Root:
    def __init__(self, program: Program, parameters: BoundParameters, tick: Tick) -> None:
        self.relaxation = Relaxation(program, tick)
        self._rounds = self.relaxation.rounds(parameters.at_root)
        self.fixed_bound = 0
        self.bound = self.relaxation.in_units(0)
        """No tour has fewer units than this."""
        self.finished = False

    def step(self) -> None:
        relaxation = self.relaxation
        try:
            next(self._rounds)
        except (StopIteration, GiveUp):
            self.finished = True
        relaxation.fix_at_root()
        self.fixed_bound = max(self.fixed_bound, relaxation.bound)
        self.bound = max(self.bound, relaxation.in_units(self.fixed_bound))


def rising_bounds(
    program: Program, parameters: BoundParameters, tick: Tick, until: float
) -> Iterator[int]:
    """Yields the bound after each round of cuts, up to a time by `perf_counter`."""

    def tick_in_time() -> None:
        tick()
        if perf_counter() > until:
            raise GiveUp

    with suppress(GiveUp):
        root = Root(program, parameters, tick_in_time)
        while not root.finished:
            root.step()
            yield root.bound
