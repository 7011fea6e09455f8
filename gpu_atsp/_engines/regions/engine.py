"""This module sweeps regions over a large tour, after POPMUSIC (Taillard and Helsgaun, 2019).

The steps are a fixed sequence which a result counts as generations: the greedy starts, the prices,
and one for each region of each sweep. The clock only chooses the sweeps' populations, which a
result reports, so the same seed, populations and count give the same tour anywhere.
"""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from ..._common.types import Array, Units
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.spatial import SpatialModel
from .bounds.schedule import Bounding
from .crew import Crew
from .effort import Effort
from .evolving import Chunk
from .parameters import RegionParameters
from .partition import regions_of
from .start import by_number, greedy_tour, opened
from .tour import Tour

# A region with fewer vertices has only one tour.
_SMALLEST_REGION = 4


class RegionSearch:
    def __init__(
        self, model: SpatialModel, parameters: RegionParameters, context: Context, crew: Crew
    ) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._crew = crew
        self._clock = context.clock
        self._tally = context.tally
        self._settings = context.settings
        context.tally.by_regions = True
        model.space.threads = context.device.threads
        self._random = np.random.default_rng(context.seed)
        self._tour: Tour | None = None
        self._given: Tour | None = None
        self._prices: Units | None = None
        self._bounding = Bounding(model, parameters, context)
        self._aside = self._bounding.aside
        self._offer_seconds = 3e-7 * model.size
        self._effort = Effort(model.size, parameters, context)

    def run(self) -> str:
        try:
            stopped_by = self._take_steps()
            self._offer()
            self._raise_bound()
            self._aside.wait(self._tick)
            self._tick()
            return stopped_by
        finally:
            self._aside.cancel()
            self._offer()
            if (best := self._context.best).tour is None:  # the stops' own order is a fair one
                best.offer(opened(self._model, by_number(self._model)))

    def _take_steps(self) -> str:
        steps = self._steps()
        while self._tally.generations != self._settings.generations:
            self._context.check_goals()
            self._tick()
            if next(steps, "over") == "over":
                return "converged"
        return "generations"

    def _tick(self) -> None:
        """Leaves the time that it takes to check the tour, and to make the result."""
        self._aside.raise_failure()
        self._clock.tick()
        if self._seconds_left <= 0:
            raise Halt("time_limit")

    @property
    def _seconds_left(self) -> float:
        return self._clock.seconds_left - 3 * self._offer_seconds

    def _offer(self) -> None:
        best = self._context.best
        began = self._clock.seconds
        if self._tour is not None and self._tour.units < best.units:
            best.offer(self._tour.stops, self._tour.units)
            self._offer_seconds = self._clock.seconds - began

    def _steps(self) -> Iterator[None]:
        model = self._model
        parameters = self._parameters
        everywhere = np.arange(model.stops, dtype=np.int32)
        self._start(everywhere)
        yield
        yield from self._shorten_longest_arcs()
        if model.two_way:  # so that a limit too short for the prices still gets a fair tour
            yield from self._sweep(everywhere, 1)
        if model.two_way or model.space.has_pockets:
            self._offer()
            self._find_prices()
            yield
            yield from self._start_again()
        yield from self._sweep(everywhere, 1)
        self._offer()
        idle_sweeps = 0
        while (size := self._effort.next_population(self._seconds_left, idle_sweeps)) is not None:
            number = len(self._tally.populations)
            if not model.two_way or number > parameters.sweeps_before_bound:
                self._raise_bound()
            units = self._present.units
            if number == 1 or number % 2 == 0:
                yield from self._change_course(everywhere, size)
            yield from self._sweep(everywhere, size)
            self._offer()
            idle_sweeps = 0 if self._present.units < units else idle_sweeps + 1

    def _shorten_longest_arcs(self) -> Iterator[None]:
        """A region can only shorten arcs that are not much longer than it is wide."""
        for count in self._levels(self._parameters.quick_size // 2, self._model.stops // 2):
            yield from self._sweep(self._present.at_longest_arcs(count), 1)

    def _start_again(self) -> Iterator[None]:
        """The greedy rule does better with prices, but the user's tour may be better still."""
        greedy = Tour(self._model, greedy_tour(self._model, self._near, self._prices, self._tick))
        if self._given is None or greedy.units < self._given.units:
            self._tour = greedy
            self._tally.generations += 1
            yield
            yield from self._shorten_longest_arcs()

    def _change_course(self, everywhere: Array, population: int) -> Iterator[None]:
        """Thinly spread stops, with the longest arcs, let the tour's broad course change."""
        model = self._model
        size = self._region_size(population)
        if model.stops > size:
            for count in self._levels(size // 4, model.stops // self._parameters.sparsity):
                sample = self._random.choice(everywhere, count * (2 if model.two_way else 3))
                stops = np.union1d(self._present.at_longest_arcs(count), sample)
                yield from self._sweep(stops, population)

    @property
    def _present(self) -> Tour:
        assert self._tour is not None
        return self._tour

    def _start(self, everywhere: Array) -> None:
        model = self._model
        if (given := self._context.best.tour) is not None:
            self._tour = self._given = Tour(model, given)
        wanted = self._parameters.neighbours
        self._near = model.space.nearest(everywhere, everywhere, wanted, self._tick)
        greedy = Tour(model, greedy_tour(model, self._near, None, self._tick))
        if self._tour is None or greedy.units < self._tour.units:
            self._tour = greedy
        self._tally.generations += 1
        self._offer()

    def _find_prices(self) -> None:
        self._prices = self._bounding.find_prices(self._near, self._present.stops, self._tick)
        self._tally.generations += 1

    def _raise_bound(self) -> None:
        if self._tour is not None:
            is_busy = self._crew.keeps_cores_busy
            self._bounding.start(self._near, self._tour.stops, is_busy, self._tick)

    def _levels(self, first: int, stop: int) -> Iterator[int]:
        """Yields growing numbers of arcs. The first is always taken."""
        yield (count := min(first, self._model.stops // 2))
        while (count := count * self._parameters.coarsening) < stop:
            yield count

    def _region_size(self, population: int) -> int:
        parameters = self._parameters
        size = int(np.clip(parameters.size_per_tour * population, *parameters.sizes))
        return size if population > 1 else parameters.quick_size

    def _sweep(self, stops: Array, population: int) -> Iterator[None]:
        """Solves all regions of these stops from the present tour, and applies their changes.

        If the work is stopped, the regions that were solved by then are applied.
        """
        tour = self._present
        began = self._clock.seconds
        parts = []
        size = self._region_size(population)
        for part in regions_of(self._model.space, stops, size, self._random):
            parts.append(part)
            self._tick()
        cut = tour.cut(parts, self._prices)
        sweep = Chunk(cut.regions, 0, population, int(self._random.integers(2**63)))
        if sweep.size < _SMALLEST_REGION:
            return
        if self._settings.generations is not None:
            sweep = sweep.part(0, self._settings.generations - self._tally.generations)
        answers = []
        try:
            with closing(self._crew.solve(sweep, self._tick)) as chunks:
                for solved in chunks:
                    answers.append(solved)
        finally:
            if answers:
                orders = np.concatenate([solved.orders for solved in answers])
                self._tour = tour.with_orders(cut, orders, self._near.heads)
                self._tally.generations += len(orders)
        if population > 1:
            device = self._context.device
            share = 1 - device.lent_threads / device.threads
            work = sum(solved.work for solved in answers)
            self._effort.count(work, (self._clock.seconds - began) * share)
        yield
