"""The order of the search's work.

The search is a fixed sequence of steps, which a result counts as generations. A step hands in
its tours only when it is complete, so the same seed and count give the same tour anywhere.
Bounds and the guarantee's remaining runs go between the steps, and may follow the clock.
"""

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from .._bounds.schedule import BoundSchedule
from .._costs import IntegerCosts
from .._draws import remaining_draws
from .._feasibility import explain_shortage
from .._sampling import Sampler
from .._tracker import Stop, Tracker
from .._types import Array
from .assignment import Assignment, greedy_tour, patched_tour, solve_assignment, subtours
from .branching import Branching
from .candidates import Candidates, nearest, nearly_symmetric, one_way_guide, two_way_guide
from .effort import Effort
from .population import Population
from .rounds import evolve

# Later populations take their runs from far beyond those that the guarantee counts.
_LATER_RUNS = 1 << 62
# From here on a first round takes long enough that quicker tours are worth having.
_LARGE_FROM = 1000
_BRANCHING_SLICE = 3_000_000
_QUICK_LP_UP_TO = 300
# By round, on a small matrix. Samples alone often suffice, and find what the LP does not suggest.
_SHARES_FROM_LP = (0, 0, 1, 0.5)
_SAMPLING_SHARE = 0.1
_PROVE_NO_TOUR_UP_TO = 40


