"""A Device whose launches execute NVRTC's PTX on the interpreter, with an A100's geometry."""

import struct
from functools import cache

import numpy as np
from gpu_counts.compiler import ptx_of
from gpu_counts.resources import GPUS

from gpu_atsp._devices.base import Kernel
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._devices.declarations import kernels
from gpu_atsp._devices.gpu.geometry import plan
from gpu_atsp._devices.gpu.turns import CYCLES, Turns
from gpu_atsp._devices.source import kernel_source

from .ptx import Program


@cache
def program(name):
    return Program(ptx_of(kernel_source(kernels()[name].file)), name)


def interpret(name, arguments, first, jobs, attributes=GPUS[80], cycles=CYCLES):
    """Yields the counts of each launch. `arguments` are by name, in the kernel's order."""
    geometry = plan(name, arguments["n"], attributes, 64)
    workspace = np.full(0 if geometry.in_shared else jobs * geometry.workspace, 0xA5, np.uint8)
    arrays = [value for value in arguments.values() if isinstance(value, np.ndarray)]
    words = [
        value.ctypes.data if isinstance(value, np.ndarray) else (value or 0) % 2**64
        for value in arguments.values()
    ]
    all_turns = Turns(range(first, first + jobs), jobs)
    while not all_turns.are_over:
        turns = all_turns.next()
        launch = struct.pack(
            "5Q", workspace.size and workspace.ctypes.data, geometry.workspace, first,
            geometry.pauses and turns.ctypes.data, cycles,
        )  # fmt: skip
        packed = [launch, *(struct.pack("Q", word) for word in words)]
        yield program(name).launch(
            len(turns), geometry.threads, geometry.shared_bytes, packed, [workspace, turns, *arrays]
        )
        all_turns.take_back(turns)


class LockstepDevice(CpuDevice):
    def __init__(self, attributes=GPUS[80], cycles=CYCLES):
        super().__init__(1)
        self.attributes, self.cycles = attributes, cycles
        self.launches = []
        """The kernel and the counts of each."""

    def _kernel(self, name, n):
        return _InterpretedKernel(name, n, self)


class _InterpretedKernel(Kernel):
    def __init__(self, name, n, device):
        super().__init__(name, n, np.ndarray, 1, 1 << 40)
        self._device = device

    def start(self, first, jobs):
        ordered, device = {name: self.arguments[name] for name in self.parameters}, self._device
        for counts in interpret(self.name, ordered, first, jobs, device.attributes, device.cycles):
            device.launches.append((self.name, counts))
        return jobs
