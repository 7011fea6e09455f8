"""Opens the device that a user asks for. Nothing here touches CUDA until then."""

import ctypes
import warnings
from functools import cache

from .._errors import DeviceError
from .base import Device
from .cpu import CpuDevice, usable_cores


@cache
def driver_version() -> int | None:
    """The newest CUDA release that the NVIDIA driver supports, such as 12, if there is a driver."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return None
    version = ctypes.c_int()
    driver.cuDriverGetVersion(ctypes.byref(version))
    return version.value // 1000


def explain(error: Exception) -> str:
    """Why CUDA cannot be used, and what to do about it."""
    cause = " ".join(str(error).split())[:300] or type(error).__name__
    version = driver_version()
    if version is None:
        return f"no NVIDIA driver was found ({cause})"
    return (
        f"{cause}. To install CuPy and NVRTC for this driver, run "
        f"`pip install '.[cuda{13 if version >= 13 else 12}]'` in gpu-atsp's source folder"
    )


def open_cuda(index: int, threads: int = 1) -> Device:
    try:
        from . import cuda

        count = cuda.device_count()
        if index < count:
            return cuda.CudaDevice(index, threads)
    except DeviceError:
        raise
    except Exception as error:  # a broken installation can fail in any way
        raise DeviceError(f"CUDA cannot be used: {explain(error)}") from error
    raise DeviceError(f"there is no cuda:{index}: this machine has {count} CUDA device(s)")


@cache
def usable_gpus() -> int:
    """How many GPUs `auto` may use. Warns once if there is a driver and still none."""
    # Without a driver, importing CuPy would take longer than most solves.
    if driver_version() is None:
        return 0
    try:
        open_cuda(0)
    except DeviceError as error:
        warnings.warn(f"using the CPU. {error}", RuntimeWarning, stacklevel=2)
        return 0
    from . import cuda

    return cuda.device_count()


def open_device(name: str, threads: int | None) -> Device:
    threads = threads or usable_cores()
    if name == "cpu" or (name == "auto" and not usable_gpus()):
        return CpuDevice(threads)
    return open_cuda(int(name.partition(":")[2] or 0), threads)
