"""This module decides the order of the search's work.

The search is a fixed sequence of steps, which a result counts as generations. A step hands in
its tours only when it is complete, so the same seed and count give the same tour anywhere.
Bounds and the guarantee's remaining runs go between the steps, and may follow the clock.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._bounds.schedule import BoundSchedule
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.model import Model
from ..sampling.engine import Sampling
from ..sampling.parameters import SamplingParameters
from .effort import Effort
from .opening import Opening
from .parameters import SearchParameters
from .population import Population
from .rounds import Rounds

if TYPE_CHECKING:
    from ..._bounds.cuts.relaxation import Relaxation


class Search:
    def __init__(self, model: Model, parameters: SearchParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._best = context.best
        self._certificate = context.certificate
        self._tally = context.tally
        self._settings = settings = context.settings
        self._sampling = Sampling(model, SamplingParameters.for_size(model.size, settings), context)
        self._sampler = self._sampling.sampler
        self._sampling_seconds = 0.0
        unbudgeted = settings.generations is None and settings.wants_held_karp
        self._proves = settings.prove or (unbudgeted and model.size <= parameters.prove_up_to)
        self._effort = Effort(model, parameters, context, self._proves)
        self._bounds = BoundSchedule(model, parameters.bounds, context)
        self._opening = Opening(model, parameters, context, self._sampler.matrix)

    def run(self) -> str:
        size = self._effort.first_size()
        tick = self._context.tick
        first = Population(self._sampler.matrix, max(size, self._parameters.first_runs), tick)
        first.draw(self._sampler, self._sampling.parameters.sampler, 0)
        self._best.offer(*first.fittest())
        self._tally.runs = first.size
        first.size = size
        self._draws = self._sampling.batches()
        with closing(self._bounds):
            try:
                stopped_by = self._take_steps(first)
                for _ in self._draws:
                    tick()
                self._finish_bounds()
            except Halt as halt:
                # Rounded costs can meet their bound and still leave the proof to do.
                if halt.reason != "bound" or not self._needs_proof():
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
        is_small = self._model.size <= self._parameters.prove_no_tour_up_to
        return self._proves or (is_small and not self._best.feasible)

    @cached_property
    def _proof(self) -> Iterator["Relaxation"]:
        from ..._bounds.proofs.branch_and_cut import matrix_proof

        insisted = self._settings.prove or not self._best.feasible
        nodes = math.inf if insisted else self._parameters.unasked_nodes
        return matrix_proof(
            self._model, self._parameters.bounds, self._context, self._bounds.solved_lp(), nodes
        )

    def _prove(self, most_work: float = math.inf) -> None:
        """Goes on with the proof, until it has done so many microseconds of work in all."""
        searched = self._best.tour
        try:
            for relaxation in self._proof:
                if relaxation.work > most_work:
                    break
        finally:
            self._tally.proof_gave_tour |= self._best.tour is not searched

    def _try_proof(self) -> None:
        """A small proof that was asked for is tried after each round, and may need no more."""
        parameters = self._parameters
        n = self._model.size
        is_due = self._settings.prove and n <= parameters.within_a_second_up_to
        if is_due and self._best.feasible and self._needs_proof():
            seconds = parameters.seconds_per_vertex * n * sum(self._tally.populations)
            self._prove(parameters.proof_over_rounds * seconds * 1e6)
            self._context.check_goals()

    def _take_steps(self, first: Population) -> str:
        device = self._context.device
        clock = self._context.clock
        steps = self._steps(first)
        while True:
            self._context.check_goals()
            if self._tally.generations == self._settings.generations:
                return "generations"
            clock.tick()
            self._between_steps()
            began = clock.seconds
            waited = self._bounds.seconds_waited
            share = 1 - device.lent_threads / device.threads
            if (generations := next(steps, None)) is None:
                return "converged"
            waited = self._bounds.seconds_waited - waited
            self._effort.count((clock.seconds - began - waited) * share)
            self._tally.generations += generations

    def _between_steps(self) -> None:
        clock = self._context.clock
        share = self._parameters.sampling_share
        self._bounds.attend(self._effort.rounds_done)
        # The clock may end the search at any step, so the guarantee cannot wait for the last.
        if clock.limit is not None and clock.seconds > 5 * share * clock.limit:
            while self._sampling_seconds < share * (began := clock.seconds):
                if next(self._draws, "over") == "over":
                    break
                self._sampling_seconds += clock.seconds - began
                clock.tick()

    def _steps(self, first: Population) -> Iterator[int]:
        """Yields the number of generations in each."""
        n = self._model.size
        bounds = self._bounds
        opening = self._opening
        if n <= 3:
            self._best.offer(np.arange(n))
            self._best.offer(np.arange(n)[::-1])
            self._certificate.proved = True
            yield 1
        opening.go_greedily()
        yield 1
        opening.relax()
        opening.patch()
        bounds.begin(opening.assignment, opening.patched)
        yield 1
        yield from opening.kick_and_branch()
        bounds.allow()
        rounds = Rounds(self._model, self._parameters, self._context, self._effort, bounds)
        yield from rounds.steps(self._sampler, first, opening, self._try_proof)
