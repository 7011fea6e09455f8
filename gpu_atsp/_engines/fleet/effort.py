"""This module decides how many runs a wave has, and how long each of its stages is.

The clock chooses nothing else. A result lists those numbers as its populations, so the same seed,
populations and count of generations give the same routes.
"""

import math

from ..._model.control.context import Context
from ..._model.fleet import FleetModel
from ..._problem.settings import LARGEST_POPULATION
from .parameters import FleetParameters

# The clock leaves this share of the time, since a stage that it cuts short is lost.
_SPARE_SHARE = 0.02
_MOST_WAVES_UNASKED = 3


class Effort:
    def __init__(self, model: FleetModel, parameters: FleetParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._planned = iter(context.settings.population_sizes())
        self.fills_time = context.clock.limit is not None and context.settings.generations is None
        self.step_seconds = 0.0
        """The search reports here how long its last steps took each."""
        self.judging_seconds = 0.0
        done = int((model.shifts["fixed"] - 1).sum())
        free_stops = max(1, int((model.stops["request"] >= 0).sum()) - done)
        self._default_steps = self._default_steps_for(free_stops)
        self._longest_run = self._longest_run_for(free_stops)

    def runs(self) -> int:
        threads = self._context.device.threads
        return self._count(threads if self.fills_time else self._parameters.default_runs)

    def steps(self, stages_left: int) -> int:
        parameters = self._parameters
        steps = self._default_steps / parameters.stages
        if self.fills_time:
            steps = self._affordable_steps(stages_left)
        steps = min(steps, self._longest_run / parameters.stages)
        return parameters.steps_per_effort * self._chosen(steps / parameters.steps_per_effort)

    def broods(self, stages_left: int, steps_each: int) -> int:
        steps = (self._default_steps - self._longest_run) / self._parameters.stages
        if self.fills_time:
            steps = self._affordable_steps(stages_left)
        return self._count(steps / steps_each)

    def goes_on(self, waves: int) -> bool:
        context = self._context
        if self.fills_time:
            least = 2 * self._parameters.stages * self._parameters.steps_per_effort
            return self._seconds_left > 2 * least * self.step_seconds
        if context.settings.generations is not None:
            return True
        return waves < _MOST_WAVES_UNASKED and (context.has_goal or not context.best.feasible)

    def breeds(self, waves: int) -> bool:
        """A child is worth mending only where any order of the stops is allowed."""
        has_steps_left = not self.fills_time and self._default_steps > self._longest_run
        return self._model.allows_any_order and (has_steps_left or self.goes_on(waves))

    @property
    def _seconds_left(self) -> float:
        clock = self._context.clock
        return clock.seconds_left - _SPARE_SHARE * (clock.limit or 0) - 2 * self.judging_seconds

    def _affordable_steps(self, stages_left: int) -> float:
        return self._seconds_left / stages_left / self.step_seconds if self.step_seconds else 0

    def _chosen(self, number: float) -> int:
        chosen = next(self._planned, int(min(max(number, 2), LARGEST_POPULATION)))
        self._context.tally.populations.append(chosen)
        return chosen

    def _count(self, number: float) -> int:
        """A count may be 1, and a population may not."""
        return self._chosen(number + 1) - 1

    def _default_steps_for(self, stops: int) -> float:
        parameters = self._parameters
        limits = self._model.limits[0]
        is_late = limits["pays_lateness"]
        sizes = parameters.default_steps_when_late if is_late else parameters.default_steps
        each, least, most = sizes
        steps: float = min(max(each * stops, least), most)
        if not is_late and (limits["breaks"] or limits["may_leave_late"] or limits["of_finish"]):
            steps /= parameters.default_steps_less_when_priced
        if self._model.underway is not None:
            steps /= parameters.default_steps_less_when_underway
        return steps

    def _longest_run_for(self, stops: int) -> float:
        model = self._model
        if model.allows_any_order or (self.fills_time and model.limits["pays_lateness"]):
            return self._parameters.most_steps_per_pair_when_late * stops**2
        return self._parameters.most_steps_per_pair * stops**2 if self.fills_time else math.inf
