"""Opens the device that a user asks for. Nothing here touches CUDA until then."""

import warnings
from functools import cache, partial
from importlib.util import find_spec

from .._common.errors import DeviceError
from .._common.system import usable_cores
from .base import Device
from .cpu import CpuDevice
from .gpu import driver


def open_cuda(index: int, threads: int = 1) -> Device:
    try:
        from .gpu import cuda

        count = cuda.device_count()
        if index < count:
            return cuda.CudaDevice(index, threads)
    except DeviceError:
        raise
    except Exception as error:  # a broken installation can fail in any way
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        if driver.version() is None:
            cause = f"no NVIDIA driver was found ({cause})"
        raise DeviceError(f"CUDA cannot be used: {cause}. {driver.advice()}") from error
    raise DeviceError(f"there is no cuda:{index}: this machine has {count} CUDA device(s)")


@cache
def may_have_gpu() -> bool:
    """Tells without importing CuPy whether there may be a GPU.

    It warns once if there is a driver and no CuPy.
    """
    if driver.version() is None:
        return False
    if find_spec("cupy") is None:
        message = f"using the CPU, since CuPy is not installed. {driver.advice()}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return False
    return True


def open_device(name: str, threads: int | None, time_limit: float | None = None) -> Device:
    threads = threads or usable_cores()
    kind, _, index = name.partition(":")
    if kind == "cpu" or (kind == "auto" and not may_have_gpu()):
        return CpuDevice(threads)
    from .auto import AutoDevice

    if kind == "auto":
        return AutoDevice(threads, partial(open_cuda, int(index or 0)), time_limit)
    gpu = open_cuda(int(index or 0), threads)
    if time_limit is None or gpu.is_compiled:
        return gpu
    return AutoDevice(threads, lambda: gpu, time_limit, insists=True)
