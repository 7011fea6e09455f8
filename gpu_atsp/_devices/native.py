"""Loads the compiled CPU library that suits this processor."""

import ctypes
import os
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any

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
    "auction_memory_bytes": "i:",
    "auction": "i:piippppii",
    "sparse_auction": "i:ipppiip",
    "augment": "i:piipppi",
    "patch": "i:piippip",
    "nearest_neighbours": "i:piipii",
    "tour_units": "i:piip",
    "triangle_skew": "i:piip",
    "new_branching": "p:piippppi",
    "delete_branching": ":p",
    "branch": ":piipp",
    "extend_subsets": ":piipii",
    "trace_subsets": ":piipp",
    "new_ascent": "p:ii",
    "delete_ascent": ":p",
    "add_ascent_arcs": ":pippp",
    "ascend": ":pii",
    "ascent_duals": "i:pppppp",
    "lower_potentials": "i:ippp",
    "shortest_paths": ":ipipp",
    "new_beam": "p:pii",
    "delete_beam": ":p",
    "extend_beam": "i:pi",
    "beam_outcome": "i:ppp",
    "violated_sets": "i:iipppip",
}
_view_of: Callable[[Any], Any] = ctypes.c_char.from_buffer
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


@cache
def handle(kernel: str) -> int:
    return int(library().find_kernel(kernel.encode()))


@lru_cache(maxsize=256)
def workspace_bytes(kernel: str, n: int, warps: int) -> int:
    """What one block's arrays take, by the kernel's own account."""
    return int(library().workspace_bytes(handle(kernel), n, warps))


@lru_cache(maxsize=256)
def job_work(kernel: str, n: int) -> int:
    """Roughly how many array accesses one job makes, by the kernel's own account."""
    return int(library().job_work(handle(kernel), n))


def address(array: Array) -> int:
    try:  # several times quicker than asking NumPy, which tells in a small solve
        return ctypes.addressof(_view_of(array))
    except (TypeError, ValueError):  # it is empty, read-only or strided
        if not array.flags.c_contiguous:
            raise TypeError("native code needs arrays in C order") from None
        return array.ctypes.data
