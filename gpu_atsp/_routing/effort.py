"""How long each round of annealing is, how it is shared out, and how wide the beams get.

The clock only chooses the rounds' sizes, which a result reports as populations. All else follows
from those and from counts of work, so the same sizes give the same route anywhere.
"""

import math
from typing import NamedTuple

from .._control.clock import Clock
from .._control.goals import Goals
from .._control.settings import LARGEST_POPULATION, Settings
from .._rules.model import Model

# In about microseconds of one core: a round of size 1, for each group, and for at least so many.
_WORK_PER_GROUP, _FEWEST_GROUPS = 20, 20
# Past this for each group, a longer run does less than a further one. Where groups have several
# stops, runs settle early on their choices, and many short ones do better.
_LONGEST_RUN, _LONGEST_RUN_WITH_GROUPS = 4000, 250
# A round has up to so many cycles of so many runs, each from the best so far, before more runs.
_RUNS_PER_CYCLE = 8
_WARMTHS = (1, 0.8, 0.65, 0.55, 0.5, 0.45)
_FIRST_SIZE, _GROWTH = 4, 4
# With no limit, rounds end here; or later, if the last one gained or a goal is not met.
_LAST_SIZE, _LAST_SIZE_WHILE_GAINING = 256, 1024
# Nor does such a round get more work than this, however large the problem.
_MOST_WORK_UNASKED = 12_000_000
# Under a time limit, plan for less than there is: a round that is cut short ends too hot.
_USABLE_SHARE = 0.95
# One round foretells the time of the next only up to this many times its size.
# The first is mostly overhead, and foretells less.
_LONGEST_LEAP, _FIRST_LEAP = 64, 8
# A microsecond in a beam's own steps.
_BEAM_STEPS = 500
# The next beam may take this share of all annealing so far; far more if the last one gained.
_BEAM_SHARE, _GAINING_BEAM_SHARE = 0.2, 6


class Cycle(NamedTuple):
    runs: int
    work: int
    """Of each run, in about microseconds of one core."""
    warmth: float
    """The share of the full heat that it starts at."""
    launches: int = 12
    """At least so many, each at a lower heat."""


class Effort:
    def __init__(
        self, settings: Settings, model: Model, clock: Clock, goals: Goals, sizes: list[int]
    ) -> None:
        """Each round's size is added to `sizes`."""
        self._settings, self._clock, self._goals, self._sizes = settings, clock, goals, sizes
        self._groups, self._given = (
            max(len(model.skips), _FEWEST_GROUPS),
            settings.population_sizes(),
        )
        has_groups = len(model.skips) < model.size
        self._longest = self._groups * (_LONGEST_RUN_WITH_GROUPS if has_groups else _LONGEST_RUN)

    def next_round(self, seconds: float, gained: bool, beam_gained: bool) -> list[Cycle]:
        """Given how the last round went. An empty one ends the search."""
        done = len(self._sizes)
        size = (
            self._given[done]
            if done < len(self._given)
            else self._size(seconds, gained, beam_gained)
        )
        if size is None:
            return []
        self._sizes.append(size)
        work = size * _WORK_PER_GROUP * self._groups
        needed = math.ceil(work / self._longest)
        cycles = min(math.ceil(needed / _RUNS_PER_CYCLE), len(_WARMTHS))
        runs = 2 * math.ceil(needed / cycles / 2)
        return [Cycle(runs, work // cycles // runs, warmth) for warmth in _WARMTHS[:cycles]]

    def beam_work(self, beam_gained: bool) -> float:
        share = _GAINING_BEAM_SHARE if beam_gained or not self._goals.best.feasible else _BEAM_SHARE
        return share * _BEAM_STEPS * sum(self._sizes) * _WORK_PER_GROUP * self._groups

    def _size(self, seconds: float, gained: bool, beam_gained: bool) -> int | None:
        if not self._sizes:
            return _FIRST_SIZE
        last, settings = self._sizes[-1], self._settings
        grown = min(_GROWTH * last, LARGEST_POPULATION)
        if settings.generations is not None:
            return grown
        if self._clock.limit is None or settings.prove:
            insisted = self._goals.asked or not self._goals.best.feasible
            if not insisted and grown * _WORK_PER_GROUP * self._groups > _MOST_WORK_UNASKED:
                return None
            enough = _LAST_SIZE_WHILE_GAINING if gained or insisted else _LAST_SIZE
            return grown if last < enough else None
        affordable = last * _USABLE_SHARE * self._clock.seconds_left / max(seconds, 1e-6)
        # A goal may be met, or a beam may go on gaining, long before the limit.
        leap = _GROWTH**2 if self._goals.asked or beam_gained else _LONGEST_LEAP
        if len(self._sizes) == 1:
            leap = _FIRST_LEAP
        if affordable > leap * last:
            return grown
        return max(2, min(int(affordable), LARGEST_POPULATION))
