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
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.progress import Tally
from .._control.settings import Plan
from .._problem.costs import IntegerCosts
from .._sampling.runs import remaining_runs
from .._sampling.sampler import Sampler
from .effort import Effort
from .opening import Opening
from .population import Population
from .rounds import Rounds

# Drawn before anything else, so that even the earliest stop has earned some guarantee.
_FIRST_RUNS = 32
# Under a time limit, the guarantee's runs start after this share of it and take that share.
_SAMPLING_FROM, _SAMPLING_SHARE = 0.25, 0.05
# Up to here a proof is quicker than more rounds, so it is tried unasked, with so many nodes.
_PROVE_UP_TO, _UNASKED_NODES = 32, 2000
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
        self._n = sampler.n
        unbudgeted = plan.settings.generations is None and plan.settings.bound in (
            None,
            "held-karp",
        )
        self._proves_unasked = unbudgeted and self._n <= _PROVE_UP_TO
        proof_follows = plan.settings.prove or self._proves_unasked
        self._effort = Effort(
            plan.settings, self._n, proof_follows, clock, goals, tally.populations
        )
        self._bounds = BoundSchedule(plan, costs, sampler.device, clock, goals)
        self._opening = Opening(costs, sampler.matrix, goals, plan.settings.bound, clock.tick)
        self._sampling_seconds = 0.0

    def run(self) -> str:
        size, tick = self._effort.first_size(self._sampler.device.threads), self._clock.tick
        first = Population(self._sampler.matrix, max(size, _FIRST_RUNS), tick)
        first.draw(self._sampler, self._plan.sampler, 0)
        self._best.offer(*first.fittest())
        self._tally.runs, first.size = first.size, size
        self._draws = remaining_runs(self._sampler, self._plan, self._best, self._tally)
        with closing(self._bounds):
            try:
                stopped_by = self._take_steps(first)
                for _ in self._draws:
                    tick()
                self._finish_bounds()
            except Stop as stop:
                # Rounded costs can meet their bound and still leave the proof to do.
                if str(stop) != "bound" or not self._needs_proof():
                    raise
                stopped_by = "bound"
            if self._needs_proof():
                self._prove()
        return "bound" if self._certificate.proved else stopped_by

    def _finish_bounds(self) -> None:
        if self._tally.generations and not self._bounds.ready:  # a budget of one step
            assert self._best.tour is not None
            self._opening.relax()
            self._bounds.begin(self._opening.assignment, self._best.tour)
        self._bounds.finish()

    def _needs_proof(self) -> bool:
        certificate = self._certificate
        if certificate.ruled_out() or certificate.optimal() or not self._bounds.ready:
            return False
        no_tour_yet = not self._best.feasible and self._n <= _PROVE_NO_TOUR_UP_TO
        return self._settings.prove or no_tour_yet or self._proves_unasked

    def _prove(self) -> None:
        searched, insisted = self._best.tour, self._settings.prove or not self._best.feasible
        try:
            self._bounds.prove(math.inf if insisted else _UNASKED_NODES)
        finally:
            self._tally.proof_gave_tour = self._best.tour is not searched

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
            if (generations := next(steps, None)) is None:
                return "converged"
            waited = self._bounds.seconds_waited - waited
            self._effort.count((self._clock.seconds - began - waited) * share)
            self._tally.generations += generations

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

    def _steps(self, first: Population) -> Iterator[int]:
        """Yields the number of generations in each."""
        tick, bounds, opening = self._clock.tick, self._bounds, self._opening
        if self._n <= 3:
            self._best.offer(np.arange(self._n))
            self._best.offer(np.arange(self._n)[::-1])
            self._certificate.proved = True
            yield 1
        opening.go_greedily()
        yield 1
        opening.relax()
        opening.patch()
        bounds.begin(opening.assignment, opening.patched)
        yield 1
        opening.rank_arcs(self._plan.seed)
        yield from opening.kick_and_branch()
        bounds.allow()
        rounds = Rounds(
            self._plan,
            self._costs,
            self._sampler,
            self._best,
            self._tally,
            self._effort,
            bounds,
            tick,
        )
        yield from rounds.steps(first, opening)
