"""A device that repeats every launch on one CPU thread, and compares all that the two wrote."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._common.types import Array
from .base import Device, DeviceArray, Kernel
from .cpu import CpuDevice


class Mirror(Device):
    def __init__(self, device: Device) -> None:
        self.device, self.cpu = device, CpuDevice(1)
        self.name, self.threads = device.name, device.threads
        self.matches: dict[str, bool] = {}
        """For each kernel that has run."""

    def _kernel(self, name: str, n: int) -> Kernel:
        return _MirroredKernel(self, name, n)

    def batch(self, rows: int, width: int, dtype: DTypeLike) -> DeviceArray:
        return self.device.batch(rows, width, dtype)

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        return self.device.zeros(shape, dtype)

    def upload(self, array: Array) -> DeviceArray:
        return self.device.upload(array)

    def download(self, array: DeviceArray) -> Array:
        return self.device.download(array)

    def write(self, target: DeviceArray, array: Array) -> None:
        self.device.write(target, array)

    def copy(self, target: DeviceArray, source: DeviceArray) -> None:
        self.device.copy(target, source)

    def close(self) -> None:
        self.cpu.close()


class _MirroredKernel(Kernel):
    def __init__(self, mirror: Mirror, name: str, n: int) -> None:
        self._mirror = mirror
        self._real, self._reference = mirror.device.kernel(name, n), mirror.cpu.kernel(name, n)
        super().__init__(name, n, object, 1, 1 << 30)

    def _store(self, position: int, value: Any) -> None:
        """The arguments are handed on at each launch."""

    def _launch(self, first: int, jobs: int) -> int:
        device, matches = self._mirror.device, self._mirror.matches
        copies = {
            name: device.download(value)
            for name, value in self.arguments.items()
            if self.parameters[name].values is None and value is not None
        }
        self._real.set(**self.arguments)
        self._reference.set(**self.arguments | copies)
        jobs = self._real._launch(first, jobs)
        self._reference._launch(first, jobs)
        matches.setdefault(self.name, True)
        for name, expected in copies.items():
            if not np.array_equal(device.download(self.arguments[name]), expected):
                matches[self.name] = False
                device.write(self.arguments[name], expected)  # the next kernel needs sound tours
        return jobs
