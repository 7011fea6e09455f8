"""A mock GPU under real CuPy, whose allocator, compiler, cache and argument packing all run.

CuPy reaches CUDA through function pointers that cuda.bindings exports. They are replaced here
before CuPy is imported. The mock enforces the documented limits, and is stricter than a driver
about pointers. Any call that it does not know fails.
"""

import ctypes
import os
import re
import struct
import sys
import threading
import time
from ctypes import c_char_p, c_float, c_int, c_size_t, c_uint, c_void_p
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpu_atsp._devices.declarations import kernels
from gpu_atsp._devices.gpu import driver
from gpu_atsp._devices.source import kernel_source

from .emulator import Emulator

INVALID_VALUE = 1
OUT_OF_MEMORY = 2
NOT_INITIALIZED = 3
NO_DEVICE = 100
INVALID_IMAGE = 200
UNKNOWN = 999
SHARED_WITHOUT_OPTING_IN = 48 << 10
STATIC_SHARED = 1024
LAUNCH_BOUND = 512


class Launched(NamedTuple):
    name: str
    device: int
    blocks: int
    threads: int
    shared: int
    in_global: bool


@cache
def _built(build, source):
    return Emulator(build, source)


def emulator(build, kernel, edit=str):
    return _built(build, edit(kernel_source(kernels()[kernel].file)))


@dataclass
class Hardware:
    """What a test may change. By default an sm_80 with only two multiprocessors."""

    devices: int = 2
    multiprocessors: int = 2
    threads_per_block: int = 1024
    shared_per_block: int = 166_912
    memory: int = 1 << 33
    largest_allocation: int = 1 << 33
    """Past it an allocation fails although memory seems free, as under fragmentation."""
    build: str = "plain"
    edit: object = str
    """Changes the source that the emulator runs."""
    after_launch: object = None
    refuses: object = lambda _: False
    """Whether the driver turns a whole image down."""
    images: list = field(default_factory=list)
    launches: list = field(default_factory=list)
    downloaded: list = field(default_factory=list)
    uploaded: list = field(default_factory=list)
    made_current: set = field(default_factory=set)
    shared_limits: list = field(default_factory=list)
    waits: int = 0
    busy: bool = False
    refused_allocations: int = 0
    fault: Exception | None = None


