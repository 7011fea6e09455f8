"""Asks the NVIDIA driver's library what it has. It imports nothing but Python's own modules.

As a script, `census.py DRIVER` prints each GPU's compute capability as JSON. Asking for those
starts CUDA, after which a process that is forked cannot use it, so we let a child ask.
"""

import ctypes
import json
import sys

_MAJOR = 75  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR
_MINOR = 76
_OLDEST_FOR_CUDA_13 = 75


def cuda_release(driver: str) -> int | None:
    """Returns the newest release that the named library supports, such as 12, if it is there."""
    found = ctypes.c_int()
    try:
        failed = ctypes.CDLL(driver).cuDriverGetVersion(ctypes.byref(found))
    except (OSError, AttributeError):
        return None
    return None if failed else found.value // 1000


def extra_for(release: int | None, gpus: list[int]) -> str:
    """Returns the extra to install. CUDA 13 cannot compile for older GPUs, whatever the driver."""
    are_recent = all(capability >= _OLDEST_FOR_CUDA_13 for capability in gpus)
    return "cuda13" if (release or 0) >= 13 and are_recent else "cuda12"


def capabilities(driver: str) -> list[int]:
    """Returns one number for each GPU that the named library sees, such as 90 for sm_90."""
    try:
        library = ctypes.CDLL(driver)
        if library.cuInit(0):
            return []
    except (OSError, AttributeError):
        return []

    def ask(function: str, *arguments: int) -> int:
        answer = ctypes.c_int()
        failed = getattr(library, function)(ctypes.byref(answer), *arguments)
        return 0 if failed else answer.value

    handles = [ask("cuDeviceGet", index) for index in range(ask("cuDeviceGetCount"))]
    return [
        10 * ask("cuDeviceGetAttribute", _MAJOR, gpu) + ask("cuDeviceGetAttribute", _MINOR, gpu)
        for gpu in handles
    ]


if __name__ == "__main__":
    print(json.dumps(capabilities(sys.argv[1])))
