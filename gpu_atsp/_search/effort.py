"""How large each round's population is, and when more rounds stop paying."""

from .._settings import LARGEST_POPULATION
from .._tracker import Tracker

_FIRST_SIZE = 32
_SMALLEST_SIZE = 16
_MOST_VERTICES = 1 << 23  # in a whole population
# A gain below this share of the cost does not pay for a round of twice the size.
_WORTHWHILE = 1e-4
_USABLE_SHARE = 0.7
# Small problems get what fits well inside a second; large ones cannot afford many rounds.
_SMALL_N, _SMALL_LAST_SIZE, _SMALL_LAST_WORK = 200, 256, 3_300_000
_LARGE_N = 2000


class Effort:
    def __init__(self, tracker: Tracker, n: int) -> None:
        self._tracker, self._n = tracker, n
        self._given = tracker.settings.population_sizes()
        self._largest = min(LARGEST_POPULATION, _MOST_VERTICES // n)
        self._round_seconds = 0.0
        self._units_before = 0
        self._idle_rounds = 0
        self.rounds_done = 0

    def first_size(self) -> int:
        size = self._given[0] if self._given else _FIRST_SIZE
        self._tracker.populations.append(size)
        return size

    def begin_round(self) -> None:
        self._round_seconds, self._units_before = 0.0, self._tracker.units

    def count(self, seconds: float) -> None:
        """Adds a step's time, as it would have been with the whole device."""
        self._round_seconds += seconds

    def next_size(self, two_way: bool) -> int | None:
        """Ends a round. None ends the search."""
        tracker, settings = self._tracker, self._tracker.settings
        self.rounds_done += 1
        last = tracker.populations[-1]
        gained = self._units_before - tracker.units
        self._idle_rounds = 0 if gained > _WORTHWHILE * tracker.units else self._idle_rounds + 1

        size = max(last, min(2 * last, self._largest))
        if self.rounds_done < len(self._given):
            size = self._given[self.rounds_done]
        elif settings.generations is not None:
            pass
        elif settings.time_limit is not None and not settings.prove:
            size = self._fit_to_time(last, size, settings.time_limit)
        elif self._enough(last, two_way):
            return None
        elif self._n <= _SMALL_N and not self._has_unmet_goal():
            size = min(size, self._last_small_size())
        tracker.populations.append(size)
        return size

    def _fit_to_time(self, last: int, doubled: int, limit: float) -> int:
        """Doubles while time is plenty, then spends the rest on one round that can finish."""
        usable = _USABLE_SHARE * (limit - self._tracker.seconds)
        affordable = last * usable / max(self._round_seconds, 1e-6)
        if affordable >= 6 * doubled:
            return doubled
        return max(_SMALLEST_SIZE, min(int(affordable), self._largest))

    def _last_small_size(self) -> int:
        return min(_SMALL_LAST_SIZE, _SMALL_LAST_WORK // self._n**2)

    def _has_unmet_goal(self) -> bool:
        settings = self._tracker.settings
        return settings.target is not None or settings.gap is not None or not self._tracker.feasible

    def _enough(self, last: int, two_way: bool) -> bool:
        if last >= self._largest:
            return True
        if self._has_unmet_goal():  # it earns more patience, but not without end
            return self._idle_rounds >= 4
        if self._n <= _SMALL_N:
            full = sum(
                4 * size > 3 * self._last_small_size() for size in self._tracker.populations[2:]
            )
            # Two-way rounds end in different places more often, so they get a second chance.
            return full >= (2 if two_way and self._n > _SMALL_N / 2 else 1)
        if self._n > _LARGE_N:
            return self.rounds_done >= 2
        return self.rounds_done >= 3 and self._idle_rounds > 0