class MockGpu:
    def __init__(self):
        self.hardware = Hardware()
        self.allocations = {}
        self._functions = [None]
        self._opted_in = {}
        self._modules = [None]
        self._events = [None]
        self.started_in = None
        """The process that first called. As with a real driver, its forks cannot."""
        self._current = threading.local()
        self._launching = threading.Lock()

    @property
    def device(self):
        return getattr(self._current, "index", 0)

    def _need_context(self):
        assert hasattr(self._current, "index"), "a driver call from a thread with no context"

    def _used(self):
        return sum(len(data) for data, device in self.allocations.values() if device == self.device)

    def _locate(self, address):
        for start, (data, device) in list(self.allocations.items()):
            if start <= address < start + len(data):
                assert device == self.device, "memory of another device"
                return start, data
        raise AssertionError(f"{address:#x} is not device memory")

    def cudaGetDeviceCount(self, count: c_void_p):
        put(count, self.hardware.devices)
        return 0 if self.hardware.devices else NO_DEVICE

    def cudaGetDevice(self, index: c_void_p):
        put(index, self.device)

    def cudaSetDevice(self, index: c_int):
        self._current.index = index
        self.hardware.made_current.add(index)
        return 0 if index < self.hardware.devices else INVALID_VALUE

    def cudaDeviceGetAttribute(self, value: c_void_p, attribute: c_int, _: c_int):
        from cuda.bindings.runtime import cudaDeviceAttr

        hardware = self.hardware
        known = {
            "MaxThreadsPerBlock": hardware.threads_per_block,
            "MultiProcessorCount": hardware.multiprocessors,
            "MaxThreadsPerMultiProcessor": 2048,
            "MaxBlocksPerMultiprocessor": 32,
            "MaxRegistersPerMultiprocessor": 65536,
            "MaxSharedMemoryPerBlockOptin": hardware.shared_per_block,
            "MaxSharedMemoryPerMultiprocessor": 167_936,
            "ReservedSharedMemoryPerBlock": 1024,
            "ComputeCapabilityMajor": 8,
            "ComputeCapabilityMinor": 0,
        }
        put(value, known[cudaDeviceAttr(attribute).name.removeprefix("cudaDevAttr")])

    def cudaGetDeviceProperties(self, properties: c_void_p, _: c_int):
        ctypes.memmove(properties, b"Mock GPU\0", 9)

    def cudaDriverGetVersion(self, version: c_void_p):
        put(version, 12090)

    def cudaMemGetInfo(self, free: c_void_p, total: c_void_p):
        put(free, self.hardware.memory - self._used(), c_size_t)
        put(total, self.hardware.memory, c_size_t)

    def cudaMalloc(self, pointer: c_void_p, size: c_size_t):
        if size > min(self.hardware.memory - self._used(), self.hardware.largest_allocation):
            self.hardware.refused_allocations += 1
            return OUT_OF_MEMORY
        data = bytearray(b"\xa5") * size
        address = ctypes.addressof(ctypes.c_char.from_buffer(data))
        self.allocations[address] = data, self.device
        return put(pointer, address, c_void_p)

    def cudaFree(self, address: c_void_p):
        self.allocations.pop(address, None)

    def cudaMemcpy(self, target: c_void_p, source: c_void_p, size: c_size_t, kind: c_int):
        {1: self.hardware.uploaded, 2: self.hardware.downloaded}.get(kind, []).append(size)
        ctypes.memmove(target, source, size)
        if kind == 2:
            self.cudaStreamSynchronize()

    cudaMemcpyAsync = cudaMemcpy

    def cudaMemset(self, target: c_void_p, value: c_int, size: c_size_t):
        ctypes.memset(target, value, size)

    cudaMemsetAsync = cudaMemset

    def cudaPointerGetAttributes(self, attributes: c_void_p, _: c_void_p):
        ctypes.memset(attributes, 0, 24)

    def cudaStreamIsCapturing(self, _: c_void_p, status: c_void_p):
        put(status, 0)

    def cuCtxGetCurrent(self, context: c_void_p):
        put(context, 1 + self.device, c_void_p)

    def cuModuleLoad(self, module: c_void_p, path: c_char_p):
        image = Path(path.decode()).read_bytes()
        return self._load(module, image, readable=image)

    def cuModuleLoadData(self, module: c_void_p, address: c_void_p):
        """CuPy's own images are whole only by the zero that follows every `bytes` in memory."""
        image = _bytes_object_at(address)
        return self._load(module, image, readable=image + b"\0")

    def _load(self, module, image, readable):
        self._need_context()
        self.hardware.images.append(image)
        if not is_whole(readable) or self.hardware.refuses(image):
            return INVALID_IMAGE
        self._modules.append((image, self.device))
        return put(module, len(self._modules) - 1, c_void_p)

    def cudaEventCreateWithFlags(self, event: c_void_p, _: c_uint):
        self._events.append(None)
        put(event, len(self._events) - 1, c_void_p)

    def cudaEventRecord(self, event: c_void_p, _: c_void_p):
        self._events[event] = time.perf_counter()

    def cudaEventElapsedTime(self, milliseconds: c_void_p, start: c_void_p, end: c_void_p):
        put(milliseconds, 1000 * (self._events[end] - self._events[start]), c_float)

    def cuModuleGetFunction(self, function: c_void_p, module: c_void_p, name: c_char_p):
        image, device = self._modules[module]
        assert b".text." + name + b"\0" in image, f"the cubin has no kernel {name}"
        self._functions.append((name.decode(), device))
        put(function, len(self._functions) - 1, c_void_p)

    def cuFuncGetAttribute(self, value: c_void_p, attribute: c_int, function: c_void_p):
        self._need_context()
        registers, dynamic_shared = 4, 8
        put(value, {registers: 64, dynamic_shared: self._shared_limit(function)}[attribute])

    def cuFuncSetAttribute(self, function: c_void_p, attribute: c_int, value: c_int):
        assert attribute == 8
        if value + STATIC_SHARED > self.hardware.shared_per_block:
            return INVALID_VALUE
        self._opted_in[function] = value
        self.hardware.shared_limits.append((function, value))
        return 0

    def _shared_limit(self, function):
        return self._opted_in.get(function, SHARED_WITHOUT_OPTING_IN - STATIC_SHARED)

    def cuLaunchKernel(
        self, function: c_void_p, blocks: c_uint, _y: c_uint, _z: c_uint, threads: c_uint,
        _ty: c_uint, _tz: c_uint, shared: c_uint, _stream: c_void_p, addresses: c_void_p,
    ):  # fmt: skip
        self._need_context()
        hardware, (name, device) = self.hardware, self._functions[function]
        assert device == self.device, "a kernel of another device"
        too_wide = threads > min(LAUNCH_BOUND, hardware.threads_per_block)
        too_large = shared > min(self._shared_limit(function), hardware.shared_per_block)
        if too_wide or too_large or not 0 < blocks < 1 << 31:
            return INVALID_VALUE
        with self._launching:
            machine = emulator(hardware.build, name, hardware.edit)
            allocations, values = self._read_arguments(addresses, machine.parameter_sizes[name])
            schedule = len(hardware.launches)
            machine.launch(name, blocks, threads, shared, schedule, allocations, values)
            launched = Launched(name, device, blocks, threads, shared, bool(values[0][0]))
            hardware.launches.append(launched)
            hardware.busy = True
        if hardware.after_launch:
            hardware.after_launch(launched, allocations, values)
        return 0

    def _read_arguments(self, addresses, sizes):
        launch, *others = (c_void_p * (1 + len(sizes))).from_address(addresses)
        cells = [(launch + 8 * at, size) for at, size in enumerate((0, 8, 8, 0, 8))]
        cells += zip(others, sizes, strict=True)
        used, values = {}, []
        for address, size in cells:
            value = int.from_bytes(ctypes.string_at(address, size or 8), "little")
            if size or not value:
                values.append((0, value))
                continue
            start, used[start] = self._locate(value)
            values.append((1 + list(used).index(start), value - start))
        return list(used.values()), values

    def cuGetErrorName(self, _: c_int, text: c_void_p):
        put(text, ctypes.addressof(_ERROR_TEXT), c_void_p)

    cuGetErrorString = cuGetErrorName

    def cudaStreamSynchronize(self):
        """It counts as a wait if anything was launched since the last."""
        self.hardware.waits += self.hardware.busy
        self.hardware.busy = False

    cudaDeviceSynchronize = cudaStreamSynchronize

    def cudaGetLastError(self):
        pass


