"""How large each round's population is, and when more rounds stop paying."""

from .._control.clock import Clock
from .._control.goals import Goals
from .._control.settings import LARGEST_POPULATION, Settings

# Enough for a first tour within a fraction of a percent, and for a thousand warps on a GPU.
_FIRST_SIZE = 64
# A small matrix, or a goal, is often settled by fewer.
_QUICK_SIZE, _QUICK_UP_TO, _QUICK_FOR_GOAL_UP_TO, _SIZE_FOR_GOAL = 16, 128, 300, 32
# Fewer tours than this lose their diversity before they gain from it.
_SMALLEST_SIZE = 16
# In a whole population: this keeps its buffers within tens of megabytes.
_MOST_VERTICES = 1 << 23

# A round takes about this long for each tour and vertex, and longer past so many vertices.
_SECONDS_PER_VERTEX, _LINEAR_UP_TO = 6e-6, 3000
# Under a time limit, the first round is a trial that should take no more than this share.
_TRIAL_SHARE = 0.04
# A round that the clock cuts short is wasted, so plan for less time than there is.
_USABLE_SHARE = 0.9
# A larger population takes more generations, so its time grows faster than its size.
_TIME_EXPONENT = 1.15
# One round foretells the time of the next only up to this many times its size.
_LONGEST_LEAP = 40
# On a rugged matrix, more tries of this size find the best basin more often than more tours do.
_SIZE_OF_TRY, _MOST_TRIES = 400, 3

# A round that gains less than this share of the cost does not pay for a larger one.
_WORTHWHILE = 2e-4
# The third round is as many times the first as the first two differ by this share of the cost.
_TOLERATED, _LEAST_GROWTH, _MOST_GROWTH = 7e-4, 1.5, 8
# It is also as large as is cheap. A round's time goes with the square of n.
_CHEAP_GROWTH, _CHEAP_UP_TO = 2.75, 500
# A later round that still gains this much shows a hard matrix, which earns one more.
_HARD = 1e-2
# With no limit, rounds grow no further than this.
_LAST_SIZE = 1024
# A goal that is not met earns this many rounds without gain.
_PATIENT_ROUNDS = 4
# Small problems get what fits well inside a second.
_SMALL_N, _SMALL_LAST_SIZE, _SMALL_SIZE_PER_VERTEX = 200, 256, 2.5
# A proof finds the optimum by itself, and only needs a good tour to start from.
_LAST_BEFORE_PROOF = 128
# Large problems cannot afford a third round.
_LARGE_N = 2000


class Effort:
    def __init__(
        self,
        settings: Settings,
        n: int,
        proof_follows: bool,
        clock: Clock,
        goals: Goals,
        sizes: list[int],
    ) -> None:
        """Each round's size is added to `sizes`."""
        self._settings, self._n, self._clock = settings, n, clock
        self._goals, self._best, self._sizes = goals, goals.best, sizes
        self._given = settings.population_sizes()
        self._largest = min(LARGEST_POPULATION, _MOST_VERTICES // n)
        self._fills_time = clock.limit is not None and settings.generations is None
        self._fills_time &= not proof_follows
        self._proof_follows = proof_follows
        self._round_seconds = 0.0
        self._units_before = 0
        self._idle_rounds, self._disagreement = 0, 0.0
        self.rounds_done = 0
        self.rugged = False
        """Whether rounds end in a few deep basins, so that two often agree on a poor one."""

    def first_size(self, threads: int) -> int:
        n = self._n
        size = _QUICK_SIZE if n <= _QUICK_UP_TO else _FIRST_SIZE
        if self._goals.asked:
            size = _QUICK_SIZE if n <= _QUICK_FOR_GOAL_UP_TO else _SIZE_FOR_GOAL
        if self._fills_time:
            each = _SECONDS_PER_VERTEX * n * (1 + n / _LINEAR_UP_TO) / threads
            size = max(
                _SMALLEST_SIZE, min(size, int(_TRIAL_SHARE * self._clock.seconds_left / each))
            )
        self._sizes.append(self._given[0] if self._given else size)
        return self._sizes[-1]

    def begin_round(self) -> None:
        self._round_seconds, self._units_before = 0.0, self._best.units

    def count(self, seconds: float) -> None:
        """Adds a step's time, as it would have been with the whole device."""
        self._round_seconds += seconds

    def compare(self, units: int, other_units: int) -> None:
        """Takes the results of two rounds that knew nothing of each other."""
        self._disagreement = abs(units - other_units) / max(1, self._best.own_units)

    def next_size(self, seconds_reserved: float) -> int | None:
        """Ends a round. None ends the search."""
        self.rounds_done += 1
        gain = (self._units_before - self._best.units) / max(1, self._best.own_units)
        self._idle_rounds = 0 if gain > _WORTHWHILE else self._idle_rounds + 1
        last = self._sizes[-1]
        doubled = max(last, min(2 * last, self._largest))
        size: int | None
        if self.rounds_done < len(self._given):
            size = self._given[self.rounds_done]
        elif self._settings.generations is not None:
            size = doubled
        elif self._proof_follows and self._n <= _SMALL_N:
            size = doubled if doubled <= min(self._n, _LAST_BEFORE_PROOF) else None
        elif self._fills_time:
            size = self._fit_to_time(last, doubled, self._clock.seconds_left - seconds_reserved)
        elif self._goals.asked or not self._best.feasible:
            size = (
                None if last >= self._largest or self._idle_rounds >= _PATIENT_ROUNDS else doubled
            )
        else:
            size = self._by_default(last, gain)
        if size is not None:
            self._sizes.append(size)
        return size

    def _fit_to_time(self, last: int, doubled: int, seconds: float) -> int:
        """Spends the time on one round that can finish, which mostly beats several smaller ones."""
        times = max(0.0, _USABLE_SHARE * seconds) / max(self._round_seconds, 1e-6)
        affordable = last * times ** (1 / _TIME_EXPONENT)
        # A goal may be met long before the limit, so there the rounds grow slowly.
        if self._goals.asked and affordable > 2 * doubled:
            return doubled
        if affordable > _LONGEST_LEAP * last:
            affordable = min(affordable / _LONGEST_LEAP * 2, _LONGEST_LEAP / 4 * last)
        elif self.rugged and affordable > (enough := max(_SIZE_OF_TRY, self._n // 2)):
            tries = min(_MOST_TRIES, int((affordable / enough) ** _TIME_EXPONENT))
            affordable /= tries ** (1 / _TIME_EXPONENT)
        return max(_SMALLEST_SIZE, min(int(affordable), self._largest))

    def _by_default(self, last: int, gain: float) -> int | None:
        if self._n <= _SMALL_N:
            enough = min(_SMALL_LAST_SIZE, _SMALL_SIZE_PER_VERTEX * self._n)
            return None if last >= enough and self._idle_rounds else 2 * last
        if self.rounds_done == 1:
            return last if self._n > _LARGE_N else max(min(last, _SMALLEST_SIZE), last // 2)
        if max(self._sizes) >= _LAST_SIZE or self._n > _LARGE_N:
            return None
        if self.rounds_done > 2:
            return min(2 * last, _LAST_SIZE) if gain > _HARD else None
        # One pair may agree by chance, so there is always a third round.
        needed = max(self._disagreement, gain) / _TOLERATED
        cheap = _CHEAP_GROWTH * (1 if self.rugged else min(1, _CHEAP_UP_TO / self._n) ** 2)
        return int(max(self._sizes) * min(max(needed, cheap, _LEAST_GROWTH), _MOST_GROWTH))
