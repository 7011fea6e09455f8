"""Times one job on all cores and on the GPU, and prints JSON: `-m acceptance.measure JOB`."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np
from benchmarks.instances import large

import gpu_atsp
from gpu_atsp._cli.checkup import timing
from gpu_atsp._cli.checkup.exercise import SAMPLERS, SEED, example_stack
from gpu_atsp._devices.gpu.cuda import CudaDevice
from gpu_atsp._problem.settings import SamplerName

from .launches import Launch, recorded_launches
from .sizes import sized

Job = tuple[str, Callable[[str], timing.Rate]]
"""A job has what is counted, and the function that times it on a named device."""

_STOPS = sized(1000, 30)


def _sampling(sampler: SamplerName) -> Job:
    costs = timing.timed_matrix(_STOPS)
    run = partial(timing.tours_per_second, seconds=sized(2, 0.2), costs=costs, sampler=sampler)
    return f"{sampler} tours of {_STOPS:,} stops", run


def _search() -> Job:
    costs = timing.timed_matrix(_STOPS)
    size = sized(1024, 4)
    run = partial(timing.generations_per_second, seconds=sized(6, 1), costs=costs, size=size)
    return f"generations of {size:,} tours of {_STOPS:,} stops", run


def _stack() -> Job:
    """The stack is many times what fills the GPU, so that little of it is left to the cores."""
    count, stops = sized((20_000, 100), (40, 8))
    stack = np.tile((example_stack(count // 10, stops) >> 12).astype(np.int32), (10, 1, 1))
    label = f"instances in a stack of {count:,}, of {stops} stops"
    return label, partial(timing.instances_per_second, stack=stack)


def _sweeps(make: Callable[[int, int], gpu_atsp.Instance], name: str) -> Job:
    """The steps take in the descents and at least two sweeps of EAX."""
    count, steps = sized((100_000, 700), (24, 9))
    instance = make(count, 0)

    def run(device: str) -> timing.Rate:
        result = gpu_atsp.solve(
            instance,
            method="regions",
            generations=steps,
            bound="none",
            population=sized(16, 2),
            seed=SEED,
            device=device,
        )
        return timing.Rate(result.generations / result.seconds, result.device_shares)

    return f"steps, of the first {steps} on {count:,} {name}", run


JOBS: dict[str, Callable[[], Job]] = {
    **{name: partial(_sampling, name) for name in SAMPLERS},
    "search": _search,
    "stack": _stack,
    "points": partial(_sweeps, large.uniform, "points"),
    "strokes": partial(_sweeps, large.strokes, "one-way strokes"),
}


def _profile(launches: list[Launch]) -> list[list[str]]:
    """Returns a row for each kernel, the dearest first."""
    times = defaultdict(list)
    waves = defaultdict(list)
    for launch in launches:
        times[launch.kernel].append(launch.milliseconds)
        waves[launch.kernel].append(launch.blocks / launch.wave)
    return [
        [
            kernel,
            f"{len(times[kernel]):,}",
            f"{sum(times[kernel]) / 1000:.3f}",
            f"{max(times[kernel]):.1f}",
            f"{np.mean(waves[kernel]):.2f}",
        ]
        for kernel in sorted(times, key=lambda kernel: -sum(times[kernel]))
    ]


def main(job: str) -> None:
    label, run = JOBS[job]()
    with closing(CudaDevice(0, 1)) as device:
        device.load_all()
    on_cpu = run("cpu")
    with recorded_launches() as launches:
        on_gpu = run("cuda")
    rates = [label, f"{on_cpu.per_second:,.1f}", on_gpu.beside(on_cpu)]
    print(json.dumps({"rates": rates, "kernels": _profile(launches)}))


if __name__ == "__main__":
    main(sys.argv[1])
