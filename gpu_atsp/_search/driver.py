"""The order of the search's work.

The search is a fixed sequence of steps, which a result counts as generations. A step hands in
its tours only when it is complete, so the same seed and count give the same tour anywhere.
Bounds and the guarantee's remaining runs go between the steps, and may follow the clock.
"""

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from .._bounds.assignment import Assignment, greedy_tour, patched_tour, solve_assignment, subtours
from .._bounds.branching import Branching
from .._bounds.schedule import BoundSchedule
from .._common.types import Array
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.progress import Tally
from .._control.settings import Plan
from .._problem.candidates import Candidates, nearest
from .._problem.costs import IntegerCosts
from .._problem.feasibility import explain_shortage
from .._sampling.runs import remaining_runs
from .._sampling.sampler import Sampler
from .effort import Effort
from .guides import nearly_symmetric, one_way_guide, two_way_guide
from .population import Population
from .rounds import evolve

# Later populations take their runs from far beyond those that the guarantee counts.
_LATER_RUNS = 1 << 62
# From here on a first round takes long enough that quicker tours are worth having.
_LARGE_FROM = 1000
# Arcs scanned in one step of branching: the first is a quick try, and the longest about 30 ms.
_FIRST_SLICE_PER_VERTEX, _LONGEST_SLICE = 1000, 3_000_000
# All of branching costs about what a first population does.
_BRANCHING_PER_ARC, _BRANCHING_AT_LEAST = 50, 100_000
# Branching that has closed this share of the gap is likely to close the rest.
_PROMISING_SHARE = 0.4
# The LP is quick on a small matrix, or where subtours are at least this long on average.
_QUICK_LP_UP_TO, _QUICK_LP_SUBTOUR = 300, 10
# By round, on a small matrix. Samples alone often suffice, and find what the LP does not suggest.
_SHARES_FROM_LP = (0, 0, 1, 0.5)
# The more subtours, the less the LP knows, and the further its tours should stray.
_LEAST_NOISE, _NOISE_PER_SUBTOUR = 0.25, 5
# Under a time limit, the guarantee's runs start after this share of it and take that share.
_SAMPLING_FROM, _SAMPLING_SHARE = 0.25, 0.1
# Up to here a proof is quick enough to tell "none exists" from "none found".
_PROVE_NO_TOUR_UP_TO = 40


