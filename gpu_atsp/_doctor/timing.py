"""Times the public calls on each device, so that it shows what a user would get."""

from collections.abc import Callable, Iterator
from functools import partial

from .._common.system import usable_cores
from .._common.types import Array
from .._solve import solve
from .._stacks.solve import solve_batch
from .exercise import SAMPLERS, SEED, example_matrix, example_stack

STOPS, STACKED_STOPS = 1000, 100
POPULATIONS = (64, 1024)
SECONDS = 50.0
"""For all the timings together."""

_FIRST_STACKED, _MOST_STACKED = 16, 10_000


def tours_per_second(device: str, seconds: float, costs: Array, sampler: str) -> float:
    result = solve(
        costs, method="sample", sampler=sampler, runs=1 << 60, seed=SEED, device=device,
        time_limit=seconds,
    )  # fmt: skip
    return result.runs / result.seconds


def _generations_per_second(device: str, seconds: float, costs: Array, size: int) -> float:
    result = solve(costs, seed=SEED, device=device, time_limit=seconds, population=[size] * 100)
    return result.generations / result.seconds


def _instances_per_second(device: str, seconds: float) -> float:
    """Of a stack that grows until it takes a good part of the time, and so fills the device."""
    count = _FIRST_STACKED
    while True:
        taken = solve_batch(example_stack(count, STACKED_STOPS), seed=SEED, device=device).seconds
        if count >= _MOST_STACKED or taken > seconds / 5:
            return count / taken
        count = min(5 * count, _MOST_STACKED)


def benchmark(gpus: list[str]) -> Iterator[str]:
    """The lines of a Markdown table."""
    costs, timings = example_matrix(STOPS) >> 12, dict[str, Callable[[str, float], float]]()
    for name in SAMPLERS:
        timings[f"{name} tours, n = {STOPS}"] = partial(tours_per_second, costs=costs, sampler=name)
    for size in POPULATIONS:
        label = f"generations of {size} tours, n = {STOPS}"
        timings[label] = partial(_generations_per_second, costs=costs, size=size)
    timings[f"stacked instances, n = {STACKED_STOPS}"] = _instances_per_second

    seconds = SECONDS / len(timings) / max(2, 1 + len(gpus))
    yield f"| a second | {' | '.join([f'cpu, {usable_cores()} threads', *gpus])} |"
    yield "| --- " * (2 + len(gpus)) + "|"
    for label, timing in timings.items():
        on_cpu, *rates = (timing(device, seconds) for device in ("cpu", *gpus))
        cells = [f"{rate:,.1f} ({rate / max(on_cpu, 1e-9):.2f}×)" for rate in rates]
        yield f"| {label} | {' | '.join([f'{on_cpu:,.1f}', *cells])} |"
