"""Sweeps of regions over a large tour, in the manner of POPMUSIC (Taillard and Helsgaun, 2019).

The steps are a fixed sequence which a result counts as generations: the greedy start, and then
one for each batch of regions. The clock only chooses the sweeps' populations, which a result
reports, so the same seed, populations and count give the same tour anywhere.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._common.types import Array
from ..._model.control.aside import Aside
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.spatial import SpatialModel
from .bound import raise_bound
from .effort import Effort
from .evolving import best_orders
from .parameters import RegionParameters
from .partition import regions_of
from .start import by_number, greedy_tour, opened
from .tour import Tour

# Checking a tour takes time by its size, so it is seldom handed in.
_OFFERS_PER_SWEEP = 2


class Regions:
    def __init__(self, model: SpatialModel, parameters: RegionParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._clock = context.clock
        self._tally = context.tally
        self._settings = context.settings
        context.tally.by_regions = True
        self._random = np.random.default_rng(context.seed)
        self._tour: Tour | None = None
        self._aside = Aside(context.device)
        self._offer_seconds = 1e-6 * model.size
        self._effort = Effort(model.size, parameters, context)

    def run(self) -> str:
        try:
            stopped_by = self._take_steps()
            self._offer()
            self._start_bound()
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
            self._tally.generations += 1
        return "generations"

    def _tick(self) -> None:
        """Leaves the time that it takes to check the tour, and to make the result."""
        self._aside.raise_failure()
        self._clock.tick()
        if self._seconds_left <= 0:
            raise Halt("time_limit")

    @property
    def _seconds_left(self) -> float:
        return self._clock.seconds_left - 2.5 * self._offer_seconds

    def _offer(self) -> None:
        best = self._context.best
        began = self._clock.seconds
        if self._tour is not None and self._tour.units < best.units:
            best.offer(self._tour.stops.copy(), self._tour.units)
            self._offer_seconds = self._clock.seconds - began

    def _steps(self) -> Iterator[None]:
        model = self._model
        parameters = self._parameters
        best = self._context.best
        if best.tour is not None:
            self._tour = Tour(model, best.tour)
        greedy = Tour(model, greedy_tour(model, parameters.greedy_arcs, self._tick))
        tour = self._tour = min(self._tour or greedy, greedy, key=lambda each: each.units)
        self._offer()
        yield
        # A region can only shorten arcs that are not much longer than it is wide.
        for count in self._levels(parameters.quick_size // 2, model.stops // 2):
            yield from self._sweep(tour, tour.at_longest_arcs(count), 1)
        everywhere = np.arange(model.stops, dtype=np.int32)
        yield from self._sweep(tour, everywhere, 1)
        self._offer()
        self._start_bound()
        gained = True
        while (size := self._effort.next_population(self._seconds_left, gained)) is not None:
            units = tour.units
            # Thinly spread stops, with the longest arcs, let the tour's broad course change.
            for count in self._levels(
                self._region_size(size) // 4, model.stops // parameters.sparsity
            ):
                sample = self._random.choice(everywhere, count * (2 if model.two_way else 3))
                yield from self._sweep(tour, np.union1d(tour.at_longest_arcs(count), sample), size)
            yield from self._sweep(tour, everywhere, size)
            self._offer()
            gained = tour.units < units

    def _levels(self, first: int, stop: int) -> Iterator[int]:
        """Yields growing numbers of arcs. The first is always taken."""
        yield (count := min(first, self._model.stops // 2))
        while (count := count * self._parameters.coarsening) < stop:
            yield count

    def _region_size(self, population: int) -> int:
        parameters = self._parameters
        size = int(np.clip(parameters.size_per_tour * population, *parameters.sizes))
        return size if population > 1 else parameters.quick_size

    def _sweep(self, tour: Tour, stops: Array, population: int) -> Iterator[None]:
        parameters = self._parameters
        model = self._model
        device = self._context.device
        size = self._region_size(population)
        waiting = []
        for region in regions_of(model.space, stops, size, self._random):
            waiting.append(region)
            self._tick()
        waiting = [waiting[at] for at in self._random.permutation(len(waiting))]
        most = min(max(1, parameters.cells_at_once // size**2), parameters.regions_at_once)
        most = most if population > 1 else 2  # so few stay in the cache
        between_offers = math.ceil(model.stops / size / _OFFERS_PER_SWEEP)
        done = 0
        while waiting:
            began = self._clock.seconds
            threads = device.threads - device.lent_threads
            batch = _take_apart(tour, waiting, most)
            n = min(map(len, batch))
            regions = [tour.region(part[:n]) for part in batch]
            matrices = np.empty((len(batch), n, n), np.uint32)
            for part, matrix in zip(regions, matrices, strict=True):
                tour.fill(part, parameters.reach, matrix)
                self._tick()
            seed = int(self._random.integers(2**63))
            orders, work = best_orders(
                device, matrices, model.two_way, population, seed, self._tick
            )
            for part, order in zip(regions, orders, strict=True):
                tour.adopt(part, order)
            if population > 1:
                self._effort.count(work, (self._clock.seconds - began) * threads / device.threads)
                if (done := done + len(batch)) >= between_offers:
                    done = 0
                    self._offer()
            yield

    def _start_bound(self) -> None:
        """Starts the bound, on a thread of its own if there are two. The search never
        looks at it.
        """
        parameters = self._parameters
        device = self._context.device
        settings = self._settings
        seconds = parameters.bound_share * min(2, device.threads) * (self._clock.limit or math.inf)
        fits = seconds > parameters.bound_seconds_per_vertex * self._model.size
        if self._aside.has_started or self._tour is None or settings.bound == "none":
            return
        if not (fits or settings.insists_on_bound):
            return
        stops = self._tour.stops.copy()
        certificate = self._context.certificate
        aside = self._aside
        work = partial(
            raise_bound, self._model, parameters, stops, certificate, seconds, aside.tick
        )
        aside.start(work)
        if device.threads == 1:
            aside.wait(self._tick)


def _take_apart(tour: Tour, waiting: list[Array], most: int) -> list[Array]:
    """Returns the last region, and those of the few before it that cannot clash with any taken."""
    batch = [tour.cut_at(waiting.pop())]
    for at in range(len(waiting) - 1, max(len(waiting) - 3 * most, 0) - 1, -1):
        if len(batch) < most:
            stops = tour.cut_at(waiting[at])
            if all(
                tour.are_apart(taken, stops) and tour.are_apart(stops, taken) for taken in batch
            ):
                batch.append(stops)
                del waiting[at]
    return batch
