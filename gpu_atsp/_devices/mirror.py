"""This module holds a device that repeats every launch on the CPU, and compares all that the two
wrote.
"""

from numpy.typing import DTypeLike

from .._common.types import Array
from .base import Device, DeviceArray, Kernel
from .cpu import CpuDevice


class Mirror(Device):
    def __init__(self, device: Device, threads: int = 1) -> None:
        super().__init__(device.threads)
        self.device = device
        self.cpu = CpuDevice(threads)
        self.matches: dict[str, bool] = {}
        """This says for each kernel that has run whether it matched."""

    @property
    def name(self) -> str:
        return self.device.name

    @property
    def host(self) -> Device:
        return self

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

    def close(self) -> None:
        self.cpu.close()


class _MirroredKernel(Kernel):
    def __init__(self, mirror: Mirror, name: str, n: int) -> None:
        self._mirror = mirror
        self._real = mirror.device.kernel(name, n)
        self._reference = mirror.cpu.kernel(name, n)
        super().__init__(name, n, object, 1, 1)

    def launch(self, jobs: int, first: int = 0) -> int:
        return self.start(first, jobs)  # all at once, so that the launch is as wide as the work

    def start(self, first: int, jobs: int) -> int:
        device = self._mirror.device
        matches = self._mirror.matches
        copies = {name: device.download(array).copy() for name, array in self.arrays().items()}
        self._real.set(**self.arguments)
        self._reference.set(**self.arguments | copies)
        while not (done := self._real.start(first, jobs)):
            pass
        self._reference.start(first, done)
        matches.setdefault(self.name, True)
        for name, expected in copies.items():
            if device.download(self.arguments[name]).tobytes() != expected.tobytes():
                matches[self.name] = False
                device.write(self.arguments[name], expected)  # the next kernel needs sound tours
        return done
