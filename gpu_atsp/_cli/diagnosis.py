"""Runs every kernel on a device, for `doctor` and the tests to compare with the CPU."""

import os
import platform
from collections.abc import Iterator
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

import numpy as np

from .. import _devices
from .._common.types import never_stop
from .._common.version import VERSION
from .._control.settings import DEFAULT_ETA
from .._devices import native
from .._devices.base import Device
from .._devices.cpu import CpuDevice, usable_cores
from .._devices.mirror import Mirror
from .._errors import DeviceError
from .._instance import Instance
from .._problem.arcs import Arcs
from .._problem.candidates import nearest
from .._problem.costs import IntegerCosts, integer_costs
from .._problem.route import Route
from .._sampling.sampler import Sampler
from .._search.guides import one_way_guide, two_way_guide
from .._search.population import Population

_SAMPLERS = ("class-sums", "arc-first")
_SEED = 0x1234_5678_9ABC_DEF0
_FIRST_RUN = (1 << 32) - 2  # so that the run numbers cross into their upper half
_TIMING_SECONDS = 0.3


def example_costs(n: int) -> IntegerCosts:
    """Points on a plane with noise: every kind of move has something to gain."""
    rng = np.random.default_rng(n)
    x, y = rng.integers(0, 1 << 33, (2, n))
    costs = abs(x[:, None] - x) + abs(y[:, None] - y) + rng.integers(0, 1 << 27, (n, n))
    return integer_costs(Arcs(Route(Instance(costs), True, None, None), None, never_stop))


def exercise(device: Device, costs: IntegerCosts, size: int = 8, search: bool = True) -> None:
    """Takes each stage through a little work, which between them launches every kernel."""
    sampler = Sampler(device, costs, DEFAULT_ETA, _SEED, never_stop)
    for name in _SAMPLERS:
        population = Population(sampler, name, _FIRST_RUN, size, never_stop)
    min(sampler.winners("arc-first", range(size)))
    if not search:
        return
    near = nearest(costs.matrix, np.zeros(sampler.n, np.int64), never_stop)
    population.descend(near)
    for guide in (one_way_guide(near), two_way_guide(costs.matrix, never_stop)):
        population.prepare(guide, _SEED)
        for generation in range(4):
            population.breed(generation, grow=generation % 2 == 1)


def compare_with_cpu(
    device: Device, costs: IntegerCosts, size: int = 8, search: bool = True
) -> dict[str, bool]:
    """By kernel, whether the device wrote exactly what one CPU thread does."""
    with closing(Mirror(device)) as mirror:
        exercise(mirror, costs, size, search)
    return mirror.matches


def tours_per_second(device: Device, costs: IntegerCosts, name: str, seconds: float) -> float:
    batches = Sampler(device, costs, DEFAULT_ETA, _SEED, never_stop).winners(name, range(1 << 62))
    next(batches)  # warms up
    started, tours = perf_counter(), 0
    while (elapsed := perf_counter() - started) < seconds or not tours:
        tours += next(batches).out_of
    return tours / elapsed


def describe_machine() -> dict[str, str]:
    processor = platform.processor() or platform.machine()
    if os.path.exists("/proc/cpuinfo"):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    return {
        "gpu-atsp": VERSION,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{package: version(package) for package in ("numpy", "highspy", "typer")},
        "cpu": f"{processor}, {usable_cores()} cores, {native.vector_level()}",
    }


class Diagnosis:
    def __init__(self, n: int) -> None:
        self._n = n
        self._costs = example_costs(n)
        self.failed = False

    def lines(self) -> Iterator[str]:
        for name, value in describe_machine().items():
            yield f"{name}: {value}"
        with closing(CpuDevice(max(2, usable_cores()))) as cpu:
            yield from self._examine(cpu)
        try:
            _devices.open_cuda(0)
        except DeviceError as error:
            # Having no GPU is no fault. Having one that cannot be used is.
            self.failed |= _devices.driver_version() is not None
            yield f"cuda: {error}"
        else:
            yield from self._examine_gpus()
        yield "FAILED: please report this output" if self.failed else "All checks passed."

    def _examine_gpus(self) -> Iterator[str]:
        from .._devices import cuda

        for name, value in cuda.versions().items():
            yield f"{name}: {value}"
        for index in range(cuda.device_count()):
            try:
                device = cuda.CudaDevice(index, 1)
                yield f"{device.name}: {device.describe()}"
                yield from self._examine(device)
            except Exception as error:  # whatever it is belongs in the report
                self.failed = True
                yield f"cuda:{index}: {type(error).__name__}: {error}"

    def _examine(self, device: Device) -> Iterator[str]:
        for kernel, matches in compare_with_cpu(device, self._costs).items():
            self.failed |= not matches
            yield f"  {kernel:11} {'matches' if matches else 'MISMATCH with'} one CPU thread"
        for name in _SAMPLERS:
            rate = tours_per_second(device, self._costs, name, _TIMING_SECONDS)
            yield f"  {name:11} {rate:,.0f} tours a second at n = {self._n}"
