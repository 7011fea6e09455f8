"""A stand-in GPU that does its work on the CPU, at a pace of its own, and can be made to fail."""

import time
from contextlib import contextmanager
from threading import Event

import numpy as np
import pytest

from gpu_atsp import DeviceError, _devices
from gpu_atsp._devices import auto, warm_up
from gpu_atsp._devices.cpu import CpuDevice, CpuKernel


class PacedGpu(CpuDevice):
    """Its arrays are its own, so whatever is not copied back is lost."""

    name = "cuda:0"

    def __init__(self, seconds_a_launch=0.0, fails_after=None, room=1 << 40):
        super().__init__(1)
        self.seconds_a_launch, self.fails_after, self.room = seconds_a_launch, fails_after, room
        self.launches = []
        self.opened, self.may_open = Event(), Event()
        self.may_open.set()

    def close(self):
        """A race may still be using its threads."""

    def _check(self):
        if self.fails_after is not None and len(self.launches) > self.fails_after:
            raise DeviceError("cuda:0 failed: it fell off the bus")

    def _kernel(self, name, n):
        return _PacedKernel(self, name, n)

    def upload(self, array):
        if array.nbytes > self.room:
            raise DeviceError("cuda:0 is out of memory")
        return np.array(array)

    def download(self, array):
        self._check()
        return array.copy()


class _PacedKernel(CpuKernel):
    unhindered = CpuKernel.start

    def start(self, first, jobs):
        self._device._check()
        self._device.launches.append(self.name)
        time.sleep(self._device.seconds_a_launch)
        return self.unhindered(first, jobs)


@contextmanager
def beside_slow_cores(gpu, seconds_a_launch=0.002, impatient=True):
    """`auto` finds this GPU, and with `impatient` wakes it for any job."""

    def open_gpu(_):
        gpu.opened.set()
        gpu.may_open.wait(60)
        return gpu

    def slowly(kernel, first, jobs):
        time.sleep(seconds_a_launch * (kernel.name in ("eax", "arc_first", "relax_stack")) * jobs)
        return _PacedKernel.unhindered(kernel, first, jobs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_devices, "may_have_gpu", lambda: True)
        patch.setattr(_devices, "open_cuda", open_gpu)
        patch.setattr(CpuKernel, "start", slowly)
        if impatient:
            patch.setattr(warm_up.Horizon, "outlasts_warm_up", lambda _: True)
            patch.setattr(auto, "_WORTH_RACING_SECONDS", 0)
        yield
