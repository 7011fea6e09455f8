"""This module decides how large each sweep's population is, and when more sweeps stop paying."""

from ..._model.control.context import Context
from .parameters import RegionParameters


class Effort:
    """This plans the sweeps, and adds each one's population to the tally."""

    def __init__(self, n: int, parameters: RegionParameters, context: Context) -> None:
        self._parameters = parameters
        self._context = context
        self._work_left = parameters.default_work * n + parameters.least_work
        self._work = 0
        self._seconds = 0.0

    def count(self, work: int, seconds: float) -> None:
        """Adds a batch's vertices times tours times generations, and its time on all threads."""
        self._work = self._work + work
        self._seconds = self._seconds + seconds

    def next_population(self, seconds_left: float, idle_sweeps: int) -> int | None:
        """Ends a sweep, given how many in a row have gained nothing. None ends the search."""
        gained = idle_sweeps < self._parameters.patient_sweeps
        parameters = self._parameters
        context = self._context
        sizes = context.tally.populations
        settings = context.settings
        last = sizes[-1] if sizes else parameters.populations[0]
        size = float(next(iter(parameters.populations[len(sizes) :]), parameters.growth * last))
        self._work_left -= self._work
        if planned := settings.population_sizes()[len(sizes) :]:
            size = planned[0]
        elif not sizes or settings.generations is not None:
            size = min(size, parameters.largest_population)
        elif context.clock.limit is not None:
            most, least = (last * seconds_left / self._seconds / x for x in parameters.sweeps_ahead)
            size = max(min(size, most), min(least, 2 * last), last)  # a smaller one finds little
            size = min(size, parameters.largest_population)
        elif not (context.has_goal and gained and size <= parameters.largest_population):
            size = min(size, last * self._work_left / max(1, self._work))
            if size < 0.75 * last or not (gained or len(sizes) < len(parameters.populations)):
                return None
        self._work = 0
        self._seconds = 1e-6
        sizes.append(max(2, int(size)))
        return sizes[-1]
