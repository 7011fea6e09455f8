"""Counts what the kernels do in a default search, by executing their PTX with lanes in lock step.

It needs NVRTC and g++, but no GPU. PTX is not the final machine code: the counts compare kernels
with each other, and are no timings.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, NamedTuple
from unittest.mock import patch

import numpy as np
import typer
from emulation.lockstep_device import interpret
from emulation.ptx import Counts

import gpu_atsp
from gpu_atsp._common.text import aligned
from gpu_atsp._devices.base import Kernel
from gpu_atsp._devices.cpu import CpuKernel
from gpu_atsp._devices.gpu.geometry import WARP, plan

from .resources import GPUS

SEARCH = ("greedy_tours", "local_search", "eax", "adopt", "review", "anneal")
STACK = ("relax_stack", "evolve_one_way", "evolve_two_way")
# Of each kernel's launches, those at these shares of the search are counted.
MOMENTS = (0.0, 0.5, 0.9)
# Of a larger launch only so many blocks are run, and `instructions` is scaled up.
MOST_BLOCKS = 64


class Sample(NamedTuple):
    warps: int
    scale: float
    counts: Any


def watched(work: Callable[[], object], watch: Callable[[Kernel, int], None]) -> None:
    """Calls watch(kernel, jobs) before the CPU does a kernel's jobs, unless a stage is over."""
    launch = CpuKernel.launch

    def watching(kernel: CpuKernel, jobs: int, first: int = 0) -> int:
        status = kernel.arguments.get("status")
        if not first and (status is None or not status["stage"]["over"][0]):
            watch(kernel, jobs)
        return launch(kernel, jobs, first)

    with patch.object(CpuKernel, "launch", watching):
        work()


def sample(work: Callable[[], object], kernels: tuple[str, ...]) -> dict[str, list[Sample]]:
    totals: Counter[str] = Counter()
    seen: Counter[str] = Counter()
    samples = defaultdict(list)

    def measure(kernel: Kernel, jobs: int) -> None:
        name = kernel.name
        if name not in kernels:
            return
        if seen[name] in {int(moment * totals[name]) for moment in MOMENTS}:
            arguments = {each: kernel.arguments[each] for each in kernel.parameters}
            arguments |= {each: array.copy() for each, array in kernel.arrays().items()}
            blocks = min(jobs, MOST_BLOCKS)
            threads = plan(name, kernel.n, GPUS[80], 64).threads
            launches = list(interpret(name, arguments, 0, blocks))
            counts = Counts(*map(sum, zip(*launches, strict=True)))
            samples[name].append(Sample(jobs * threads // WARP, jobs / blocks, counts))
        seen[name] += 1

    watched(work, lambda kernel, _: totals.update([kernel.name]))
    watched(work, measure)
    return samples


def summarise(samples: list[Sample]) -> dict[str, float]:
    """Sums up the samples. `warps` is of the first launch; the others are means."""

    def total(field: str) -> int:
        return sum(getattr(each.counts, field) for each in samples)

    return {
        "warps": samples[0].warps,
        "lanes": round(total("lanes") / total("instructions"), 1),
        "instructions": round(fmean(each.scale * each.counts.instructions for each in samples)),
        "longest": round(total("longest") / len(samples)),
        "sectors": round(total("sectors") / max(1, total("accesses")), 1),
    }


def main(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json")] = False,
    stack: Annotated[bool, typer.Option(help="FILE is an npy stack, for solve_batch.")] = False,
) -> None:
    options: dict[str, Any] = {"seed": 0, "device": "cpu"}
    if stack:
        costs = np.load(file)[:MOST_BLOCKS]
        samples = sample(lambda: gpu_atsp.solve_batch(costs, **options), STACK)
    else:
        instance = gpu_atsp.read(file)
        samples = sample(lambda: gpu_atsp.solve(instance, **options), SEARCH)
    report = {kernel: summarise(each) for kernel, each in samples.items()}
    if as_json:
        print(json.dumps(report))
    elif report:
        rows = [[kernel, *(f"{x:,}" for x in row.values())] for kernel, row in report.items()]
        print(aligned([["kernel", *next(iter(report.values()))], *rows]))
    else:
        print("The assignment and branching settle this matrix before any generation.")