class Search:
    def __init__(
        self,
        plan: Plan,
        costs: IntegerCosts,
        sampler: Sampler,
        clock: Clock,
        goals: Goals,
        tally: Tally,
    ) -> None:
        self._plan, self._settings = plan, plan.settings
        self._costs, self._sampler = costs, sampler
        self._clock, self._goals, self._tally = clock, goals, tally
        self._best, self._certificate = goals.best, goals.certificate
        self._matrix, self._n = costs.matrix, sampler.n
        self._effort = Effort(plan.settings, sampler.n, clock, goals, tally.populations)
        self._bounds = BoundSchedule(plan, costs, sampler.device, clock, goals)
        self._sampling_seconds = 0.0

    def run(self) -> str:
        size, tick = self._effort.first_size(), self._clock.tick
        first = Population(self._sampler, self._plan.sampler, 0, size, tick)
        first.hand_in(self._best)
        self._tally.runs = size
        self._draws = remaining_runs(self._sampler, self._plan, self._best, self._tally)
        with closing(self._bounds):
            try:
                stopped_by = self._take_steps(first)
                for _ in self._draws:
                    tick()
                self._bounds.finish()
            except Stop as stop:
                # Rounded costs can meet their bound and still leave the proof to do.
                if str(stop) != "bound" or not self._needs_proof():
                    raise
                stopped_by = "bound"
            if self._needs_proof():
                searched = self._best.tour
                try:
                    self._bounds.prove()
                finally:
                    self._tally.proof_gave_tour = self._best.tour is not searched
        return "bound" if self._certificate.proved else stopped_by

    def _needs_proof(self) -> bool:
        certificate = self._certificate
        if certificate.ruled_out() or certificate.optimal() or not self._bounds.ready:
            return False
        return self._settings.prove or (not self._best.feasible and self._n <= _PROVE_NO_TOUR_UP_TO)

    def _take_steps(self, first: Population) -> str:
        device, steps = self._sampler.device, self._steps(first)
        while True:
            self._goals.check()
            if self._tally.generations == self._settings.generations:
                return "generations"
            self._clock.tick()
            self._between_steps()
            began, waited = self._clock.seconds, self._bounds.seconds_waited
            share = 1 - device.lent_threads / device.threads
            if next(steps, "over") == "over":
                return "converged"
            waited = self._bounds.seconds_waited - waited
            self._effort.count((self._clock.seconds - began - waited) * share)
            self._tally.generations += 1

    def _between_steps(self) -> None:
        limit = self._settings.time_limit
        self._bounds.attend(self._effort.rounds_done)
        # The clock may end the search at any step, so the guarantee cannot wait for the last.
        if limit is not None and self._clock.seconds > _SAMPLING_FROM * limit:
            while self._sampling_seconds < _SAMPLING_SHARE * (began := self._clock.seconds):
                if next(self._draws, "over") == "over":
                    break
                self._sampling_seconds += self._clock.seconds - began
                self._clock.tick()

    def _steps(self, first: Population) -> Iterator[None]:
        matrix, tick = self._matrix, self._clock.tick
        if self._n <= 3:
            self._best.offer(np.arange(self._n))
            self._best.offer(np.arange(self._n)[::-1])
            self._certificate.proved = True
            yield
        if self._n >= _LARGE_FROM:
            self._best.offer(greedy_tour(matrix, tick))
            yield

        assignment = solve_assignment(matrix, tick)
        if assignment.cost >= self._costs.forbidden:
            explain_shortage(self._best.route, self._costs, assignment.successors)
        self._certificate.raise_bound(assignment.cost)
        patched = patched_tour(matrix, assignment.successors, assignment.head_prices, tick)
        self._best.offer(patched)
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
        alone = Population(self._sampler, "arc-first", 0, 1, self._clock.tick)
        alone.replace(0, tour, self._costs.of(tour))
        alone.descend(near)
        alone.hand_in(self._best)

    def _branch(self, assignment: Assignment, near: Candidates, pieces: int) -> Iterator[None]:
        """A short try, and a long one where the assignment looks like that of a random matrix."""
        n = self._n
        branching = Branching(assignment, near)
        work, spent = _FIRST_SLICE_PER_VERTEX * n, 0
        while spent < _BRANCHING_PER_ARC * n * n + _BRANCHING_AT_LEAST:
            work = min(work, _LONGEST_SLICE)
            if (tour := branching.advance(self._best.units, work)) is not None:
                self._best.offer(tour)
            if self._settings.bound != "assignment":
                self._certificate.raise_bound(branching.bound)
            yield
            closed_share = (branching.bound - assignment.cost) / max(
                1, self._best.units - assignment.cost
            )
            promising = pieces <= _subtours_if_random(n) or closed_share > _PROMISING_SHARE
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
        matrix, tick = self._matrix, self._clock.tick
        two_way = nearly_symmetric(matrix, patched, assignment.cost)
        elite = [] if self._best.tour is None else [self._best.tour]
        next_run = _LATER_RUNS
        while True:
            self._effort.begin_round()
            salt = self._effort.rounds_done
            if salt and not two_way:
                near = nearest(matrix, assignment.head_prices, tick, salt)
            guide = two_way_guide(matrix, tick, salt) if two_way else one_way_guide(near)
            self._seed_from_lp(population, pieces)
            latest = elite[::-1][: population.size // 4]
            for _ in evolve(population, guide, latest, self._costs, self._plan.seed, self._tally):
                population.hand_in(self._best)
                yield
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
            share = int(pieces <= n / _QUICK_LP_SUBTOUR)
        if count := int(share * population.size):
            noise = min(1.0, max(_LEAST_NOISE, _NOISE_PER_SUBTOUR * pieces / n))
            seed = [self._plan.seed, self._tally.generations]
            for member, tour in enumerate(self._bounds.rounded_tours(count, noise, seed)):
                population.replace(member, tour, self._costs.of(tour))


def _subtours_if_random(n: int) -> float:
    """A random assignment has about ln n subtours, and seldom over twice that."""
    return 2 * math.log(n) + 2
