"""This module measures what a GPU costs the host, measured on stand-ins.

None of this is a GPU's speed.
"""

from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.instances.families import generate
from benchmarks.report import print_columns, print_header, print_row
from emulation.paced_gpu import PacedGpu, beside_slow_cores

import gpu_atsp
from gpu_atsp._api.pipeline import stages
from gpu_atsp._devices.cpu import CpuDevice


def slow(
    n: int = 1000, generations: int = 600, seconds_a_launch: float = 0.2, repeats: int = 3
) -> None:
    """Time `auto` beside a GPU that is ready at once and far too slow, against `cpu`."""
    print_header()
    costs = generate("tilted-max", n, 0)
    seconds = {"cpu": list[float](), "auto": list[float]()}
    for _ in range(repeats):
        for device, timings in seconds.items():
            with beside_slow_cores(gpu := PacedGpu(seconds_a_launch), 0):
                timings.append(
                    gpu_atsp.solve(costs, seed=0, generations=generations, device=device).seconds
                )
    cpu, auto = map(median, seconds.values())
    print_columns("cpu s", "auto s", "ratio", "launches tried on the GPU")
    print_row(f"{cpu:.2f}", f"{auto:.2f}", f"{auto / cpu:.2f}", len(gpu.launches))


class CountingDevice(CpuDevice):
    """A GPU would wait at each download, and copy at each upload and write."""

    copies = waits = 0

    @property
    def host(self) -> CpuDevice:
        return CpuDevice(1)

    def upload(self, array: Any) -> Any:
        self.copies += 1
        return super().upload(array)

    def write(self, target: Any, array: Any) -> None:
        self.copies += 1
        super().write(target, array)

    def download(self, array: Any) -> Any:
        self.waits += 1
        return super().download(array)


def traffic(file: Path) -> None:
    """Copies to the device and waits for it, in a default solve."""
    device = CountingDevice(2)
    vars(stages)["open_device"] = lambda *_: device
    result = gpu_atsp.solve(gpu_atsp.read(file), seed=0)
    print_columns("generations", "copies to the device", "waits a generation")
    print_row(result.generations, device.copies, f"{device.waits / result.generations:.2f}")
