"""This is the CUDA back end, on CuPy's raw kernels. Importing this module imports CuPy.

It uses only CuPy's allocator, copies and launches, none of which makes CuPy compile anything.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, wraps
from threading import RLock
from time import sleep
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import cupy
import numpy as np
from numpy.typing import DTypeLike

from ..._common.errors import DeviceError
from ..._common.system import usable_cores
from ..._common.types import Array
from ..base import Device, DeviceArray, Kernel
from ..cpu import CpuDevice
from ..declarations import kernels
from ..native import struct
from . import loading
from .geometry import WARP, Attributes, plan
from .turns import CYCLES, Turns

Value = TypeVar("Value")

_FIRST_WORK_PER_MULTIPROCESSOR = 20_000_000
# One warp is about a hundred times slower than one core.
_FEWEST_WARPS_PER_MULTIPROCESSOR = 8
_LARGEST_BATCH_BYTES = 1 << 30
# With more than one, a job that ends early in a launch leaves no multiprocessor idle.
_WAVES_OF_TURNS = 2
_POLL_SECONDS = 0.02
# Values of cudaDeviceAttr. CuPy's `Device.attributes` would ask for every one that it knows.
_ATTRIBUTE_CODES = {
    "multiprocessors": 16,
    "threads_per_block": 1,
    "threads_per_multiprocessor": 39,
    "blocks_per_multiprocessor": 106,
    "registers_per_multiprocessor": 82,
    "shared_per_block": 97,
    "shared_per_multiprocessor": 81,
    "shared_reserved_per_block": 111,
}
_OutOfMemory = cupy.cuda.memory.OutOfMemoryError
_CUDA_ERRORS = (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError)


def device_count() -> int:
    return int(cupy.cuda.runtime.getDeviceCount())


def versions() -> dict[str, str]:
    def dotted(version: int) -> str:
        return f"{version // 1000}.{version % 1000 // 10}"

    return {
        "CuPy": cupy.__version__,
        "CUDA driver": dotted(cupy.cuda.runtime.driverGetVersion()),
        "NVRTC": loading.nvrtc_release(),
    }


@cache
def _own_thread(index: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, f"cuda-{index}")


def _on_device(index: int, work: Callable[[], Value]) -> Value:
    """Does the work with a GPU current, in another thread if the caller's GPU is another.

    `with cupy.cuda.Device(index)` would change back at its end, and that starts CUDA on the
    caller's GPU, which takes memory there although nothing runs on it.
    """

    def there() -> Value:
        # Even on the current device: a new thread has no context, which the driver's calls need.
        cupy.cuda.runtime.setDevice(index)
        return work()

    if cupy.cuda.runtime.getDevice() == index:
        return there()
    return _own_thread(index).submit(there).result()


def _guarded(method: Callable[..., Value]) -> Callable[..., Value]:
    """Runs a method with its object's GPU current, and names that GPU if it fails."""

    @wraps(method)
    def guarded(self: Any, *arguments: Any) -> Value:
        def locked() -> Value:
            with self.lock:
                return method(self, *arguments)

        try:
            return _on_device(self.index, locked)
        except _OutOfMemory as error:
            raise DeviceError(f"cuda:{self.index} is out of memory: {error}") from error
        except _CUDA_ERRORS as error:
            raise DeviceError(
                f"cuda:{self.index} failed: {error}; try `gpu-atsp doctor`"
            ) from error

    return guarded


