"""The order of the work on routes: rounds of annealing, with beams and bounds in between.

As in the ordinary search, the steps are a fixed sequence which a result counts as generations.
The clock only chooses the rounds' sizes, which it reports as populations.
"""

import math
import os
from collections.abc import Iterator

import numpy as np

from .._common.types import Array
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.progress import Tally
from .._control.settings import LARGEST_POPULATION, Plan
from .._devices.base import Device
from .._errors import NoTourError
from .._rules.model import REQUIRED
from .._rules.ruled import RuledProblem
from .annealing import Annealer, Schedule
from .beam import Beam
from .bounding import bound_by_matrix
from .explaining import clashing_windows, lateness_note
from .network import NEVER, Network, refuse

E = lambda name, default: float(os.environ.get(name, default))

# A round of size 1 has so many steps for each group, shared among its runs.
_STEPS_PER_GROUP = 4
_FIRST_SIZE, _GROWTH = 4, 4
# With no limit, rounds end here; or later, if the last one gained or a goal is not met.
_LAST_SIZE, _LAST_SIZE_WHILE_GAINING = 256, 1024
# More steps than this for each group do less for one run than a further run does.
_LONGEST_RUN_PER_GROUP = int(E("LR", 2000))
# Under a time limit, plan for less than there is: a round that is cut short ends too hot.
_USABLE_SHARE = 0.95
# What a step of annealing is worth in a beam's work.
_WORK_PER_STEP = 3000
# A beam gets this share of the annealing's work, or as much where it has found the best route.
_BEAM_SHARE = E("BS", 0.3)
# Whatever the annealing has had, a beam may take about this: a few tenths of a second at the end.
_FIRST_BEAM_WORK, _LAST_BEAM_WORK = 3_000_000, 200_000_000
_FIRST_WIDTH = 16
# This keeps a beam within about a gigabyte.
_MOST_STATES, _WIDEST = 100_000_000, 4_000_000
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
        """The annealing's best, which may lack stops."""
        self._width, self._beam_work, self._beam_leads = _FIRST_WIDTH, 0, False
        self._steps_done = 0
        self._forbidden = len(self._model.skips) * self._model.spread + 1
        self._exhausted = False

    def run(self, initial: Array | None) -> str:
        if initial is not None:
            self._offer(initial)
        self._offer_one_stop()
        self._network = network = Network(self._model, self._clock.tick)
        self._raise_bound(0)
        self._beam = Beam.of(network)
        try:
            stopped_by = self._take_steps()
            if (
                stopped_by == "converged" and self._settings.generations is None
            ) or self._settings.prove:
                self._prove()
            self._goals.check()
        except Stop as stop:
            stopped_by = str(stop)
        if not self._best.feasible and stopped_by != "interrupt":
            self._explain()
        return stopped_by

    def _take_steps(self) -> str:
        steps = self._steps()
        while True:
            if self._best.feasible:
                self._goals.check()
            budget = self._settings.generations
            if budget is not None and self._tally.generations >= max(
                budget, not self._best.feasible
            ):
                return "generations"
            self._clock.tick()
            if self._exhausted or next(steps, "over") == "over":
                return "converged"
            self._tally.generations += 1

    def _steps(self) -> Iterator[None]:
        yield from self._widen(_FIRST_BEAM_WORK)
        annealer = Annealer(self._network, self._device, self._clock.tick)
        sizes, given = self._tally.populations, self._settings.population_sizes()
        size: int | None = _FIRST_SIZE
        while size is not None or len(sizes) < len(given):
            sizes.append(given[len(sizes)] if len(sizes) < len(given) else size or 0)
            began, units = self._clock.seconds, self._attempt_units
            schedule = self._schedule(sizes[-1], len(sizes))
            for route, cost in annealer.anneal(
                self._attempt, schedule, self._plan.seed + len(sizes)
            ):
                self._offer(route, cost)
                yield
            seconds = self._clock.seconds - began
            self._steps_done += schedule.runs * schedule.steps
            share = 1 if self._beam_leads or not self._best.feasible else _BEAM_SHARE
            yield from self._widen(share * _WORK_PER_STEP * self._steps_done)
            if len(sizes) == 2:
                self._bound()
            size = self._next_size(sizes, seconds, self._attempt_units < units)

    def _schedule(self, size: int, number: int) -> Schedule:
        groups = len(self._model.skips)
        runs = 2 * math.ceil(size * _STEPS_PER_GROUP / (2 * _LONGEST_RUN_PER_GROUP))
        steps = size * _STEPS_PER_GROUP * max(groups, 20) // runs
        return Schedule(runs, steps, int(E("SW", 100)), E("HOT", 0.5), E("COLD", 0.03))

    def _next_size(self, sizes: list[int], seconds: float, gained: bool) -> int | None:
        last, settings = sizes[-1], self._settings
        grown = min(_GROWTH * last, LARGEST_POPULATION)
        if settings.generations is not None:
            return grown
        if self._clock.limit is not None and not settings.prove:
            affordable = last * _USABLE_SHARE * self._clock.seconds_left / max(seconds, 1e-6)
            if (
                len(sizes) < 2
                or affordable > _GROWTH**2 * grown
                or (self._goals.asked and affordable > grown)
            ):
                return grown
            return max(2, min(int(affordable), LARGEST_POPULATION))
        patient = gained or self._goals.asked or not self._best.feasible
        return grown if last < (_LAST_SIZE_WHILE_GAINING if patient else _LAST_SIZE) else None

    def _widen(self, work: float) -> Iterator[None]:
        """Beams of growing width, for as long as the next should take no more than `work`."""
        widest = min(_WIDEST, _MOST_STATES // self._network.n)
        while _GROWTH * self._beam_work <= work and self._width <= widest and not self._exhausted:
            network, before = self._network, self._best.units
            to_beat = min(
                self._best.tour_units if self._best.feasible else NEVER, network.forbidden
            )
            sweep = self._beam.sweep(self._width, to_beat - network.base, self._clock.tick)
            if sweep.route is not None:
                self._offer(sweep.route)
            self._beam_leads = self._best.units < before
            self._raise_bound(sweep.bound)
            self._exhausted = sweep.exact
            self._width, self._beam_work = _GROWTH * self._width, sweep.work
            yield

    def _bound(self, most_nodes: float = 0) -> None:
        settings = self._settings
        if settings.bound in (None, "held-karp") and not self._certificate.settled():
            bound_by_matrix(
                self._network, self._plan, self._device, self._clock, self._goals, most_nodes
            )

    def _prove(self) -> None:
        searched, insisted = self._best.tour, self._settings.prove
        try:
            for _ in self._widen(_LAST_BEAM_WORK):
                self._goals.check()
            if self._exhausted:
                return
            if insisted or self._network.n <= _PROVE_UP_TO:
                self._bound(math.inf if insisted else _UNASKED_NODES)
            self._goals.check()
            for _ in self._widen(math.inf if insisted else 0):
                self._goals.check()
        finally:
            self._tally.proof_gave_tour = self._best.tour is not searched

    def _raise_bound(self, reduced: int) -> None:
        self._certificate.raise_bound(self._network.base + reduced)

    def _offer(self, route: Array, units: int | None = None) -> None:
        units = self._model.units_of(route) if units is None else units
        if units < self._attempt_units and len(route) > 1:
            self._attempt, self._attempt_units = route, units
        if units < min(self._best.units, self._forbidden) and self._best.price(route) is not None:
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

    def _explain(self) -> None:
        network = self._network
        if (stops := clashing_windows(network, self._attempt, lambda: None)) is not None:
            refuse(f"the windows of {network.name(stops)} clash: no order serves them all in time")
        if self._exhausted or (self._certificate.bound or 0) >= network.forbidden:
            if self._attempt_units >= network.forbidden:
                refuse(f"{self._problem.impossible}; {lateness_note(network, self._attempt)}")
        raise NoTourError(
            f"no route was found, though one may exist: {lateness_note(network, self._attempt)}. "
            "Try more time, or prove"
        )
