"""Decides when a GPU is worth waking, and races it against the cores in the background."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event, Thread
from time import perf_counter
from typing import Any

from .._common.system import usable_cores
from .base import Device, Kernel

WARM_UP_SECONDS = 5.0
"""Importing CuPy and a cold compile take so long on one core.

A compile that comes too late is kept.
"""

# Where CuPy is loaded already, and so most likely are the kernels.
_WARM_SECONDS = 0.5
# Many jobs that could be long are settled at once.
_PATIENCE_SECONDS = 0.3
# The warm-up takes a core from the work, which may cost it this share of its time.
_AFFORDABLE_SHARE = 0.12
# A launch this long that has stopped gaining from more jobs shows the GPU's real pace.
_TELLING_SECONDS = 0.05
_GROWTH = 8
_POLL_SECONDS = 0.02


class Horizon:
    """A horizon estimates how long a job will go on, by its time limit or its progress so far."""

    def __init__(self, threads: int, time_limit: float | None) -> None:
        self.share_done = 0.0
        self._time_limit = time_limit
        self._started = perf_counter()
        self._busy_cores = threads if threads >= usable_cores() else None

    def outlasts_warm_up(self) -> bool:
        warm_up = _WARM_SECONDS if "cupy" in sys.modules else WARM_UP_SECONDS
        elapsed = perf_counter() - self._started
        ends = [elapsed / self.share_done] if self.share_done else []
        ends += [self._time_limit] if self._time_limit else []
        # With nothing to go by, only the time that has passed is certain.
        whole, left = (min(ends), min(ends) - elapsed) if ends else (elapsed, elapsed)
        taken = warm_up / self._busy_cores if self._busy_cores else 0
        return elapsed > _PATIENCE_SECONDS and left > warm_up and taken < _AFFORDABLE_SHARE * whole


@dataclass
class Lap:
    """A lap is a launch that the cores have done."""

    kernel: str
    n: int
    arguments: Callable[[Device], dict[str, Any]]
    """It puts copies of what it started from on a device."""
    jobs: range
    """A launch could have had these jobs."""
    seconds_a_job: float


class Race(Thread):
    """It repeats a lap on the GPU with ever more jobs, so that a slow one wastes little."""

    def __init__(self, lap: Lap, open_gpu: Callable[[], Device], cancelled: Event) -> None:
        super().__init__(name="gpu-atsp-warm-up")
        self.lap = lap
        self._open_gpu = open_gpu
        self._cancelled = cancelled
        self.gpu: Device | None = None
        self.failure: Exception | None = None
        self.won = False

    def run(self) -> None:
        try:
            self.gpu = self._open_gpu()
            while not self.gpu.is_ready(self.lap.kernel):
                if self._cancelled.wait(_POLL_SECONDS):
                    return
            if not self._cancelled.is_set():
                self.won = self._pace(self.gpu) < self.lap.seconds_a_job
        except Exception as error:  # the work goes on whatever it is
            self.failure = error

    def _pace(self, gpu: Device) -> float:
        """Returns the seconds that the GPU takes for a job."""
        lap = self.lap
        kernel = gpu.kernel(lap.kernel, lap.n)
        kernel.set(**lap.arguments(gpu))
        if kernel.pauses:
            return self._pace_of_turns(kernel)
        left = lap.jobs
        count = 1
        pace = float("inf")
        while left and not self._cancelled.is_set():
            started = perf_counter()
            done = kernel.start(left.start, min(count, len(left)))
            kernel.wait()
            seconds = perf_counter() - started
            before = pace
            pace = min(pace, seconds / done)
            # The first launch also loads the module.
            hopeless = count > 1 and seconds > len(lap.jobs) * lap.seconds_a_job
            if hopeless or (seconds > _TELLING_SECONDS and 2 * pace > before):
                break
            left = left[done:]
            count = count * _GROWTH
        return pace

    def _pace_of_turns(self, kernel: Kernel) -> float:
        """Returns the pace of a kernel that pauses.

        Its launches are short whatever their jobs, so it gets a full device at once.
        """
        jobs = self.lap.jobs[: kernel.jobs_per_launch]
        started = perf_counter()
        while not (kernel.start(jobs.start, len(jobs)) or kernel.stragglers()):
            has_lost = perf_counter() - started > len(jobs) * self.lap.seconds_a_job
            if has_lost or self._cancelled.is_set():
                return float("inf")
        return (perf_counter() - started) / max(len(jobs) - kernel.stragglers(), 1e-9)