class Search:
    def __init__(self, tracker: Tracker, costs: IntegerCosts, sampler: Sampler) -> None:
        self._tracker, self._costs, self._sampler = tracker, costs, sampler
        self._settings = tracker.settings
        self._matrix, self._n = costs.matrix, sampler.n
        self._effort = Effort(tracker, sampler.n)
        self._bounds = BoundSchedule(tracker, costs, sampler.device)
        self._sampling_seconds = 0.0

    def run(self) -> str:
        tracker, name = self._tracker, str(self._settings.sampler)
        first = Population(self._sampler, name, 0, self._effort.first_size(), tracker.tick)
        first.hand_in(tracker)
        tracker.runs = first.size
        self._draws = remaining_draws(tracker, self._sampler, name)
        with closing(self._bounds):
            try:
                stopped_by = self._take_steps(first)
                for _ in self._draws:
                    tracker.tick()
                self._bounds.finish()
            except Stop as stop:
                # Rounded costs can meet their bound and still leave the proof to do.
                if str(stop) != "bound" or not self._needs_proof():
                    raise
                stopped_by = "bound"
            if self._needs_proof():
                self._bounds.prove()
        return "bound" if tracker.proved else stopped_by

    def _needs_proof(self) -> bool:
        tracker = self._tracker
        if tracker.ruled_out() or tracker.optimal() or not self._bounds.ready:
            return False
        return self._settings.prove or (not tracker.feasible and self._n <= _PROVE_NO_TOUR_UP_TO)

    def _take_steps(self, first: Population) -> str:
        tracker, device, steps = self._tracker, self._sampler.device, self._steps(first)
        while True:
            tracker.check_goals()
            if tracker.generations == self._settings.generations:
                return "generations"
            tracker.tick()
            self._between_steps()
            began, waited = tracker.seconds, self._bounds.seconds_waited
            share = 1 - device.lent_threads / device.threads
            if next(steps, "over") == "over":
                return "converged"
            waited = self._bounds.seconds_waited - waited
            self._effort.count((tracker.seconds - began - waited) * share)
            tracker.generations += 1

    def _between_steps(self) -> None:
        tracker, limit = self._tracker, self._settings.time_limit
        self._bounds.attend(self._effort.rounds_done)
        # The clock may end the search at any step, so the guarantee cannot wait for the last.
        if limit is not None and tracker.seconds > limit / 4:
            while self._sampling_seconds < _SAMPLING_SHARE * (began := tracker.seconds):
                if next(self._draws, "over") == "over":
                    break
                self._sampling_seconds += tracker.seconds - began
                tracker.tick()

    def _steps(self, first: Population) -> Iterator[None]:
        tracker, matrix, tick = self._tracker, self._matrix, self._tracker.tick
        if self._n <= 3:
            tracker.offer(np.arange(self._n))
            tracker.offer(np.arange(self._n)[::-1])
            tracker.proved = True
            yield
        if self._n >= _LARGE_FROM:
            tracker.offer(greedy_tour(matrix, tick))
            yield

        assignment = solve_assignment(matrix, tick)
        if assignment.cost >= self._costs.forbidden:
            explain_shortage(tracker.route, self._costs, assignment.successors)
        tracker.raise_bound(assignment.cost)
        patched = patched_tour(matrix, assignment.successors, assignment.head_prices, tick)
        tracker.offer(patched)
        self._bounds.begin(assignment, patched)
        yield

        near = nearest(matrix, assignment.head_prices, tick)
        pieces = len(subtours(assignment.successors))
        if self._n >= _LARGE_FROM:
            self._polish(patched, near)
            yield
        yield from self._branch(assignment, near, pieces)
        self._bounds.allow()
        yield from self._rounds(first, assignment, near, patched, pieces)

    def _polish(self, tour: Array, near: Candidates) -> None:
        alone = Population(self._sampler, "arc-first", 0, 1, self._tracker.tick)
        alone.replace(0, tour, self._costs.of(tour))
        alone.descend(near)
        alone.hand_in(self._tracker)

    def _branch(self, assignment: Assignment, near: Candidates, pieces: int) -> Iterator[None]:
        """A short try, and a long one where the assignment looks like that of a random matrix."""
        tracker, n = self._tracker, self._n
        branching = Branching(assignment, near)
        work, spent = 1000 * n, 0
        while spent < 50 * n * n + 100_000:
            work = min(work, _BRANCHING_SLICE)
            if (tour := branching.advance(tracker.units, work)) is not None:
                tracker.offer(tour)
            if self._settings.bound != "assignment":
                tracker.raise_bound(branching.bound)
            yield
            closed_share = (branching.bound - assignment.cost) / max(
                1, tracker.units - assignment.cost
            )
            promising = pieces <= 2 * math.log(n) + 2 or closed_share > 0.4
            if branching.exhausted or not promising:
                return
            spent += work
            work *= 2

    def _rounds(
        self,
        population: Population,
        assignment: Assignment,
        near: Candidates,
        patched: Array,
        pieces: int,
    ) -> Iterator[None]:
        tracker, matrix, tick = self._tracker, self._matrix, self._tracker.tick
        two_way = nearly_symmetric(matrix, patched, assignment.cost)
        elite = [] if tracker.best is None else [tracker.best.tour]
        next_run = _LATER_RUNS
        while True:
            self._effort.begin_round()
            salt = self._effort.rounds_done
            if salt and not two_way:
                near = nearest(matrix, assignment.head_prices, tick, salt)
            guide = two_way_guide(matrix, tick, salt) if two_way else one_way_guide(near)
            self._seed_from_lp(population, pieces)
            latest = elite[::-1][: population.size // 4]
            yield from evolve(population, guide, latest, self._costs, tracker)
            elite.append(population.tour(int(population.costs.argmin())))
            size = self._effort.next_size(two_way)
            if size is None:
                return
            population = Population(self._sampler, "arc-first", next_run, size, tick)
            next_run += size

    def _seed_from_lp(self, population: Population, pieces: int) -> None:
        """Swaps the samples for tours near the LP's solution, in the rounds where that pays.

        The LP is quick where the matrix is small or its assignment has few subtours.
        """
        n = self._n
        if n <= _QUICK_LP_UP_TO:
            share = _SHARES_FROM_LP[self._effort.rounds_done % len(_SHARES_FROM_LP)]
        else:
            share = int(pieces <= n / 10)
        if count := int(share * population.size):
            noise = min(1.0, max(0.25, 5 * pieces / n))
            for member, tour in enumerate(self._bounds.rounded_tours(count, noise)):
                population.replace(member, tour, self._costs.of(tour))