def _bytes_object_at(address):
    """A driver is told no length, but CuPy passes a `bytes`, whose header has one."""
    header = bytes.__basicsize__ - 1
    size = ctypes.c_ssize_t.from_address(address - header + object.__basicsize__).value
    return ctypes.string_at(address, size)


def is_whole(image):
    """Whether it is an ELF file that holds the whole of both its tables, which come last."""
    if len(image) < 64 or not image.startswith(b"\x7fELF"):
        return False
    segments_at, sections_at = struct.unpack_from("<QQ", image, 32)
    segment_size, segments, section_size, sections = struct.unpack_from("<4H", image, 54)
    ends = [segments_at + segments * segment_size, sections_at + sections * section_size]
    return max(ends) <= len(image)


_ERROR_TEXT = ctypes.create_string_buffer(b"mock driver error")
_kept_alive = []


def put(address, value, kind=c_int):
    kind.from_address(address).value = value


def install():
    from cuda.bindings import cydriver, cyruntime

    assert "cupy" not in sys.modules, "too late to hook CuPy"
    gpu = MockGpu()
    for exports in (cyruntime.__pyx_capi__, cydriver.__pyx_capi__):
        for name in exports:
            needs_no_device = re.match(r"cuda(GetError|RuntimeGetVersion)", name)
            if re.match(r"cu(da)?[A-Z]", name) and not needs_no_device:
                _replace(exports, name, gpu)
    driver.version = lambda: 12
    driver.capabilities = lambda: [80] * gpu.hardware.devices
    return gpu


def _replace(exports, name, gpu):
    method = getattr(gpu, name.removesuffix("_v2"), None)

    def call(*arguments):
        gpu.started_in = gpu.started_in or os.getpid()
        if gpu.started_in != os.getpid():
            return NOT_INITIALIZED
        try:
            if method is None:
                raise NotImplementedError(f"the mock has no {name}")
            return method(*arguments) or 0
        except Exception as error:  # an exception cannot cross C
            gpu.hardware.fault = error
            return UNKNOWN

    types = method.__annotations__.values() if method else ()
    callback = ctypes.CFUNCTYPE(c_int, *types)(call)
    if name in ("cuModuleUnload", "cudaEventDestroy"):
        # These are called even while Python shuts down, so they get a C function that returns 0.
        callback = ctypes.CDLL(None).sched_yield
    api = ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object)(("PyCapsule_GetName", api))
    wrap = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, c_void_p, c_void_p)(("PyCapsule_New", api))
    _kept_alive.extend((callback, exports[name]))
    exports[name] = wrap(ctypes.cast(callback, c_void_p), signature(exports[name]), None)