class CudaDevice(Device):
    def __init__(self, index: int, threads: int) -> None:
        super().__init__(threads)
        self.index = index
        self.lock = RLock()
        """It keeps `close` from freeing memory under a warm-up's thread."""
        self.is_closed = False
        self._arrays: WeakValueDictionary[int, DeviceArray] = WeakValueDictionary()
        self._host: Device | None = None
        self._start()

    @_guarded
    def _start(self) -> None:
        read = cupy.cuda.runtime.deviceGetAttribute
        self.attributes = Attributes(
            **{name: read(code, self.index) for name, code in _ATTRIBUTE_CODES.items()}
        )
        self._capability = int(cupy.cuda.Device(self.index).compute_capability)
        self.fewest_warps = _FEWEST_WARPS_PER_MULTIPROCESSOR * self.attributes.multiprocessors
        self.chunk_bytes = min(self.free_bytes() // 4, _LARGEST_BATCH_BYTES)
        self.is_compiled = all(self.file_of(name).is_compiled() for name in kernels())

    def file_of(self, kernel: str) -> loading.KernelFile:
        return loading.kernel_file(kernels()[kernel].file, self.index, self._capability)

    @_guarded
    def is_ready(self, kernel: str) -> bool:
        return self.file_of(kernel).try_to_load()

    def load_all(self) -> dict[str, str]:
        """Loads every kernel. Returns the files that CuPy had to compile, each with the cause."""
        waiting = list({each.file: name for name, each in kernels().items()}.values())
        while waiting:
            busy = [name for name in waiting[: usable_cores()] if not self.is_ready(name)]
            waiting = busy + waiting[usable_cores() :]
            if busy:
                sleep(_POLL_SECONDS)
        causes = {each.file: self.file_of(name).fallback_cause for name, each in kernels().items()}
        return {file: cause for file, cause in causes.items() if cause is not None}

    @property
    def name(self) -> str:
        return f"cuda:{self.index}"

    @property
    def host(self) -> Device:
        self._host = self._host or CpuDevice(self.threads, self.work)
        return self._host

    @_guarded
    def describe(self) -> str:
        found = cupy.cuda.runtime.getDeviceProperties(self.index)
        return (
            f"{found['name'].decode()}, sm_{self._capability}, "
            f"{self.attributes.multiprocessors} multiprocessors, "
            f"{cupy.cuda.runtime.memGetInfo()[1] / 2**30:.1f} GiB"
        )

    @_guarded
    def free_bytes(self) -> int:
        return int(cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

    def reserve(self, size: int) -> None:
        if size > (free := self.free_bytes()):
            raise DeviceError(
                f"the matrix needs {size:,} bytes on {self.name}, and {free:,} are available; "
                "use a larger GPU or --device cpu"
            )

    @_guarded
    def batch(self, rows: int, width: int, dtype: DTypeLike) -> DeviceArray:
        row_bytes = width * np.dtype(dtype).itemsize
        room = min(self.free_bytes() // 2, _LARGEST_BATCH_BYTES)
        rows = max(1, min(rows, room // row_bytes))
        while True:
            try:
                return self._owned(cupy.empty((rows, width), dtype))
            except _OutOfMemory:
                if rows == 1:
                    raise
                rows //= 2

    def _kernel(self, name: str, n: int) -> Kernel:
        while not self.is_ready(name):
            sleep(_POLL_SECONDS)
        return self._load(name, n)

    @_guarded
    def _load(self, name: str, n: int) -> Kernel:
        return CudaKernel(self, name, n)

    @_guarded
    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        return self._owned(cupy.zeros(shape, dtype))

    @_guarded
    def upload(self, array: Array) -> DeviceArray:
        # cupy.asarray would stage a second copy of the matrix in pinned host memory.
        target = self._owned(cupy.empty(array.shape, array.dtype))
        self.write(target, array)
        return target

    @_guarded
    def download(self, array: DeviceArray) -> Array:
        self.check_open()
        return np.asarray(array.get())

    @_guarded
    def write(self, target: DeviceArray, array: Array) -> None:
        self.check_open()
        target.set(np.ascontiguousarray(array, target.dtype))
        cupy.cuda.get_current_stream().synchronize()

    def close(self) -> None:
        if self._host is not None:
            self._host.close()
        with suppress(DeviceError):  # the GPU has failed, which is reported where it mattered
            self._give_memory_back()

    @_guarded
    def _give_memory_back(self) -> None:
        """Returns the memory to the driver.

        CuPy's pool would keep it, while PyTorch or another process may be waiting for it.
        """
        self.is_closed = True
        # A traceback or a cycle may hold an array for long after its job has ended.
        for array in list(self._arrays.values()):
            if isinstance(array.data.mem, cupy.cuda.memory.PooledMemory):
                array.data.mem.free()
        cupy.get_default_memory_pool().free_all_blocks()

    def check_open(self) -> None:
        if self.is_closed:
            raise DeviceError(f"{self.name} was used after its job had ended")

    def _owned(self, array: DeviceArray) -> DeviceArray:
        """Returns a new array, and notes it for `close` to free."""
        self._arrays[id(array)] = array
        if self.is_closed:
            self._give_memory_back()
        self.check_open()
        return array


class CudaKernel(Kernel):
    def __init__(self, device: CudaDevice, name: str, n: int) -> None:
        self._device = device
        self.index = device.index
        self.lock = device.lock
        self._function = device.file_of(name).function(name, device.attributes.shared_per_block)
        self.geometry = plan(name, n, device.attributes, loading.registers_of(self._function))
        first_work = _FIRST_WORK_PER_MULTIPROCESSOR * device.attributes.multiprocessors
        super().__init__(name, n, cupy.ndarray, self.geometry.wave, first_work)
        self.work = device.work
        self._dtypes = [parameter.dtype for parameter in self.parameters.values()]
        self._packed: list[Any] = [None] * len(self.parameters)
        self._workspace: DeviceArray = None
        self._asked_blocks = 0
        self.pauses = self.geometry.pauses
        self._turns: Turns | None = None

    def _store(self, position: int, value: Any) -> None:
        if isinstance(value, int):  # CuPy would pass every int as 64 bits
            value = np.dtype(self._dtypes[position]).type(value)
        self._packed[position] = np.uint64(0) if value is None else value

    @_guarded
    def start(self, first: int, jobs: int) -> int:
        if not self.pauses:
            jobs = self._find_places(jobs)
            self._launch(jobs, first)
            self.work[self._device.name] += jobs * self.job_work
            return jobs
        if self._turns is None or self._turns.jobs != range(first, first + jobs):
            places = self._find_places(min(jobs, _WAVES_OF_TURNS * self.geometry.wave))
            self._turns = Turns(range(first, first + jobs), places)
        turns = self._device.upload(self._turns.next())
        self._launch(len(turns), first, turns.data.ptr)
        self._turns.take_back(self._device.download(turns))
        self.work[self._device.name] += (len(turns) - len(self._turns.paused)) * self.job_work
        if not self._turns.are_over:
            return 0
        self._turns = None
        return jobs

    def stragglers(self) -> int:
        if self._turns is None or not self._turns.all_have_begun:
            return 0
        paused = len(self._turns.paused)
        return paused if paused * self.geometry.threads < WARP * self._device.fewest_warps else 0

    def _find_places(self, blocks: int) -> int:
        """Makes room for so many blocks' arrays, or fewer where memory is short, and returns how
        many.
        """
        if self.geometry.in_shared or not self.geometry.workspace:
            return blocks
        if blocks > self._asked_blocks:
            self._workspace = None
            self._workspace = self._device.batch(blocks, self.geometry.workspace, np.uint8)
            self._asked_blocks = blocks
        return min(blocks, len(self._workspace))

    def _launch(self, blocks: int, first: int, turns: int = 0) -> None:
        self._device.check_open()
        geometry = self.geometry
        workspace = 0 if self._workspace is None else self._workspace.data.ptr
        # CuPy passes a NumPy array of one struct by value.
        launch = np.array([(workspace, geometry.workspace, first, turns, CYCLES)], struct("Launch"))
        arguments = (launch, *self._packed)
        self._function((blocks,), (geometry.threads,), arguments, shared_mem=geometry.shared_bytes)

    @_guarded
    def wait(self) -> None:
        cupy.cuda.get_current_stream().synchronize()
