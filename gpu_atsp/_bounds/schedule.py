"""Decides which bound is worked on and when, so that it never crowds out the search."""

import math
from collections.abc import Iterator
from functools import cached_property
from threading import Thread
from time import perf_counter
from typing import TYPE_CHECKING

from .._common.types import Array
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.settings import Plan
from .._devices.base import Device
from .._devices.cpu import CpuDevice
from .._problem.candidates import DeviceMatrix
from .._problem.costs import IntegerCosts
from .ascent import Ascent
from .assignment import Assignment, solve_assignment, subtours
from .pricing import Pricing
from .softening import softened

if TYPE_CHECKING:
    from .held_karp import HeldKarp

# Roughly, for the LP on a hard matrix.
_LP_SECONDS_PER_ARC = 1e-6
# Of a time limit, for each of the first two threads. It is doubled where the bound was asked for.
_LP_SHARE, _ASCENT_SHARE = 0.12, 0.08
# With no limit, the ascent gets about what a first population takes.
_ASCENT_SECONDS_PER_ARC = 2e-7
# The search plans to end before its limit, and the bound gets what it leaves; but no later.
_LATEST_START = 0.7
# From here on a step of the LP is too long to leave Ctrl-C and the deadline unattended.
_OWN_THREAD_FROM = 150
# Below this the LP is quick even with surcharges of their full size.
_SOFT_FROM = 100
_POLL_SECONDS = 0.02
# The LP is quick on a small matrix, or where subtours are at least this long on average.
QUICK_LP_UP_TO, _QUICK_LP_SUBTOUR = 300, 10
# Elsewhere it starts from a short ascent, which also gives a good bound long before it ends.
_WARM_UP_ITERATIONS = 200


