"""This module measures the most instructions that any warp runs in one launch, at each kernel's
largest size.

Long jobs are cut off after a few launches, since the later ones are like those.
"""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from benchmarks.instances.families import generate
from benchmarks.report import print_columns, print_row
from emulation.lockstep_device import interpret

from gpu_atsp import Instance, Rules
from gpu_atsp._api.stacks.blocks import LARGEST_IN_A_BLOCK
from gpu_atsp._cli.checkup.exercise import (
    SAMPLERS,
    anneal,
    model_of,
    sampler_of,
    solve_stack,
    spatial_examples,
    sweep_once,
)
from gpu_atsp._common.limits import LARGEST_N
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.base import Device, Kernel
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._engines.constrained.annealing import LARGEST_ON_GPU
from gpu_atsp._engines.regions.parameters import RegionParameters
from gpu_atsp._engines.search.eax import Stage
from gpu_atsp._engines.search.population import Population
from gpu_atsp._model.candidates import Candidates

from .lanes import watched

_BLOCKS = 2
_LAUNCHES = 6


def _kicks(device: Device, n: int) -> None:
    sampler = sampler_of(model_of(generate("crane", n, 0), device), device)
    population = Population(sampler.matrix, 2, never_stop)
    for name in SAMPLERS:
        population.draw(sampler, name, 0)
    for two_way in (True, False):
        near = Candidates(sampler.matrix, np.zeros(n, np.int64), never_stop, two_way)
        population.make_greedy(near)
        population.improve(near, kicks=0 if two_way else 1000)
        for late in (False, True):
            Stage(population, near, late, 0, 0).breed(1)


def _regions(device: Device, n: int) -> None:
    for model in spatial_examples(n):
        sweep_once(device, model, 1, 2, 1)


def _stack(device: Device, n: int) -> None:
    for family in ("matnet", "tilted-max", "tilted-sum", "crane"):
        solve_stack(device, generate(family, n, 0)[None], 3)


def _annealing(device: Device, n: int) -> None:
    costs = generate("crane", n, 0)
    arrivals = np.cumsum(costs.diagonal(1)).tolist()
    windows = {stop: (0, 2 * time) for stop, time in enumerate(arrivals, 1)}
    pairs = [(stop, stop + 1) for stop in range(1, n - 1, 2)]
    for rules in (Rules(windows=windows), Rules(windows=windows, pairs=pairs)):
        anneal(device, Instance(costs, rules=rules), 1, 20_000)


JOBS: dict[str, Callable[[Device, int], None]] = {
    "kicks": _kicks,
    "regions": _regions,
    "stack": _stack,
    "annealing": _annealing,
}
_LARGEST = {
    "kicks": LARGEST_N,
    "regions": RegionParameters().sizes[1],
    "stack": LARGEST_IN_A_BLOCK,
    "annealing": LARGEST_ON_GPU,
}


def main(job: list[str] | None = None, largest: int = LARGEST_N) -> None:
    """The jobs are kicks, regions, stack and annealing. At 30,000 stops the first needs 12 GB."""
    most: dict[tuple[str, int], int] = {}

    device = CpuDevice(2)

    def count(kernel: Kernel, jobs: int) -> None:
        if vars(kernel)["_device"] is not device:  # the host's own work
            return
        arguments: dict[str, Any] = {name: kernel.arguments[name] for name in kernel.parameters}
        for name, array in kernel.arrays().items():
            arguments[name] = array.copy() if kernel.parameters[name].written else array
        launches = islice(interpret(kernel.name, arguments, 0, min(jobs, _BLOCKS)), _LAUNCHES)
        key = kernel.name, kernel.n
        most[key] = max(most.get(key, 0), *(counts.longest for counts in launches))

    for name in job or JOBS:
        n = min(largest, _LARGEST[name])
        watched(partial(JOBS[name], device, n), count)
    print_columns("kernel", "n", "most instructions of a warp in a launch")
    for (kernel, n), longest in most.items():
        print_row(kernel, n, f"{longest:,}")
