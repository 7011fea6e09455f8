"""Decides when the Held-Karp bound is worked on, so that it never crowds out the search."""

import math
from collections.abc import Iterator
from threading import Thread
from time import perf_counter
from typing import TYPE_CHECKING

from .._common.types import Array
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.settings import Plan
from .._devices.base import Device
from .._problem.costs import IntegerCosts

if TYPE_CHECKING:
    from .assignment import Assignment
    from .held_karp import HeldKarp

_SECONDS_PER_ARC = 3e-6  # roughly, for the LP on a hard matrix
_TIME_SHARE = 0.3
# From here on a step of the LP is too long to leave Ctrl-C and the deadline unattended.
_OWN_THREAD_FROM = 150
_POLL_SECONDS = 0.02


class BoundSchedule:
    def __init__(
        self, plan: Plan, costs: IntegerCosts, device: Device, clock: Clock, goals: Goals
    ) -> None:
        self._costs, self._device, self._clock, self._goals = costs, device, clock, goals
        self._settings = settings = plan.settings
        self._n = n = len(costs.matrix)
        limit = settings.time_limit
        insisted = settings.prove or settings.gap is not None or settings.bound == "held-karp"
        affordable = limit is not None and _SECONDS_PER_ARC * n * n < _TIME_SHARE * limit
        self._reported = settings.bound in (None, "held-karp") or settings.prove
        self._wanted = self._reported and (insisted or affordable or plan.held_karp)
        self._allowance = (limit or math.inf) * _TIME_SHARE * (2 if insisted else 1)
        self._inputs: tuple[Assignment, Array] | None = None
        self._lp: HeldKarp | None = None
        self._thread: Thread | None = None
        self._failure: BaseException | None = None
        self.seconds_waited = 0.0
        """By steps of the search that needed the LP."""
        self._allowed = self._started = self._cancelled = False

    @property
    def ready(self) -> bool:
        return self._inputs is not None

    def begin(self, assignment: "Assignment", tour: Array) -> None:
        self._inputs = (assignment, tour)

    def allow(self) -> None:
        """Until now, quicker means may yet settle the problem."""
        self._allowed = True

    def attend(self, rounds_done: int) -> None:
        """Called between the steps of the search."""
        if self._wanted and self._allowed and not self._started and self._due(rounds_done):
            self._start(self._allowance)
            if not self._overlaps():
                self._wait()
        self._collect()
        self._goals.check()

    def finish(self) -> None:
        if self._wanted and self.ready:
            if not self._started:
                self._start(self._allowance)
            self._wait()
        self._goals.check()

    def close(self) -> None:
        self._cancelled = True  # the thread ends by itself, within one step
        self._collect()

    def rounded_tours(self, count: int, noise: float, seed: list[int]) -> Iterator[Array]:
        """Tours near the LP's solution. The LP is solved in full, whatever the clock or `bound`."""
        from .rounding import rounded_tours

        return rounded_tours(self._solved(), count, noise, seed, self._clock.tick)

    def prove(self) -> None:
        from .proof import prove

        prove(self._solved(), self._costs, self._clock, self._goals)

    def _solved(self) -> "HeldKarp":
        began = perf_counter()
        self._wait()
        if self._lp is None or not self._lp.finished:
            self._start(math.inf)
            self._wait()
        self.seconds_waited += perf_counter() - began
        assert self._lp is not None
        return self._lp

    def _overlaps(self) -> bool:
        return self._thread is not None and self._device.threads > 1

    def _due(self, rounds_done: int) -> bool:
        settings, seconds = self._settings, self._clock.seconds
        limit = settings.time_limit or math.inf
        if settings.gap is not None or seconds > limit / 2:
            return True
        if settings.target is not None:  # it will probably be met sooner without the LP
            return seconds > min(1 + _SECONDS_PER_ARC * self._n**2, limit / 4)
        return rounds_done > 0 or (self._n >= _OWN_THREAD_FROM and self._device.threads > 1)

    def _start(self, allowance: float) -> None:
        self._started = True
        if self._n < _OWN_THREAD_FROM:
            self._work(allowance, attended=True)
            return
        self._thread = Thread(target=self._work_aside, args=(allowance,), name="highs-lp")
        self._device.lent_threads = int(self._device.name == "cpu" and self._device.threads > 1)
        self._thread.start()

    def _work(self, allowance: float, attended: bool) -> None:
        from .held_karp import HeldKarp

        until = perf_counter() + allowance
        if self._lp is None and self._inputs is not None:
            self._lp = HeldKarp(self._costs.matrix, *self._inputs, self._check_cancelled)
        while self._lp is not None and not self._lp.finished and perf_counter() < until:
            self._check_cancelled()
            self._lp.step()
            if attended:
                self._look_up()

    def _work_aside(self, allowance: float) -> None:
        try:
            self._work(allowance, attended=False)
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
        if self._lp is not None and self._reported:
            self._goals.certificate.raise_bound(self._lp.bound)
