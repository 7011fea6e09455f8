"""This module decides the order of the work on tours: rounds of annealing, with beams and bounds in
between.

As in the ordinary search, the steps are a fixed sequence which a result counts as generations.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._common.errors import NoTourError
from ..._common.types import Array, never_stop
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.feasibility import why_impossible
from ..._model.ruled.constrained import REQUIRED, ConstrainedModel, check_ruled_size
from ..._problem.units.quantities import FOR_EVER
from ..._problem.units.scaling import NEVER
from .annealing import Annealer
from .beam import Beam
from .effort import Cycle, Effort
from .explaining import clashing_windows, completed, lateness_note, needs_the_order
from .parameters import ConstrainedParameters
from .propagation import Propagation, refuse
from .recipes import looks_random
from .transcription import merged, patched

if TYPE_CHECKING:
    from .bounds.bounding import Bounding

_WIDENING = 4
# This keeps a beam within about two gigabytes.
_MOST_STATES = 100_000_000
_WIDEST = 4_200_000
_MOST_KEPT = 24
_FIRST_PATCHES = 4


class ConstrainedSearch:
    def __init__(
        self, model: ConstrainedModel, parameters: ConstrainedParameters, context: Context
    ) -> None:
        check_ruled_size(context.problem)
        self._model = model
        self._parameters = parameters
        self._context = context
        self._settings = context.settings
        self._clock = context.clock
        self._tally = context.tally
        self._best = context.best
        self._certificate = context.certificate
        self._attempt = np.zeros(1, np.intp)
        self._attempt_units = NEVER
        """The attempt is the best tour that keeps the order and the windows, though it may lack
        stops.
        """
        self._kept: list[Array] = []
        self._patching_credit = _FIRST_PATCHES
        self._width = parameters.first_width
        self._beam_work = 0
        self._beam_gained = self._beam_was_exact = self._bounded = self._dive_is_over = False

    def run(self) -> str:
        if self._best.tour is not None:
            self._offer(self._best.tour)
        self._offer_one_stop()
        self._implied = Propagation(self._model, self._context)
        self._certificate.raise_bound(self._implied.base)
        self._bound_finish()
        self._beam = Beam.of(self._implied, self._clock.tick)
        try:
            stopped_by = self._take_steps()
            if stopped_by == "converged" or self._settings.prove:
                self._prove()
            if not self._bounded:
                self._bound()
            self._context.check_goals()
        except Halt as halt:
            stopped_by = halt.reason
        if not self._best.feasible and stopped_by != "interrupt":
            self._explain()
        return stopped_by

    @property
    def _price_of_a_tick(self) -> float:
        """Returns the units that a later finish costs for each tick, if the finish is the
        objective.
        """
        day = self._model.day
        is_sought = self._context.problem.objective.name == "finish"
        return day.limits["wait_price"].item() if day is not None and is_sought else 0

    def _bound_finish(self) -> None:
        if self._price_of_a_tick:
            units = int(self._implied.soonest_finish() * self._price_of_a_tick)
            self._certificate.raise_bound(
                min(units, self._model.prize_step - 1, self._model.forbidden)
            )

    def _take_steps(self) -> str:
        steps = self._steps()
        budget = self._settings.generations
        while True:
            self._context.check_goals()
            if budget is not None and self._tally.generations >= max(
                budget, not self._best.feasible
            ):
                return "generations"
            self._clock.tick()
            if self._beam_was_exact or next(steps, "over") == "over":
                return "converged"
            self._tally.generations += 1

    def _steps(self) -> Iterator[None]:
        yield from self._widen(self._parameters.first_beam_work)
        annealer = Annealer(self._implied.inward, self._parameters, self._context)
        effort = Effort(self._model, self._parameters, self._context)
        seconds = 0.0
        gained = True
        while cycles := effort.next_round(seconds, gained, self._beam_gained):
            began = self._clock.seconds
            units = self._attempt_units
            if self._suits_diving():
                cycles = self._dive(cycles)
                yield
            for cycle in cycles:
                salt = self._context.seed + self._tally.generations
                for tour, cost in annealer.anneal(self._attempt, cycle, salt):
                    self._offer(tour, cost)
                    yield
                self._combine(annealer.tours)
                yield
            if self._patching_credit > _FIRST_PATCHES:
                effort.shorten_runs()
            seconds = self._clock.seconds - began
            gained = self._attempt_units < units
            yield from self._widen(effort.beam_work(self._beam_gained))
            if len(self._tally.populations) == 2:  # the tour is now good enough to start it from
                self._bound()

    @cached_property
    def _bounding(self) -> "Bounding":
        from .bounds.bounding import Bounding  # which imports HiGHS

        return Bounding(self._implied, self._parameters, self._context)

    def _suits_diving(self) -> bool:
        model = self._model
        parameters = self._parameters
        has_other_rules = model.has_choices or model.timing or model.day or model.legs
        if self._dive_is_over or has_other_rules or not self._best.feasible:
            return False
        ends = 0, model.start, model.end
        inner = sum(first not in ends and second not in ends for first, second in model.before)
        return (
            parameters.prove_up_to < model.size <= parameters.cuts_up_to
            and inner <= parameters.loose_order * model.size
            and looks_random(model.matrix, parameters, self._attempt)
        )

    def _dive(self, cycles: list[Cycle]) -> list[Cycle]:
        """Spends a share of a round's work on branch and cut, and returns what is left of it."""
        share = self._parameters.dive_share
        work = share * sum(cycle.runs * cycle.work for cycle in cycles)
        if work < 1e6 * self._parameters.layout_seconds_per_arc * self._model.size**2:
            return cycles
        self._dive_is_over = not self._bounding.dive(work)
        assert self._best.tour is not None
        self._offer(self._best.tour)
        return [cycle._replace(work=math.ceil((1 - share) * cycle.work)) for cycle in cycles]

    def _combine(self, tours: list[Array]) -> None:
        """Takes the better stretches of these tours, and of the last ones before them."""
        tours = self._patched(tours)
        self._kept = [*tours, *self._kept][:_MOST_KEPT]
        tour = self._attempt
        if self._model.day is None:
            tour = min([tour, *self._kept], key=self._model.units_of)
        for other in self._kept:
            tour = merged(self._model, tour, other)
            if not self._implied.anchored:
                tour = merged(self._model, tour, other[::-1])
        # Transcription knows nothing of windows and zones.
        if self._best.judge(tour) is not None:
            self._offer(tour)

    def _patched(self, tours: list[Array]) -> list[Array]:
        """Patches these tours and the best one, for as long as that has helped more
        often than not.
        """
        model = self._model
        tours = [self._attempt, *tours]
        if model.is_ordered or model.zones or model.day is not None or not model.has_groups:
            return tours[1:]
        for at, tour in enumerate(tours):
            if self._patching_credit > 0 and len(tour) > 3:
                tours[at] = patched(model, tour, self._clock.tick)
                self._patching_credit += 1 if tours[at] is not tour else -1
        return tours

    def _widen(self, work: float) -> Iterator[None]:
        """Beams of growing width, for as long as the next should take no more than `work`."""
        implied = self._implied
        widest = min(_WIDEST, _MOST_STATES // self._implied.n)
        while (
            _WIDENING * self._beam_work <= work
            and self._width <= widest
            and not self._beam_was_exact
        ):
            to_beat = min(self._best.units, self._model.forbidden)
            if self._price_of_a_tick and self._best.feasible and implied.timing is not None:
                ticks = int(min(to_beat / self._price_of_a_tick, FOR_EVER)) + 1
                self._beam.end_by(int(implied.timing.earliest[0]) + ticks)
            sweep = self._beam.sweep(self._width, to_beat - implied.base, self._clock.tick)
            tour = sweep.tour
            if tour is not None and self._best.judge(tour) is None:
                # It breaks a limit by less than was rounded off, and may have hidden a true one.
                cautious = Beam.of(implied.inward, self._clock.tick)
                tour = cautious.sweep(self._width, to_beat - implied.base, self._clock.tick).tour
            if tour is not None:
                self._offer(tour)
            self._certificate.raise_bound(implied.base + sweep.bound)
            self._beam_gained = sweep.tour is not None
            self._beam_was_exact = sweep.exact
            self._width = _WIDENING * self._width
            self._beam_work = sweep.work
            yield
            if (
                not self._beam_gained
                and work < self._parameters.last_beam_work
                and self._best.feasible
            ):
                return

    def _bound(self, most_nodes: float = 0) -> None:
        self._bounded = True
        settings = self._settings
        parameters = self._parameters
        layout_seconds = parameters.layout_seconds_per_arc * self._model.size**2
        has_room = settings.insists_on_bound or 20 * layout_seconds < (
            self._clock.limit or math.inf
        )
        has_tour = self._best.feasible and self._best.tour is not None and len(self._best.tour) > 1
        if settings.wants_held_karp and has_room and has_tour and not self._certificate.settled():
            if self._model.has_prizes or not most_nodes:
                self._bounding.raise_bound()
            else:
                self._bounding.prove(most_nodes)

    def _prove(self) -> None:
        searched = self._best.tour
        insisted = self._settings.prove
        try:
            for _ in self._widen(self._parameters.last_beam_work):
                self._context.check_goals()
            if not self._beam_was_exact and (
                insisted or self._implied.n <= self._parameters.prove_up_to
            ):
                self._bound(math.inf if insisted else self._parameters.unasked_nodes)
                self._context.check_goals()
            for _ in self._widen(math.inf if insisted else 0):
                self._context.check_goals()
            if not self._beam_was_exact:
                self._certificate.obstacle = "too many partial routes"
            else:
                self._certificate.obstacle = "the numbers had to be rounded"
        finally:
            self._tally.proof_gave_tour = self._best.tour is not searched

    def _offer(self, tour: Array, units: int | None = None) -> None:
        units = self._model.units_of(tour) if units is None else units
        if units < self._attempt_units and len(tour) > 1:
            self._attempt = tour
            self._attempt_units = units
        if (
            units < min(self._best.units, self._model.forbidden)
            and self._best.judge(tour) is not None
        ):
            self._best.offer(tour, units)

    def _offer_one_stop(self) -> None:
        """Offers the best tour of one stop, if one is allowed.

        A closed tour of one stop has no arc, so the bounds on arcs say nothing of it.
        """
        model = self._model
        needed = np.flatnonzero(model.skips == REQUIRED)
        if model.closed and len(needed) <= 1:
            vertices = np.flatnonzero(
                (model.group_of == needed[0]) if len(needed) else model.group_of >= 0
            )
            gains = model.matrix.diagonal()[vertices] - model.skips[model.group_of[vertices]]
            self._offer(vertices[[gains.argmin()]])

    def _explain(self) -> None:
        implied = self._implied
        problem = self._context.problem
        if (stops := clashing_windows(implied, self._attempt, never_stop)) is not None:
            with_order = implied.with_order(needs_the_order(implied, stops, never_stop))
            refuse(
                f"the windows of {implied.name(stops)} clash{with_order}: no order serves them all "
                "in time"
            )
        if self._certificate.ruled_out():
            refuse(why_impossible(problem))
        self._offer(tour := completed(implied, self._attempt))
        if not self._best.feasible:
            fault = lateness_note(problem, self._model.order_of(tour))
            raise NoTourError(
                f"no route was found, though one may exist: {fault}; try more time, or prove"
            )
