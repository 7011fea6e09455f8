"""What the NVIDIA driver says when asked directly, which is far quicker than importing CuPy."""

import ctypes
from functools import cache

from ..._common.system import CUDA_DRIVER

_MAJOR, _MINOR = 75, 76  # of CUdevice_attribute
_OLDEST_FOR_CUDA_13 = (7, 5)


@cache
def _library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(CUDA_DRIVER)
    except OSError:
        return None


def _ask(function: str, *arguments: int) -> int | None:
    """The number that the function writes through its first argument."""
    call, answer = getattr(_library(), function, None), ctypes.c_int()
    return None if call is None or call(ctypes.byref(answer), *arguments) else answer.value


def version() -> int | None:
    """The newest CUDA release that the driver supports, such as 12, if there is a driver."""
    found = _ask("cuDriverGetVersion")
    return None if found is None else found // 1000


@cache
def gpu_count() -> int:
    start = getattr(_library(), "cuInit", None)
    return 0 if start is None or start(0) else _ask("cuDeviceGetCount") or 0


def advice() -> str:
    """Which extra to install. CUDA 13 cannot compile for older GPUs, whatever the driver."""
    release = version()
    if release is None:
        return "A GPU needs a driver, and `pip install '.[cuda12]'` in gpu-atsp's source folder"
    handles = [_ask("cuDeviceGet", index) or 0 for index in range(gpu_count())]
    capabilities = [
        tuple(_ask("cuDeviceGetAttribute", part, handle) or 0 for part in (_MAJOR, _MINOR))
        for handle in handles
    ]
    recent = release >= 13 and all(each >= _OLDEST_FOR_CUDA_13 for each in capabilities)
    return (
        "To install CuPy and NVRTC for this machine, run "
        f"`pip install '.[cuda{13 if recent else 12}]'` in gpu-atsp's source folder"
    )
