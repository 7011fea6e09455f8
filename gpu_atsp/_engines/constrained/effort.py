"""This module decides how long each round of annealing is, how it is shared out, and how wide the
beams get.

The clock only chooses the rounds' sizes, which a result reports as populations. All else follows
from those and from counts of work, so the same sizes give the same tour anywhere.
"""

import math
from typing import NamedTuple

from ..._model.control.context import Context
from ..._model.ruled.constrained import ConstrainedModel
from ..._problem.settings import LARGEST_POPULATION
from .parameters import ConstrainedParameters


class Cycle(NamedTuple):
    runs: int
    work: int
    """Each run does so much work, in about microseconds of one core."""
    reheat: float
    """The cycle starts at this share of the full temperature."""
    launches: int = 12
    """It has at least so many launches, each at a lower temperature."""


class Effort:
    """This plans the rounds, and adds each one's size to the tally."""

    def __init__(
        self, model: ConstrainedModel, parameters: ConstrainedParameters, context: Context
    ) -> None:
        self._parameters = parameters
        self._context = context
        self._sizes = context.tally.populations
        groups = max(len(model.skips), 20)
        self._planned = context.settings.population_sizes()
        self._groups = groups
        longest = parameters.longest_run_with_groups if model.has_groups else parameters.longest_run
        self._work = groups * parameters.work_per_group
        self._longest = groups * longest
        self._is_open = model.timing is None and (model.day is not None or model.has_pairs)

    def next_round(self, seconds: float, gained: bool, beam_gained: bool) -> list[Cycle]:
        """Returns the next round's cycles, given how the last round went.

        An empty one ends the search.
        """
        parameters = self._parameters
        planned = self._planned[len(self._sizes) :]
        size = planned[0] if planned else self._size(seconds, gained, beam_gained)
        if size is None:
            return []
        self._sizes.append(size)
        needed = math.ceil((work := size * self._work) / self._longest)
        cycles = min(math.ceil(needed / parameters.runs_per_cycle), len(parameters.reheats))
        runs = 2 * math.ceil(needed / cycles / 2)
        return [
            Cycle(runs, work // cycles // runs, reheat) for reheat in parameters.reheats[:cycles]
        ]

    def shorten_runs(self) -> None:
        """Makes later runs shorter.

        Where each one's tour is mended afterwards, many short ones do more.
        """
        self._longest = self._groups * self._parameters.longest_run_if_patched

    def beam_work(self, beam_gained: bool) -> float:
        parameters = self._parameters
        if not self._context.best.feasible or (beam_gained and not self._is_open):
            steps = parameters.beam_steps_in_the_lead
        else:
            steps = parameters.beam_steps_in_the_open if self._is_open else parameters.beam_steps
        return steps * sum(self._sizes) * self._work

    def _size(self, seconds: float, gained: bool, beam_gained: bool) -> int | None:
        parameters = self._parameters
        context = self._context
        if not self._sizes:
            return parameters.first_size
        last = self._sizes[-1]
        growth = parameters.first_size
        grown = min(growth * last, LARGEST_POPULATION)
        if context.settings.generations is not None:
            return grown
        if context.clock.limit is None or context.settings.prove:
            insisted = context.has_goal or not context.best.feasible
            if not insisted and grown * self._work > parameters.most_work_unasked:
                return None
            return (
                grown
                if last < parameters.last_size * (growth if gained or insisted else 1)
                else None
            )
        affordable = (
            last * parameters.usable_share * context.clock.seconds_left / max(seconds, 1e-6)
        )
        # A goal may be met, or a beam may go on gaining, long before the limit.
        leap = growth**2 if context.has_goal or beam_gained else parameters.longest_leap
        if affordable > (leap if len(self._sizes) > 1 else parameters.first_leap) * last:
            return grown
        return max(2, min(int(affordable), LARGEST_POPULATION))
