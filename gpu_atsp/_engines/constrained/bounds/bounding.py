"""This module bounds a problem with rules, and proves its tour optimal."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from time import perf_counter

import numpy as np

from ...._bounds.assignment import solve_assignment
from ...._bounds.cuts.program import GiveUp, Program
from ...._bounds.cuts.relaxation import Relaxation
from ...._bounds.cuts.root import rising_bounds
from ...._bounds.lp import release_threads
from ...._bounds.proofs.branch_and_cut import better_than_best, proof_steps
from ...._bounds.schedule import BoundSchedule
from ...._common.types import Array
from ...._model.control.clock import Halt
from ...._model.control.context import Context
from ...._model.ruled.reductions import Surcharged
from ..parameters import ConstrainedParameters
from ..propagation import Propagation
from .programs import cost_program, prize_program
from .rounding import Rounding


class Bounding:
    """Each method needs a best tour that keeps the rules, and has two stops or more."""

    def __init__(
        self, implied: Propagation, parameters: ConstrainedParameters, context: Context
    ) -> None:
        self._implied = implied
        self._model = implied.model
        self._parameters = parameters
        self._context = context
        self._best = context.best
        self._certificate = context.certificate
        self._dive: Iterator[Relaxation] | None = None
        self._work_allowed = 0.0

    @property
    def _tour(self) -> Array:
        assert self._best.tour is not None
        return self._best.tour

    def raise_bound(self) -> None:
        model = self._model
        if model.has_prizes:
            step = model.prize_step
            program = partial(
                prize_program, self._implied, self._tour, lambda: self._best.units // step - 1
            )
            return self._cut(program, step)
        suits_cuts = model.size <= self._parameters.cuts_up_to
        if not (model.has_groups and suits_cuts):
            self._bound_by_matrix()
        has_cuts = model.has_choices or model.before
        if has_cuts and suits_cuts and not (self._context.settings.prove or self._dive):
            self._cut(self._cost_program, 1)

    def prove(self, most_nodes: float) -> None:
        try:
            for _ in self._proof_steps(most_nodes):
                pass
        finally:
            release_threads()

    def dive(self, work: float) -> bool:
        """Goes on with branch and cut for about so many microseconds, for the tours that it finds.

        Returns whether there is more to do.
        """
        self._dive = self._dive or self._proof_steps(math.inf)
        self._work_allowed += work
        rounding = Rounding(self._implied, self._context.tick)
        try:
            for relaxation in self._dive:
                if (tour := rounding.tour_near(relaxation)) is not None:
                    self._offer(tour)
                if relaxation.work >= self._work_allowed:
                    return True
            return False
        finally:
            release_threads()

    def _proof_steps(self, most_nodes: float) -> Iterator[Relaxation]:
        bounds = self._parameters.bounds
        return proof_steps(self._cost_program, bounds, self._context, most_nodes, self._offer)

    def _offer(self, tour: Array) -> None:
        if self._best.judge(tour) is not None:
            self._best.offer(tour)

    def _cost_program(self) -> Program:
        most_units = better_than_best(self._model, self._context)
        return cost_program(self._implied, self._tour, most_units)

    def _cut(self, make_program: Callable[[], Program], unit: int) -> None:
        """Raises the bound by cuts, for their share of the time."""
        until = perf_counter() + self._seconds_for_cuts()
        tick = self._context.clock.tick
        try:
            with suppress(GiveUp):
                for bound in rising_bounds(make_program(), self._parameters.bounds, tick, until):
                    self._certificate.raise_bound(min(bound * unit, self._best.units))
                    if self._certificate.settled():
                        break
        finally:
            release_threads()

    def _seconds_for_cuts(self) -> float:
        parameters = self._parameters
        clock = self._context.clock
        n = self._model.size
        if self._context.settings.insists_on_bound:
            seconds = clock.seconds_left / 2
        elif clock.limit is not None:
            share = parameters.cut_share * min(1, parameters.quick_cuts_up_to / n) ** 1.5
            seconds = share * clock.limit
        elif self._model.has_prizes:
            seconds = parameters.most_cut_seconds
        else:
            seconds = parameters.cut_seconds_per_vertex * max(n, parameters.quick_cuts_up_to)
        return min(seconds, parameters.most_cut_seconds)

    def _bound_by_matrix(self) -> None:
        """Raises the bound by that of an ordinary matrix, which is quicker to find."""
        context = self._context
        if not Surcharged.can_hold(self._model):
            return
        reduction = Surcharged(self._model, self._implied.live.copy())
        if len(tour := reduction.widened(self._tour).astype(np.uint16)) <= 3:
            return
        inner = Context(context.problem, reduction, context.settings, context.device, context.clock)
        inner.target = inner.gap = None
        inner.best.offer(tour)
        try:
            assignment = solve_assignment(reduction.matrix, context.tick)
            inner.certificate.raise_bound(assignment.cost)
            with closing(BoundSchedule(reduction, self._parameters.bounds, inner)) as bounds:
                bounds.begin(assignment, tour)
                bounds.finish()
        except Halt as halt:
            if halt.reason != "bound":
                raise
        finally:
            if (bound := inner.certificate.bound) is not None:
                self._certificate.raise_bound(min(bound, inner.best.units) - reduction.surcharges)
