"""How large each round's population is, and when more rounds stop paying."""

from .._control.clock import Clock
from .._control.goals import Goals
from .._control.settings import LARGEST_POPULATION, Settings

# Enough for a first tour within a few percent, and quick at any size.
_FIRST_SIZE = 32
# Fewer tours than this lose their diversity before they gain from it.
_SMALLEST_SIZE = 16
# In a whole population: this keeps its buffers within tens of megabytes.
_MOST_VERTICES = 1 << 23
# A gain below this share of the cost does not pay for a round of twice the size.
_WORTHWHILE = 1e-4
# A round that the clock cuts short is wasted, so plan for less time than there is.
_USABLE_SHARE = 0.7
# Doubling goes on only while a last round could still be this many times larger.
_ROOM_TO_DOUBLE = 6
# A goal that is not met earns this many rounds without gain.
_PATIENT_ROUNDS = 4
# Small problems get what fits well inside a second.
_SMALL_N, _SMALL_LAST_SIZE, _SMALL_LAST_WORK = 200, 256, 3_300_000
# A round of this share of the last size is nearly as good as one of it.
_NEARLY_FULL = 0.75
# Large problems cannot afford many rounds.
_LARGE_N, _LARGE_ROUNDS = 2000, 2
# The first rounds are too small for a lack of gain to mean anything.
_FEWEST_ROUNDS = 3


class Effort:
    def __init__(
        self, settings: Settings, n: int, clock: Clock, goals: Goals, sizes: list[int]
    ) -> None:
        """Each round's size is added to `sizes`."""
        self._settings, self._n, self._clock = settings, n, clock
        self._goals, self._best, self._sizes = goals, goals.best, sizes
        self._given = settings.population_sizes()
        self._largest = min(LARGEST_POPULATION, _MOST_VERTICES // n)
        self._round_seconds = 0.0
        self._units_before = 0
        self._idle_rounds = 0
        self.rounds_done = 0

    def first_size(self) -> int:
        size = self._given[0] if self._given else _FIRST_SIZE
        self._sizes.append(size)
        return size

    def begin_round(self) -> None:
        self._round_seconds, self._units_before = 0.0, self._best.units

    def count(self, seconds: float) -> None:
        """Adds a step's time, as it would have been with the whole device."""
        self._round_seconds += seconds

    def next_size(self, two_way: bool) -> int | None:
        """Ends a round. None ends the search."""
        settings = self._settings
        self.rounds_done += 1
        last = self._sizes[-1]
        gained = self._units_before - self._best.units
        self._idle_rounds = 0 if gained > _WORTHWHILE * self._best.units else self._idle_rounds + 1

        size = max(last, min(2 * last, self._largest))
        if self.rounds_done < len(self._given):
            size = self._given[self.rounds_done]
        elif settings.generations is not None:
            pass
        elif settings.time_limit is not None and not settings.prove:
            size = self._fit_to_time(last, size)
        elif self._enough(last, two_way):
            return None
        elif self._n <= _SMALL_N and not self._has_unmet_goal():
            size = min(size, self._last_small_size())
        self._sizes.append(size)
        return size

    def _fit_to_time(self, last: int, doubled: int) -> int:
        """Doubles while time is plenty, then spends the rest on one round that can finish."""
        usable = _USABLE_SHARE * self._clock.seconds_left
        affordable = last * usable / max(self._round_seconds, 1e-6)
        if affordable >= _ROOM_TO_DOUBLE * doubled:
            return doubled
        return max(_SMALLEST_SIZE, min(int(affordable), self._largest))

    def _last_small_size(self) -> int:
        return min(_SMALL_LAST_SIZE, _SMALL_LAST_WORK // self._n**2)

    def _has_unmet_goal(self) -> bool:
        return self._goals.asked or not self._best.feasible

    def _enough(self, last: int, two_way: bool) -> bool:
        if last >= self._largest:
            return True
        if self._has_unmet_goal():  # it earns more patience, but not without end
            return self._idle_rounds >= _PATIENT_ROUNDS
        if self._n <= _SMALL_N:
            full = sum(size > _NEARLY_FULL * self._last_small_size() for size in self._sizes[2:])
            # Two-way rounds end in different places more often, so they get a second chance.
            return full >= (2 if two_way and self._n > _SMALL_N / 2 else 1)
        if self._n > _LARGE_N:
            return self.rounds_done >= _LARGE_ROUNDS
        return self.rounds_done >= _FEWEST_ROUNDS and self._idle_rounds > 0
