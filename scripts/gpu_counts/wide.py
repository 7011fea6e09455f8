"""This module measures the wide share of a job: how much of its processor time goes to launches
that could fill a GPU.

The job runs on one thread of the CPU back end, and is cut up as it would be for an A100. A GPU
can make it at most 1 / (1 - share) times as fast.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import process_time, thread_time
from typing import Any
from unittest.mock import patch

import numpy as np
from benchmarks.instances.families import generate
from benchmarks.instances.large import strokes, uniform
from benchmarks.report import print_columns, print_row

import gpu_atsp
from gpu_atsp._devices.base import Kernel
from gpu_atsp._devices.cpu import CpuDevice, CpuKernel
from gpu_atsp._devices.gpu.geometry import WARP, plan
from gpu_atsp._engines.regions.engine import RegionSearch

from .resources import GPUS

WIDE_WARPS = 1000


class Timed(CpuDevice):
    def __init__(self) -> None:
        super().__init__(1)
        self.chunk_bytes = 1 << 30
        self.fewest_warps = WIDE_WARPS
        self.wide = defaultdict[str, float](float)
        self.narrow = defaultdict[str, float](float)
        self.pricing_seconds = 0.0
        """The first stage of a bound, which also gives the search its prices, took so long."""

    @property
    def host(self) -> CpuDevice:
        return CpuDevice(1)

    def _kernel(self, name: str, n: int) -> Kernel:
        return _TimedKernel(self, name, n)


class _TimedKernel(CpuKernel):
    _device: Timed

    def launch(self, jobs: int, first: int = 0) -> int:
        """A job that has ended leaves a resumable kernel's later launches, which get narrower."""
        geometry = plan(self.name, self.n, GPUS[80], 64)
        enough = math.ceil(WIDE_WARPS * WARP / geometry.threads)
        live = self._live_jobs(jobs)
        seconds = []
        each = 1 if geometry.pauses else jobs
        for job in range(first, first + jobs, each):
            began = thread_time()
            self.start(job, each)
            seconds.append(thread_time() - began)
        wide = sum(seconds) if live >= enough else 0
        if len(seconds) >= enough:
            wide = np.minimum(seconds, sorted(seconds)[-enough]).sum()
        self._device.wide[self.name] += wide
        self._device.narrow[self.name] += sum(seconds) - wide
        return jobs

    def _live_jobs(self, jobs: int) -> int:
        """The blocks of a population whose stage is over return at once."""
        if "status" not in self.arguments or "matrices" in self.arguments:
            return jobs
        size = self.arguments["size"]
        return int(size * (self.arguments["status"]["stage"]["over"][: jobs // size] == 0).sum())


@contextmanager
def timed() -> Iterator[Timed]:
    device = Timed()
    find_prices = RegionSearch._find_prices

    def timed_pricing(search: RegionSearch) -> None:
        began = thread_time()
        find_prices(search)
        device.pricing_seconds += thread_time() - began

    with ExitStack() as patches:
        patches.enter_context(patch.object(RegionSearch, "_find_prices", timed_pricing))
        for module in ("_api.pipeline.stages", "_api.stacks.sweeps"):
            patches.enter_context(patch(f"gpu_atsp.{module}.open_device", lambda *_: device))
        yield device


def _jobs(family: str) -> dict[str, Callable[[], tuple[Callable[..., Any], Any, dict[str, Any]]]]:
    def stack() -> Any:
        return np.array([generate(family, 100, seed) for seed in range(3000)])

    solve = gpu_atsp.solve
    sample = {"method": "sample", "runs": 100_000}
    return {
        "samples": lambda: (solve, generate(family, 400, 0), sample),
        "stack": lambda: (gpu_atsp.solve_batch, stack(), {}),
        "timed": lambda: (solve, generate(family, 1000, 0), {"time_limit": 20}),
        "large": lambda: (solve, generate(family, 10_000, 0), {}),
        "points": lambda: (solve, uniform(100_000, 0), {}),
        "strokes": lambda: (solve, strokes(100_000, 0), {}),
    }


def main(job: list[str] | None = None, family: str = "crane") -> None:
    """The jobs are samples, stack, timed, large, points and strokes, as in docs/gpu.md."""
    print_columns(
        "job", "seconds", "wide", "narrow launches", "bound", "other host", "most of the narrow"
    )
    for name in job or _jobs(family):
        solve, costs, options = _jobs(family)[name]()
        with timed() as device:
            began = process_time()
            own_began = thread_time()
            solve(costs, seed=0, threads=1, **options)
            seconds = process_time() - began
            # The rest of the bound has a thread of its own.
            bound = 1 - (thread_time() - own_began - device.pricing_seconds) / seconds
        wide, narrow = (sum(each.values()) / seconds for each in (device.wide, device.narrow))
        most = (
            f"{kernel} {narrow_seconds / seconds:.0%}"
            for kernel, narrow_seconds in Counter(device.narrow).most_common(3)
        )
        shares = (f"{share:.1%}" for share in (wide, narrow, bound, 1 - wide - narrow - bound))
        print_row(name, f"{seconds:.0f}", *shares, ", ".join(most))
