"""Times the public calls on each device, so that it shows what a user would get."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ..._api.solve import solve
from ..._api.stacks.solve import solve_batch
from ..._common.system import usable_cores
from ..._common.text import devices_used
from ..._common.types import Array
from ..._problem.settings import SamplerName
from .exercise import SAMPLERS, SEED, example_matrix, example_stack

STOPS = 1000
STACKED_STOPS = 100
POPULATIONS = (64, 1024)
SECONDS = 50.0
"""All the timings together take about so long."""

_FIRST_STACKED = 16
_MOST_STACKED = 10_000


class Rate(NamedTuple):
    per_second: float
    device_shares: dict[str, float] | None

    def beside(self, on_cpu: "Rate") -> str:
        """Returns a table's cell, with the ratio to the CPU's rate and who did the work."""
        ratio = self.per_second / max(on_cpu.per_second, 1e-9)
        return f"{self.per_second:,.1f} ({ratio:.2f}×) on {devices_used(self.device_shares or {})}"


def timed_matrix(stops: int) -> Array:
    """Returns costs that fit 32 bits, as most users' do."""
    return example_matrix(stops) >> 12


def tours_per_second(device: str, seconds: float, costs: Array, sampler: SamplerName) -> Rate:
    result = solve(
        costs,
        method="sample",
        sampler=sampler,
        runs=1 << 60,
        seed=SEED,
        device=device,
        time_limit=seconds,
    )
    return Rate(result.runs / result.seconds, result.device_shares)


def generations_per_second(device: str, seconds: float, costs: Array, size: int) -> Rate:
    result = solve(costs, seed=SEED, device=device, time_limit=seconds, population=[size] * 100)
    return Rate(result.generations / result.seconds, result.device_shares)


def instances_per_second(device: str, stack: Array) -> Rate:
    result = solve_batch(stack, seed=SEED, device=device)
    return Rate(len(stack) / result.seconds, result.device_shares)


def _rate_of_growing_stack(device: str, seconds: float) -> Rate:
    """The stack grows until it takes a good part of the time, and so fills the device."""
    count = _FIRST_STACKED
    while True:
        rate = instances_per_second(device, example_stack(count, STACKED_STOPS))
        if count >= _MOST_STACKED or count / rate.per_second > seconds / 5:
            return rate
        count = min(5 * count, _MOST_STACKED)


def benchmark(gpus: list[str]) -> Iterator[str]:
    """Yields the lines of a Markdown table."""
    costs = timed_matrix(STOPS)
    timings: dict[str, Callable[[str, float], Rate]] = {}
    for name in SAMPLERS:
        timings[f"{name} tours, n = {STOPS}"] = partial(tours_per_second, costs=costs, sampler=name)
    for size in POPULATIONS:
        label = f"generations of {size} tours, n = {STOPS}"
        timings[label] = partial(generations_per_second, costs=costs, size=size)
    timings[f"stacked instances, n = {STACKED_STOPS}"] = _rate_of_growing_stack

    seconds = SECONDS / len(timings) / max(2, 1 + len(gpus))
    yield f"| a second | {' | '.join([f'cpu, {usable_cores()} threads', *gpus])} |"
    yield "| --- " * (2 + len(gpus)) + "|"
    for label, timing in timings.items():
        on_cpu = timing("cpu", seconds)
        cells = [timing(gpu, seconds).beside(on_cpu) for gpu in gpus]
        yield f"| {label} | {' | '.join([f'{on_cpu.per_second:,.1f}', *cells])} |"
