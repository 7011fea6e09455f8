"""This module decides how large each round's population is, and when more rounds stop paying."""

from ..._model.control.context import Context
from ..._model.model import Model
from ..._problem.settings import LARGEST_POPULATION
from .parameters import SearchParameters

# In a whole population: this keeps its buffers within tens of megabytes.
_MOST_VERTICES = 1 << 23


class Effort:
    """This plans the rounds, and adds each one's size to the tally."""

    def __init__(
        self, model: Model, parameters: SearchParameters, context: Context, proof_follows: bool
    ) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._n = model.size
        self._best = context.best
        self._sizes = context.tally.populations
        self._planned = context.settings.population_sizes()
        self._largest = min(LARGEST_POPULATION, _MOST_VERTICES // model.size)
        self._has_budget = context.settings.generations is not None
        self._proof_follows = proof_follows
        self._fills_time = context.clock.limit is not None and not (
            self._has_budget or proof_follows
        )
        self._round_seconds = 0.0
        self._units_before = 0
        self._idle_rounds = 0
        self._disagreement = 0.0
        self.rounds_done = 0
        self.moves_tie = False

    def first_size(self) -> int:
        n = self._n
        parameters = self._parameters
        context = self._context
        size = parameters.smallest_size if n <= parameters.quick_up_to else parameters.first_size
        if context.has_goal:  # which fewer may well meet
            size = (
                parameters.smallest_size
                if n <= parameters.kicks_up_to
                else parameters.first_size // 2
            )
        if self._fills_time:
            each = (
                parameters.seconds_per_vertex
                * n
                * (1 + n / parameters.linear_up_to)
                / context.device.threads
            )
            affordable = int(parameters.trial_share * context.clock.seconds_left / each)
            size = max(parameters.smallest_size, min(size, affordable))
        self._sizes.append(self._planned[0] if self._planned else size)
        return self._sizes[-1]

    def begin_round(self) -> None:
        self._round_seconds = 0.0
        self._units_before = self._best.units

    def count(self, seconds: float) -> None:
        """Adds a step's time, as it would have been with the whole device."""
        self._round_seconds += seconds

    def compare(self, units: int, other_units: int) -> None:
        """Takes the results of two rounds that knew nothing of each other."""
        self._disagreement = self._share_of_cost(abs(units - other_units))

    def next_size(self, seconds_reserved: float) -> int | None:
        """Ends a round. None ends the search."""
        parameters = self._parameters
        context = self._context
        last = self._sizes[-1]
        self.rounds_done += 1
        gain = self._share_of_cost(self._units_before - self._best.units)
        self._idle_rounds = 0 if gain > parameters.worthwhile_gain else self._idle_rounds + 1
        doubled = max(last, min(2 * last, self._largest))
        size: int | None
        if self.rounds_done < len(self._planned):
            size = self._planned[self.rounds_done]
        elif self._has_budget:
            size = doubled
        elif self._proof_follows and self._n <= parameters.within_a_second_up_to:
            size = doubled if doubled <= self._n else None  # a proof only needs a good start
        elif self._fills_time:
            size = self._fit_to_time(last, doubled, context.clock.seconds_left - seconds_reserved)
        elif context.has_goal or not self._best.feasible:
            gives_up = last >= self._largest or self._idle_rounds >= parameters.patient_rounds
            size = None if gives_up else doubled
        else:
            size = self._by_default(last, gain)
        if size is not None:
            self._sizes.append(size)
        return size

    def _share_of_cost(self, units: int) -> float:
        return units / max(1, self._best.units - self._model.surcharges)

    def _fit_to_time(self, last: int, doubled: int, seconds: float) -> int:
        """Spends the time on one round that can finish, which mostly beats several smaller ones."""
        parameters = self._parameters
        leap = self._parameters.longest_leap
        times = max(0.0, parameters.usable_share * seconds) / max(self._round_seconds, 1e-6)
        affordable = last * times ** (1 / parameters.time_exponent)
        # A goal may be met long before the limit, so there the rounds grow slowly.
        if self._context.has_goal and affordable > 2 * doubled:
            return doubled
        if affordable > leap * last:
            affordable = min(affordable / leap * 2, leap / 4 * last)
        return max(parameters.smallest_size, min(int(affordable), self._largest))

    def _by_default(self, last: int, gain: float) -> int | None:
        parameters = self._parameters
        if self._n <= parameters.within_a_second_up_to:
            enough = min(256, parameters.tours_per_vertex * self._n)
            return None if last >= enough and self._idle_rounds else 2 * last
        if self._n > parameters.two_rounds_from:
            return last if self.rounds_done == 1 else None
        if self.rounds_done == 1:
            return max(min(last, parameters.smallest_size), last // 2)
        least, most = parameters.growth
        most = parameters.growth_with_ties if self.moves_tie else most
        needed = max(self._disagreement, gain) / parameters.tolerated_disagreement
        size = min(int(max(self._sizes) * min(max(needed, least), most)), self._largest)
        return size if self.rounds_done == 2 else None
