"""Decides which bound is worked on and when, so that it never crowds out the search."""

import math
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING

from .._common.types import Array
from .._devices.cpu import CpuDevice
from .._model.candidates import DeviceMatrix
from .._model.control.aside import Aside
from .._model.control.context import Context
from .._model.model import Model
from .ascent import Ascent
from .assignment import Assignment, solve_assignment, subtours
from .parameters import BoundParameters
from .pricing import Pricing
from .softening import softened

if TYPE_CHECKING:
    from .cuts.program import Program
    from .held_karp import HeldKarp

# Below so many stops, the LP is quick even with surcharges of their full size.
_SOFT_FROM = 100


class BoundSchedule:
    def __init__(self, model: Model, parameters: BoundParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._settings = settings = context.settings
        self._n = n = model.size
        self._device = context.device
        self._clock = context.clock
        self._wanted = settings.wants_held_karp or settings.prove
        insisted = settings.insists_on_bound
        room = (self._clock.limit or math.inf) * min(2, self._device.threads)
        if insisted:
            room *= 2
        lp_seconds = parameters.lp_seconds_per_arc * n * n
        fits = lp_seconds < parameters.lp_share * room
        self._by_lp = fits and (n <= parameters.lp_up_to or insisted)
        ascent = min(parameters.ascent_share * room, parameters.ascent_seconds_per_arc * n * n + 1)
        seconds = lp_seconds if self._by_lp else ascent
        self._seconds_to_start = seconds if self._wanted else 0
        self._allowance = 2 * parameters.lp_share * room if self._by_lp else self._seconds_to_start
        has_spare_time = self._clock.limit is not None or settings.gap is not None
        may_cut = self._wanted and self._by_lp and has_spare_time and not settings.prove
        cut_seconds = parameters.cut_share and parameters.cut_share * room
        self._cut_seconds = cut_seconds if may_cut and 3 * cut_seconds > lp_seconds else 0
        """The cuts that follow the subtour LP may take so long, once."""
        self._cut_bound: int | None = None
        self._inputs: tuple[Assignment, Array] | None = None
        self._pricings: list[tuple[Pricing, int]] = []
        """Each pricing comes with the units to add to its bound."""
        self._lp: HeldKarp | None = None
        self._aside = Aside(self._device)
        self.seconds_waited = 0.0
        """Steps of the search that needed the LP have waited so long."""
        self._soft = model.surcharges > 0 and n >= _SOFT_FROM
        self._allowed = self._started = self._used_highs = False

    @property
    def seconds_planned(self) -> float:
        """Returns how long the bound that is still to be worked on should take on one thread."""
        return self._seconds_to_start + (self._cut_seconds if self._clock.limit else 0)

    @property
    def lp_is_quick(self) -> bool:
        return not (self._soft or self._needs_warm_up)

    @cached_property
    def _needs_warm_up(self) -> bool:
        assert self._inputs is not None
        n = self._n
        parameters = self._parameters
        successors = self._inputs[0].successors
        return (
            n > parameters.quick_lp_up_to
            and len(subtours(successors)) > n / parameters.long_subtour
        )

    @property
    def ready(self) -> bool:
        return self._inputs is not None

    def begin(self, assignment: Assignment, tour: Array) -> None:
        self._inputs = assignment, tour
        if self._model.surcharges:
            self._context.certificate.raise_bound(self._model.surcharges)

    def allow(self) -> None:
        """Lets the work on the bound begin. Until now, quicker means may yet settle the problem."""
        self._allowed = True

    def attend(self, rounds_done: int) -> None:
        """Starts or collects the bound. It is called between the steps of the search."""
        if self._wanted and self._allowed and not self._started and self._due(rounds_done):
            self._start(self._by_lp, self._allowance)
            if self._device.threads == 1 and not self._cores_are_idle:
                self._wait()
        self._collect()
        self._context.check_goals()
        # Cuts pay once a good tour has ruled out most arcs.
        if rounds_done and self._start_cuts() and self._device.threads == 1:
            self._wait()
            self._context.check_goals()

    def finish(self) -> None:
        if self._wanted and self.ready:
            if not self._started:
                self._start(self._by_lp, self._allowance)
            self._wait()
            self._context.check_goals()
            if self._start_cuts():
                self._wait()
        self._context.check_goals()

    def close(self) -> None:
        self._aside.cancel()
        if self._used_highs:
            from .lp import release_threads

            release_threads()
        self._collect()

    def solved_lp(self) -> "HeldKarp":
        """Returns the LP solved in full, whatever the clock or `bound` says."""
        began = perf_counter()
        if self._cut_bound is None:  # or else the LP is done, and the cuts may go on
            self._wait()
        if self._lp is None or not self._lp.finished:
            self._soft = False
            self._start(True, math.inf)
            self._wait()
        self.seconds_waited += perf_counter() - began
        assert self._lp is not None
        return self._lp

    @property
    def _cores_are_idle(self) -> bool:
        return self._device.name != "cpu"

    def _due(self, rounds_done: int) -> bool:
        settings = self._settings
        seconds = self._clock.seconds
        limit = self._clock.limit
        if settings.gap is not None or self._cores_are_idle:
            return True
        if limit is not None and seconds > self._parameters.latest_start * limit:
            return True
        if settings.target is not None:  # it will probably be met sooner without the bound
            return seconds > 1 + 3 * self._seconds_to_start
        return rounds_done > 0

    def _start(self, by_lp: bool, allowance: float) -> None:
        self._started = True
        self._seconds_to_start = 0.0
        if self._n < self._parameters.own_thread_from:
            self._work(by_lp, allowance, attended=True)
            return
        self._aside.start(lambda: self._work(by_lp, allowance, attended=False))

    def _start_cuts(self) -> bool:
        """Starts the cuts, if they are wanted and the subtour LP is done."""
        context = self._context
        is_ready = self._lp is not None and self._lp.finished and context.best.feasible
        if not (self._cut_seconds and is_ready) or context.certificate.settled():
            return False
        from .cuts.program import GiveUp, program_after
        from .proofs.branch_and_cut import better_than_best

        lp = self.solved_lp()
        until = perf_counter() + self._cut_seconds
        self._cut_seconds = self._cut_bound = 0
        most_units = better_than_best(self._model, context)()
        try:
            program = program_after(lp, lambda: most_units, context.tick)
        except GiveUp:
            return False
        self._aside.start(lambda: self._cut(program, until))
        return True

    def _cut(self, program: "Program", until: float) -> None:
        from .cuts.root import rising_bounds

        for bound in rising_bounds(program, self._parameters, self._aside.tick, until):
            self._cut_bound = bound

    def _work(self, by_lp: bool, allowance: float, attended: bool) -> None:
        if not by_lp:
            ascent = Ascent(self._new_pricing(), self._parameters, allowance, self._aside.tick)
            self._follow(ascent, attended)
            return
        until = perf_counter() + allowance
        lp = self._lp or self._new_lp(allowance, attended)
        self._lp = None if self._soft else lp
        self._follow(lp, attended, until)

    def _new_lp(self, allowance: float, attended: bool) -> "HeldKarp":
        from .held_karp import HeldKarp  # which imports HiGHS

        pricing = self._new_pricing()
        parameters = self._parameters
        guess = None
        if self._needs_warm_up:
            short = replace(parameters, ascent_iterations=parameters.warm_up_iterations)
            ascent = Ascent(pricing, short, allowance, self._aside.tick)
            self._follow(ascent, attended)
            guess = ascent.duals
        self._used_highs = True
        return HeldKarp(pricing, parameters, self._aside.tick, guess)

    def _follow(self, method: "HeldKarp | Ascent", attended: bool, until: float = math.inf) -> None:
        while not method.finished and perf_counter() < until:
            self._aside.tick()
            method.step()
            if attended:
                self._look_up()

    def _new_pricing(self) -> Pricing:
        """Returns a pricing that runs on one core, unless a GPU has the search and
        leaves them all.
        """
        assert self._inputs is not None
        (assignment, tour) = self._inputs
        matrix = self._model.matrix
        relief = 0
        if self._soft and self._context.best.tour is not None:
            matrix, relief = softened(self._model, tour := self._context.best.tour)
            assignment = solve_assignment(matrix, self._aside.tick)
        cores = CpuDevice(self._device.threads if self._cores_are_idle else 1)
        pricing = Pricing(matrix, DeviceMatrix(cores, matrix), assignment, tour, self._aside.tick)
        self._pricings.append((pricing, relief))
        return pricing

    def _wait(self) -> None:
        self._aside.wait(self._look_up)
        self._collect()

    def _look_up(self) -> None:
        self._collect()
        if self._settings.gap is not None:
            self._context.check_goals()
        self._clock.tick()

    def _collect(self) -> None:
        self._aside.raise_failure()
        for pricing, relief in self._pricings if self._wanted else ():
            self._context.certificate.raise_bound(pricing.bound + relief)
        if self._cut_bound:
            self._context.certificate.raise_bound(min(self._cut_bound, self._context.best.units))
