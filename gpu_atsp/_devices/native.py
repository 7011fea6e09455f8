"""This module loads the compiled CPU library that suits this processor, and checks each call to it.

`host.augment(costs=…, n=…)` calls the routine that the C++ exports under that name.
"""

import ctypes
import os
import weakref
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._common.errors import DeviceError
from .._common.types import Array
from .declarations import Parameter, is_opaque, layout, routine

LEVELS = ("baseline", "avx2", "avx512")

_view_of: Callable[[Any], Any] = ctypes.c_char.from_buffer


@cache
def _load(level: str) -> ctypes.CDLL:
    spec = find_spec(f"_gpu_atsp_kernels.cpu_{level}")
    if spec is None:
        raise DeviceError(f"the {level} CPU kernels are not built: reinstall gpu-atsp with pip")
    return ctypes.CDLL(spec.origin)


def supported_levels() -> tuple[str, ...]:
    return LEVELS[: Routine("vector_level", "baseline")() + 1]


@cache
def vector_level() -> str:
    supported = supported_levels()
    level = os.environ.get("GPU_ATSP_VECTORS", supported[-1])
    if level not in supported:
        raise DeviceError(f"GPU_ATSP_VECTORS must be one of {', '.join(supported)} on this CPU")
    return level


@cache
def struct(name: str) -> np.dtype[Any]:
    """Returns the type of an array of shared structs."""
    dtype = layout(name)
    size = _load(vector_level())[f"size_of_{name}"]()
    if dtype.itemsize != size:
        raise DeviceError(
            f"{name} has {dtype.itemsize} bytes in the source and {size} in the CPU kernels: "
            "reinstall gpu-atsp with pip"
        )
    return dtype


class Handle:
    """A handle holds an object of an OPAQUE class. One that is owned is deleted with its handle."""

    def __init__(self, c_type: str, pointer: int, owned: bool) -> None:
        self.c_type = c_type
        self.pointer = pointer
        if owned:
            delete = _load(vector_level())[f"delete_{c_type}"]
            self.release = weakref.finalize(self, delete, ctypes.c_void_p(pointer))
            self.release.atexit = False  # a cancelled thread may still be using it


class Routine:
    def __init__(self, name: str, level: str) -> None:
        self._name = name
        self._function = _load(level)[name]
        self._result, self._parameters = routine(name)
        self._checks = [(name, each.values, each) for name, each in self._parameters.items()]
        self._function.restype = self._result and _c_type(self._result)
        self._function.argtypes = list(map(_c_type, self._parameters.values()))

    def __call__(self, **arguments: Any) -> Any:
        if arguments.keys() != self._parameters.keys():
            raise TypeError(f"{self._name} takes {', '.join(self._parameters)}")
        words = []
        for name, values, parameter in self._checks:
            value = arguments[name]
            if values is not None and isinstance(value, int) and value in values:
                words.append(value)  # the commonest case, which tells in a small solve
            elif type(value) is Handle and value.c_type == parameter.c_type:
                words.append(value.pointer)
            elif parameter.takes(value, np.ndarray) and not is_opaque(parameter.c_type):
                words.append(address(value) if isinstance(value, np.ndarray) else value)
            else:
                raise parameter.refusal(self._name, name)
        returned = self._function(*words)
        result = self._result
        if result is not None and result.is_pointer:
            return Handle(result.c_type, returned, owned=result.written)
        return returned


def _c_type(parameter: Parameter) -> Any:
    if parameter.is_pointer:
        return ctypes.c_void_p
    assert parameter.dtype is not None
    whole = {4: ctypes.c_int32, 8: ctypes.c_int64}
    return ctypes.c_double if parameter.values is None else whole[parameter.dtype.itemsize]


class _Host:
    def __getattr__(self, name: str) -> Routine:
        if name.startswith("_"):
            raise AttributeError(name)
        found = vars(self)[name] = Routine(name, vector_level())
        return found


host = _Host()


@cache
def kernel_handle(kernel: str) -> Handle:
    found: Handle = host.find_kernel(name=np.frombuffer(f"{kernel}\0".encode(), np.uint8))
    return found


@lru_cache(maxsize=256)
def workspace_bytes(kernel: str, n: int, warps: int) -> int:
    """Returns what one block's arrays take, by the kernel's own account."""
    return int(host.workspace_bytes(kernel=kernel_handle(kernel), n=n, warps=warps))


@lru_cache(maxsize=256)
def job_work(kernel: str, n: int) -> int:
    """Returns roughly how many array accesses one job makes, by the kernel's own account."""
    return int(host.job_work(kernel=kernel_handle(kernel), n=n))


def address(array: Array) -> int:
    try:  # several times quicker than asking NumPy, which tells in a small solve
        return ctypes.addressof(_view_of(array))
    except (TypeError, ValueError):  # it is empty or read-only
        return array.ctypes.data
