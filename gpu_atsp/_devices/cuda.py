"""The CUDA back end, on CuPy RawKernels. Importing this module imports CuPy.

It uses only CuPy's allocator, copies and RawKernel, so NVRTC compiles nothing but our source.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import cupy
import numpy as np
from numpy.typing import DTypeLike

from .._common.types import Array
from .._errors import DeviceError
from .base import Device, DeviceArray, Kernel
from .geometry import Attributes, plan
from .source import NVRTC_OPTIONS, kernel_source

_LAUNCH = np.dtype([("workspace", "u8"), ("stride", "i8"), ("first", "i8")])
_FIRST_WORK_PER_MULTIPROCESSOR = 20_000_000
_LARGEST_BATCH_BYTES = 1 << 30
# Values of cudaDeviceAttr.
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
        "NVRTC": ".".join(map(str, cupy.cuda.nvrtc.getVersion())),
    }


@cache
def _compiled(name: str, index: int) -> Any:
    """Call it with device `index` current."""
    kernel = cupy.RawKernel(kernel_source(), name, options=NVRTC_OPTIONS)
    kernel.compile()
    return kernel


class CudaDevice(Device):
    def __init__(self, index: int, threads: int) -> None:
        self.threads = threads
        self.index = index
        self.name = f"cuda:{index}"
        self._handle = cupy.cuda.Device(index)
        with self.current():
            read = cupy.cuda.runtime.deviceGetAttribute
            self.attributes = Attributes(
                **{field: read(code, index) for field, code in _ATTRIBUTE_CODES.items()}
            )
            _compiled("cheapest", index)  # the only sure sign that NVRTC works

    @contextmanager
    def current(self) -> Iterator[None]:
        """Makes this the current device, for no longer than we need it."""
        try:
            with self._handle:
                yield
        except _OutOfMemory as error:
            raise DeviceError(f"{self.name} is out of memory: {error}") from error
        except _CUDA_ERRORS as error:
            raise DeviceError(f"{self.name} failed: {error}; try `gpu-atsp doctor`") from error

    def describe(self) -> str:
        with self.current():
            found = cupy.cuda.runtime.getDeviceProperties(self.index)
            memory = self._handle.mem_info[1]
        return (
            f"{found['name'].decode()}, sm_{self._handle.compute_capability}, "
            f"{self.attributes.multiprocessors} multiprocessors, {memory / 2**30:.1f} GiB"
        )

    def free_bytes(self) -> int:
        with self.current():
            return int(self._handle.mem_info[0] + cupy.get_default_memory_pool().free_bytes())

    def reserve(self, size: int) -> None:
        if size > (free := self.free_bytes()):
            raise DeviceError(
                f"the matrix needs {size:,} bytes on {self.name}, and {free:,} are available; "
                "use a larger GPU or --device cpu"
            )

    def batch(self, rows: int, width: int, dtype: DTypeLike) -> DeviceArray:
        row_bytes = width * np.dtype(dtype).itemsize
        room = min(self.free_bytes() // 2, _LARGEST_BATCH_BYTES)
        rows = max(1, min(rows, room // row_bytes))
        with self.current():
            while True:
                try:
                    return cupy.empty((rows, width), dtype)
                except _OutOfMemory:
                    if rows == 1:
                        raise
                    rows //= 2

    def _kernel(self, name: str, n: int) -> Kernel:
        with self.current():
            return CudaKernel(self, name, n)

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self.current():
            return cupy.zeros(shape, dtype)

    def upload(self, array: Array) -> DeviceArray:
        # cupy.asarray would stage a second copy of the matrix in pinned host memory.
        with self.current():
            target = cupy.empty(array.shape, array.dtype)
        self.write(target, array)
        return target

    def download(self, array: DeviceArray) -> Array:
        with self.current():
            return np.asarray(array.get())

    def write(self, target: DeviceArray, array: Array) -> None:
        with self.current():
            target.set(np.ascontiguousarray(array, target.dtype))
            self.wait()

    def copy(self, target: DeviceArray, source: DeviceArray) -> None:
        with self.current():
            target.data.copy_from_device_async(source.data, source.nbytes)

    def wait(self) -> None:
        cupy.cuda.get_current_stream().synchronize()

    def close(self) -> None:
        """CuPy's pool takes the arrays back as they are dropped."""


class CudaKernel(Kernel):
    def __init__(self, device: CudaDevice, name: str, n: int) -> None:
        self._device = device
        self._raw = _compiled(name, device.index)
        self._geometry = plan(name, n, device.attributes, self._raw.num_regs)
        first_work = _FIRST_WORK_PER_MULTIPROCESSOR * device.attributes.multiprocessors
        super().__init__(name, n, cupy.ndarray, self._geometry.wave, first_work)
        self._dtypes = [parameter.dtype for parameter in self.parameters.values()]
        self._packed: list[Any] = [None] * len(self.parameters)
        self._workspace: DeviceArray = None
        self._asked_blocks = 0
        if self._geometry.shared_bytes > self._raw.max_dynamic_shared_size_bytes:
            self._raw.max_dynamic_shared_size_bytes = self._geometry.shared_bytes

    def _store(self, position: int, value: Any) -> None:
        if isinstance(value, int):
            value = self._dtypes[position].type(value)  # CuPy would pass every int as 64 bits
        self._packed[position] = np.uint64(0) if value is None else value

    def _launch(self, first: int, jobs: int) -> int:
        geometry = self._geometry
        launch = np.array([(0, geometry.workspace, first)], _LAUNCH)
        if not geometry.in_shared:
            if jobs > self._asked_blocks:
                self._workspace = None
                self._workspace = self._device.batch(jobs, geometry.workspace, np.uint8)
                self._asked_blocks = jobs
            jobs = min(jobs, len(self._workspace))
            launch["workspace"] = self._workspace.data.ptr
        with self._device.current():
            self._raw(
                (jobs,),
                (geometry.threads,),
                (launch, *self._packed),
                shared_mem=geometry.shared_bytes,
            )
            self._device.wait()
        return jobs
