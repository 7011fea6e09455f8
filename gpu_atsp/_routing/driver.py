"""The order of the work on routes: rounds of annealing, with beams and bounds in between.

As in the ordinary search, the steps are a fixed sequence which a result counts as generations.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._common.types import Array, never_stop
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.progress import Tally
from .._control.settings import Plan
from .._devices.base import Device
from .._errors import NoTourError
from .._rules.model import REQUIRED
from .._rules.ruled import RuledProblem
from .annealing import Annealer
from .beam import Beam
from .bounding import bound_by_matrix, has_room_for_bound
from .choosing import best_members
from .effort import Effort
from .explaining import clashing_windows, lateness_note
from .merging import merged
from .network import NEVER, Network, refuse

# In a beam's own steps: about 10 ms before any annealing, and half a second after the last.
_FIRST_BEAM_WORK, _LAST_BEAM_WORK = 3_000_000, 200_000_000
_FIRST_WIDTH, _WIDENING = 16, 4
# This keeps a beam within about two gigabytes.
_MOST_STATES, _WIDEST = 100_000_000, 4_200_000
_MOST_KEPT = 24
# The bound waits for this round, by which the route is good enough to start it from.
_ROUND_BEFORE_BOUND = 2
# Up to here a proof by branch and cut is tried unasked, with so many nodes.
_PROVE_UP_TO, _UNASKED_NODES = 32, 500


class Routing:
    def __init__(
        self, plan: Plan, device: Device, clock: Clock, goals: Goals, tally: Tally
    ) -> None:
        self._plan, self._settings, self._device = plan, plan.settings, device
        self._clock, self._goals, self._tally = clock, goals, tally
        self._best, self._certificate = goals.best, goals.certificate
        assert isinstance(goals.best.problem, RuledProblem)
        self._problem, self._model = goals.best.problem, goals.best.problem.model
        self._attempt, self._attempt_units = np.zeros(1, np.intp), int(NEVER)
        """The best that keeps the order and the windows, though it may lack stops."""
        self._kept: list[Array] = []
        self._width, self._beam_work = _FIRST_WIDTH, 0
        self._beam_gained = self._beam_was_exact = self._bounded = False

    def run(self, initial: Array | None) -> str:
        if initial is not None:
            self._offer(initial)
        self._offer_one_stop()
        self._network = Network(self._model, self._clock.tick)
        self._certificate.raise_bound(self._network.base)
        self._beam = Beam.of(self._network)
        try:
            stopped_by = self._take_steps()
            if stopped_by == "converged" or self._settings.prove:
                self._prove()
            if not self._bounded:
                self._bound()
            self._goals.check()
        except Stop as stop:
            stopped_by = str(stop)
        if not self._best.feasible and stopped_by != "interrupt":
            self._explain()
        return stopped_by

    def _take_steps(self) -> str:
        steps, budget = self._steps(), self._settings.generations
        while True:
            self._goals.check()
            if budget is not None and self._tally.generations >= max(
                budget, not self._best.feasible
            ):
                return "generations"
            self._clock.tick()
            if self._beam_was_exact or self._is_impossible() or next(steps, "over") == "over":
                return "converged"
            self._tally.generations += 1

    def _steps(self) -> Iterator[None]:
        yield from self._widen(_FIRST_BEAM_WORK)
        annealer = Annealer(self._network, self._device, self._clock.tick)
        sizes = self._tally.populations
        effort = Effort(self._settings, self._model, self._clock, self._goals, sizes)
        seconds, gained = 0.0, True
        while cycles := effort.next_round(seconds, gained, self._beam_gained):
            began, units = self._clock.seconds, self._attempt_units
            for cycle in cycles:
                salt = self._plan.seed + self._tally.generations
                for route, cost in annealer.anneal(self._attempt, cycle, salt):
                    self._offer(route, cost)
                    yield
                self._combine(annealer.routes)
                yield
            seconds, gained = self._clock.seconds - began, self._attempt_units < units
            yield from self._widen(effort.beam_work(self._beam_gained))
            if len(sizes) == _ROUND_BEFORE_BOUND:
                self._bound()

    def _combine(self, routes: list[Array]) -> None:
        """Takes the better stretches of these routes, and of the last ones before them."""
        network, model, route = self._network, self._model, self._attempt
        self._kept = [*(best_members(network, each) for each in routes), *self._kept][:_MOST_KEPT]
        route = min([best_members(network, route), *self._kept], key=model.units_of)
        for other in self._kept:
            route = merged(model, route, other)
            if not network.anchored:
                route = merged(model, route, other[::-1])
        route = best_members(network, route)
        # Transcription knows nothing of windows and zones.
        if self._best.price(route) is not None:
            self._offer(route)

    def _widen(self, work: float) -> Iterator[None]:
        """Beams of growing width, for as long as the next should take no more than `work`."""
        network, widest = self._network, min(_WIDEST, _MOST_STATES // self._network.n)
        while (
            _WIDENING * self._beam_work <= work
            and self._width <= widest
            and not self._beam_was_exact
        ):
            to_beat = min(self._best.units, self._model.forbidden)
            sweep = self._beam.sweep(self._width, to_beat - network.base, self._clock.tick)
            if sweep.route is not None:
                self._offer(sweep.route)
            self._certificate.raise_bound(network.base + sweep.bound)
            self._beam_gained, self._beam_was_exact = sweep.route is not None, sweep.exact
            self._width, self._beam_work = _WIDENING * self._width, sweep.work
            yield
            if not self._beam_gained and work < _LAST_BEAM_WORK and self._best.feasible:
                return

    def _bound(self, most_nodes: float = 0) -> None:
        self._bounded = True
        wanted = self._settings.bound in (None, "held-karp") and not self._certificate.settled()
        if wanted and has_room_for_bound(self._network.n, self._settings):
            bound_by_matrix(
                self._network, self._plan, self._device, self._clock, self._goals, most_nodes
            )

    def _prove(self) -> None:
        searched, insisted = self._best.tour, self._settings.prove
        try:
            for _ in self._widen(_LAST_BEAM_WORK):
                self._goals.check()
            if not self._beam_was_exact and (insisted or self._network.n <= _PROVE_UP_TO):
                self._bound(math.inf if insisted else _UNASKED_NODES)
                self._goals.check()
            for _ in self._widen(math.inf if insisted else 0):
                self._goals.check()
        finally:
            self._tally.proof_gave_tour = self._best.tour is not searched

    def _offer(self, route: Array, units: int | None = None) -> None:
        units = self._model.units_of(route) if units is None else units
        if units < self._attempt_units and len(route) > 1:
            self._attempt, self._attempt_units = route, units
        if (
            units < min(self._best.units, self._model.forbidden)
            and self._best.price(route) is not None
        ):
            self._best.offer(route, units)

    def _offer_one_stop(self) -> None:
        """A closed tour of one stop has no arc, so the bounds on arcs say nothing of it."""
        model = self._model
        needed = np.flatnonzero(model.skips == REQUIRED)
        if model.task.closed and len(needed) <= 1:
            vertices = (
                np.flatnonzero(model.group_of == needed[0])
                if len(needed)
                else np.arange(model.size)
            )
            gains = model.matrix.diagonal()[vertices] - model.skips[model.group_of[vertices]]
            self._offer(vertices[[gains.argmin()]])

    def _is_impossible(self) -> bool:
        return not self._best.feasible and (self._certificate.bound or 0) >= self._model.forbidden

    def _explain(self) -> None:
        network = self._network
        if (stops := clashing_windows(network, self._attempt, never_stop)) is not None:
            refuse(f"the windows of {network.name(stops)} clash: no order serves them all in time")
        if self._is_impossible():
            refuse(self._problem.impossible)
        raise NoTourError(
            f"no route was found, though one may exist: {lateness_note(network, self._attempt)}; "
            "try more time, or prove"
        )