class BoundSchedule:
    def __init__(
        self,
        plan: Plan,
        costs: IntegerCosts,
        device: Device,
        clock: Clock,
        goals: Goals,
        share: float = 1,
    ) -> None:
        self._costs, self._device, self._clock, self._goals = costs, device, clock, goals
        self._settings = settings = plan.settings
        self._n = n = len(costs.matrix)
        self._wanted = settings.bound in (None, "held-karp") or settings.prove
        insisted = settings.insists_on_bound
        room = (clock.limit or math.inf) * min(2, device.threads) * (2 if insisted else share)
        fits = _LP_SECONDS_PER_ARC * n * n < _LP_SHARE * room
        self._by_lp = fits and (plan.held_karp or insisted)
        self.seconds_planned = 0.0
        """Of one thread, for the bound that is still to be worked on."""
        if self._wanted:
            ascent = min(_ASCENT_SHARE * room, _ASCENT_SECONDS_PER_ARC * n * n + 1)
            self.seconds_planned = _LP_SECONDS_PER_ARC * n * n if self._by_lp else ascent
        self._allowance = 2 * _LP_SHARE * room if self._by_lp else self.seconds_planned
        self._inputs: tuple[Assignment, Array] | None = None
        self._pricings: list[tuple[Pricing, int]] = []
        """Each with the units to add to its bound."""
        self._lp: HeldKarp | None = None
        self._thread: Thread | None = None
        self._failure: BaseException | None = None
        self.seconds_waited = 0.0
        """By steps of the search that needed the LP."""
        self._soft = costs.surcharges > 0 and n >= _SOFT_FROM
        self._allowed = self._started = self._cancelled = self._used_highs = False

    @property
    def lp_is_quick(self) -> bool:
        return not (self._soft or self._needs_warm_up)

    @cached_property
    def _needs_warm_up(self) -> bool:
        assert self._inputs is not None
        n, successors = self._n, self._inputs[0].successors
        return n > QUICK_LP_UP_TO and len(subtours(successors)) > n / _QUICK_LP_SUBTOUR

    @property
    def ready(self) -> bool:
        return self._inputs is not None

    def begin(self, assignment: Assignment, tour: Array) -> None:
        self._inputs = assignment, tour
        if self._costs.surcharges:
            self._goals.certificate.raise_bound(self._costs.surcharges)

    def allow(self) -> None:
        """Until now, quicker means may yet settle the problem."""
        self._allowed = True

    def attend(self, rounds_done: int) -> None:
        """Called between the steps of the search."""
        if self._wanted and self._allowed and not self._started and self._due(rounds_done):
            self._start(self._by_lp, self._allowance)
            if self._device.threads == 1:
                self._wait()
        self._collect()
        self._goals.check()

    def finish(self) -> None:
        if self._wanted and self.ready:
            if not self._started:
                self._start(self._by_lp, self._allowance)
            self._wait()
        self._goals.check()

    def close(self) -> None:
        self._cancelled = True  # the thread ends by itself, within one step
        if self._used_highs:
            from .model import release_threads

            release_threads()
        self._collect()

    def rounded_tours(self, count: int, noise: float, seed: int) -> Iterator[Array]:
        """Tours near the LP's solution. The LP is solved in full, whatever the clock or `bound`."""
        from .rounding import rounded_tours

        return rounded_tours(self._solved(), count, noise, seed, self._clock.tick)

    def prove(self, most_nodes: float = math.inf) -> None:
        from .proof import prove

        prove(self._solved(), self._costs, self._clock, self._goals, most_nodes)

    def _solved(self) -> "HeldKarp":
        began = perf_counter()
        self._wait()
        if self._lp is None or not self._lp.finished:
            self._soft = False
            self._start(True, math.inf)
            self._wait()
        self.seconds_waited += perf_counter() - began
        assert self._lp is not None
        return self._lp

    def _due(self, rounds_done: int) -> bool:
        settings, seconds, limit = self._settings, self._clock.seconds, self._clock.limit
        if settings.gap is not None:
            return True
        if limit is not None and seconds > _LATEST_START * limit:
            return True
        if settings.target is not None:  # it will probably be met sooner without the bound
            return seconds > 1 + 3 * self.seconds_planned
        return rounds_done > 0

    def _start(self, by_lp: bool, allowance: float) -> None:
        self._started, self.seconds_planned = True, 0.0
        if self._n < _OWN_THREAD_FROM:
            self._work(by_lp, allowance, attended=True)
            return
        self._thread = Thread(
            target=self._work_aside, args=(by_lp, allowance), name="gpu-atsp-bound"
        )
        self._device.lent_threads = int(self._device.threads > 1)
        self._thread.start()

    def _work(self, by_lp: bool, allowance: float, attended: bool) -> None:
        if not by_lp:
            self._follow(Ascent(self._new_pricing(), allowance, self._check_cancelled), attended)
            return
        until = perf_counter() + allowance
        lp = self._lp or self._new_lp(allowance, attended)
        self._lp = None if self._soft else lp
        self._follow(lp, attended, until)

    def _new_lp(self, allowance: float, attended: bool) -> "HeldKarp":
        from .held_karp import HeldKarp  # which imports HiGHS

        pricing, guess = self._new_pricing(), None
        if self._needs_warm_up:
            ascent = Ascent(pricing, allowance, self._check_cancelled, _WARM_UP_ITERATIONS)
            self._follow(ascent, attended)
            guess = ascent.duals
        self._used_highs = True
        return HeldKarp(pricing, self._check_cancelled, guess)

    def _follow(self, method: "HeldKarp | Ascent", attended: bool, until: float = math.inf) -> None:
        while not method.finished and perf_counter() < until:
            self._check_cancelled()
            method.step()
            if attended:
                self._look_up()

    def _new_pricing(self) -> Pricing:
        """On a core of its own, since the search has the device."""
        assert self._inputs is not None
        (assignment, tour), matrix, relief = self._inputs, self._costs.matrix, 0
        if self._soft and self._goals.best.tour is not None:
            matrix, relief = softened(self._costs, tour := self._goals.best.tour)
            assignment = solve_assignment(matrix, self._check_cancelled)
        on_core = DeviceMatrix(CpuDevice(1), matrix)
        pricing = Pricing(matrix, on_core, assignment, tour, self._check_cancelled)
        self._pricings.append((pricing, relief))
        return pricing

    def _work_aside(self, by_lp: bool, allowance: float) -> None:
        try:
            self._work(by_lp, allowance, attended=False)
        except Stop:
            pass
        except BaseException as error:  # raised again in the caller's thread
            self._failure = error
        finally:
            self._device.lent_threads = 0

    def _check_cancelled(self) -> None:
        if self._cancelled:
            raise Stop("cancelled")

    def _wait(self) -> None:
        while self._thread is not None and self._thread.is_alive():
            self._thread.join(_POLL_SECONDS)
            self._look_up()
        self._collect()

    def _look_up(self) -> None:
        self._collect()
        if self._settings.gap is not None:
            self._goals.check()
        self._clock.tick()

    def _collect(self) -> None:
        if self._failure is not None:
            failure, self._failure = self._failure, None
            raise failure
        for pricing, relief in self._pricings if self._wanted else ():
            self._goals.certificate.raise_bound(pricing.bound + relief)
