"""Loads the compiled CPU library that suits this processor."""

import ctypes
import os
from functools import cache
from importlib.util import find_spec

from .._common.types import Array
from .._errors import DeviceError

LEVELS = ("baseline", "avx2", "avx512")

# Every argument and result is a 64-bit integer (i) or a pointer (p).
_FUNCTIONS = {
    "vector_level": "i:",
    "find_kernel": "p:p",
    "workspace_bytes": "i:pii",
    "job_work": "i:pi",
    "new_pool": "p:",
    "delete_pool": ":p",
    "launch": ":pipiipip",
    "auction": "i:pipppii",
    "sparse_auction": "i:ipppiip",
    "augment": "i:pipppi",
    "nearest_heads": ":pipiiiipp",
    "patch": "i:pippip",
    "new_branching": "p:iipp",
    "delete_branching": ":p",
    "branch": "i:piip",
    "violated_sets": "i:iipppip",
    "penalise_sets": ":iippiip",
}
_TYPES = {"i": ctypes.c_int64, "p": ctypes.c_void_p}


@cache
def _load(level: str) -> ctypes.CDLL:
    spec = find_spec(f"_gpu_atsp_kernels.cpu_{level}")
    if spec is None:
        raise DeviceError(f"the {level} CPU kernels are not built: reinstall gpu-atsp with pip")
    loaded = ctypes.CDLL(spec.origin)
    for name, types in _FUNCTIONS.items():
        result, arguments = types.split(":")
        function = getattr(loaded, name)
        function.restype = _TYPES.get(result)
        function.argtypes = [_TYPES[letter] for letter in arguments]
    return loaded


def supported_levels() -> tuple[str, ...]:
    return LEVELS[: _load("baseline").vector_level() + 1]


@cache
def vector_level() -> str:
    supported = supported_levels()
    level = os.environ.get("GPU_ATSP_VECTORS", supported[-1])
    if level not in supported:
        raise DeviceError(f"GPU_ATSP_VECTORS must be one of {', '.join(supported)} on this CPU")
    return level


def library() -> ctypes.CDLL:
    return _load(vector_level())


def workspace_bytes(kernel: str, n: int, threads: int) -> int:
    """What one block's arrays take, by the kernel's own account."""
    return int(library().workspace_bytes(library().find_kernel(kernel.encode()), n, threads))


def job_work(kernel: str, n: int) -> int:
    """Roughly how many array accesses one job makes, by the kernel's own account."""
    return int(library().job_work(library().find_kernel(kernel.encode()), n))


def address(array: Array) -> int:
    if not array.flags.c_contiguous:
        raise TypeError("native code needs arrays in C order")
    return array.ctypes.data
