"""This is the CPU back end, where a block is one thread with vector loops."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._common.types import Array
from .base import Device, Kernel
from .native import address, host, kernel_handle, workspace_bytes

_FIRST_WORK_PER_THREAD = 50_000_000
# Less work than this is over before another thread has woken.
_WORTH_SHARING = 150_000
_LARGEST_BATCH_BYTES = 1 << 22
# Keeps threads off each other's cache lines, and off those that a prefetcher would fetch.
_PAGE = 4096
_LINE = 64


class CpuDevice(Device):
    def __init__(self, threads: int, work: Counter[str] | None = None) -> None:
        super().__init__(threads, work)
        self._workspace = np.empty(0, np.uint8)
        # One for each device, not each process, so that a fork inherits no dead threads.
        self.pool = host.new_pool()

    @property
    def name(self) -> str:
        return "cpu"

    @property
    def host(self) -> Device:
        return self

    def workspace(self, size: int) -> Array:
        """Returns memory for the next launch's blocks."""
        if size > len(self._workspace):
            memory = np.empty(2 * size + _LINE, np.uint8)
            self._workspace = memory[-address(memory) % _LINE :]
        return self._workspace

    def _kernel(self, name: str, n: int) -> Kernel:
        return CpuKernel(self, name, n)

    def batch(self, rows: int, width: int, dtype: DTypeLike) -> Array:
        most = _LARGEST_BATCH_BYTES // (width * np.dtype(dtype).itemsize)
        return np.empty((min(rows, max(most, self.threads)), width), dtype)

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
        return np.zeros(shape, dtype)

    def upload(self, array: Array) -> Array:
        return np.ascontiguousarray(array)

    def download(self, array: Array) -> Array:
        return array

    def write(self, target: Array, array: Array) -> None:
        target[...] = array

    def close(self) -> None:
        self.pool.release()


class CpuKernel(Kernel):
    def __init__(self, device: CpuDevice, name: str, n: int) -> None:
        threads = device.threads
        super().__init__(name, n, np.ndarray, threads, _FIRST_WORK_PER_THREAD * threads)
        self._device = device
        self.work = device.work
        self._handle = kernel_handle(name)
        self._slots = np.zeros(len(self.parameters), np.uint64)
        self._stride = workspace_bytes(name, n, 1) + _PAGE

    def _store(self, position: int, value: Any) -> None:
        word = address(value) if isinstance(value, np.ndarray) else value or 0
        self._slots[position] = word % 2**64

    def start(self, first: int, jobs: int) -> int:
        device = self._device
        is_shared = jobs * self.job_work >= _WORTH_SHARING
        threads = device.threads - device.lent_threads if is_shared else 1
        host.launch(
            pool=device.pool,
            threads=threads,
            kernel=self._handle,
            first=first,
            count=jobs,
            workspace=device.workspace(min(threads, jobs) * self._stride),
            stride=self._stride,
            arguments=self._slots,
        )
        self.work[device.name] += jobs * self.job_work
        return jobs
