"""The CPU back end: a block is one thread with vector loops."""

import ctypes
import os
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._common.types import Array
from .base import Device, Kernel
from .native import address, library

_FIRST_WORK_PER_THREAD = 50_000_000
_LARGEST_BATCH_BYTES = 1 << 22
# Keeps threads off each other's cache lines, and off those that a prefetcher would fetch.
_PAGE = 4096


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class CpuDevice(Device):
    name = "cpu"

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.library = library()
        # One for each device, not each process, so that a fork inherits no dead threads.
        self.pool = self.library.new_pool()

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
        return array.copy()

    def write(self, target: Array, array: Array) -> None:
        target[...] = array

    def copy(self, target: Array, source: Array) -> None:
        target[...] = source

    def close(self) -> None:
        pool, self.pool = self.pool, None
        self.library.delete_pool(pool)


class CpuKernel(Kernel):
    def __init__(self, device: CpuDevice, name: str, n: int) -> None:
        threads = device.threads
        super().__init__(name, n, np.ndarray, threads, _FIRST_WORK_PER_THREAD * threads)
        self._device = device
        self._handle = device.library.find_kernel(name.encode())
        self._slots = (ctypes.c_uint64 * len(self.parameters))()
        self._stride = device.library.workspace_bytes(self._handle, n, 1) + _PAGE
        self._workspace = np.empty(threads * self._stride, np.uint8)
        self._aligned = (address(self._workspace) + 63) & ~63

    def _store(self, position: int, value: Any) -> None:
        self._slots[position] = value.ctypes.data if isinstance(value, np.ndarray) else value or 0

    def _launch(self, first: int, jobs: int) -> int:
        device = self._device
        device.library.launch(
            device.pool,
            device.threads - device.lent_threads,
            self._handle,
            first,
            jobs,
            self._aligned,
            self._stride,
            self._slots,
        )
        return jobs
