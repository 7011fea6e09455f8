"""This module reports on the machine, its devices, and how each compares with the CPU."""

import platform
from collections.abc import Iterator
from contextlib import closing
from importlib.metadata import version

from ... import _devices
from ..._common.errors import DeviceError
from ..._common.system import processor_name, usable_cores
from ..._common.version import VERSION
from ..._devices import native
from ..._devices.base import Device
from ..._devices.cpu import CpuDevice
from ..._devices.gpu import driver
from ..._devices.gpu.compiling import cache_folder
from .exercise import SAMPLERS, compare_with_cpu, example_matrix
from .timing import benchmark, tours_per_second

_TIMING_SECONDS = 0.3


def describe_machine() -> dict[str, str]:
    return {
        "gpu-atsp": VERSION,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{package: version(package) for package in ("numpy", "highspy", "typer")},
        "cpu": f"{processor_name()}, {usable_cores()} cores, {native.vector_level()}",
    }


class Diagnosis:
    def __init__(self, n: int, timed: bool) -> None:
        self._n = n
        self._timed = timed
        self._costs = example_matrix(n)
        self._sound_gpus: list[str] = []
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
            self.failed |= driver.version() is not None
            yield f"cuda: {error}"
        else:
            yield from self._examine_gpus()
        if self._timed:
            yield from ("", *benchmark(self._sound_gpus), "")
        if self.failed:
            yield "FAILED: please report this output"
        elif self._sound_gpus:
            yield "All checks passed."
        else:
            yield "All checks passed on the CPU. No GPU was checked."

    def _examine_gpus(self) -> Iterator[str]:
        from ..._devices.gpu import cuda

        for name, value in cuda.versions().items():
            yield f"{name}: {value}"
        for index in range(cuda.device_count()):
            try:
                with closing(cuda.CudaDevice(index, 1)) as device:
                    yield f"{device.name}: {device.describe()}"
                    for file, cause in device.load_all().items():
                        yield f"  CuPy had to compile {file}: {cause}"
                    yield f"  the compiled kernels are kept in {cache_folder()}"
                    yield from self._examine(device)
                self._sound_gpus += [] if self.failed else [device.name]
            except Exception as error:  # whatever it is belongs in the report
                self.failed = True
                yield f"cuda:{index}: {type(error).__name__}: {error}"

    def _examine(self, device: Device) -> Iterator[str]:
        for kernel, matches in compare_with_cpu(device, self._n).items():
            self.failed |= not matches
            yield f"  {kernel:14} {'matches' if matches else 'MISMATCH with'} one CPU thread"
        for name in SAMPLERS:
            rate = tours_per_second(device.name, _TIMING_SECONDS, self._costs, name)
            yield f"  {name:14} {rate.per_second:,.0f} tours a second at n = {self._n}"
