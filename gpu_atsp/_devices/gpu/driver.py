"""This module asks the NVIDIA driver directly.

CuPy could tell the same, but it may not be installed, is slow to import, and would start CUDA.
"""

import json
import subprocess
import sys
from contextlib import suppress
from functools import cache

from ..._common.system import CUDA_DRIVER, can_start_python
from . import census


@cache
def version() -> int | None:
    """Returns the newest CUDA release that the driver supports, such as 12, or None without one."""
    return census.cuda_release(CUDA_DRIVER)


@cache
def capabilities() -> list[int]:
    """Returns each GPU's compute capability, where possible without starting CUDA here."""
    if version() is None:
        return []
    if can_start_python():
        command = [sys.executable, "-I", "-S", census.__file__, CUDA_DRIVER]
        with suppress(OSError, ValueError):
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
            return list(json.loads(done.stdout))
    return census.capabilities(CUDA_DRIVER)


def gpu_count() -> int:
    return len(capabilities())


def advice() -> str:
    extra = census.extra_for(version(), capabilities())
    command = f'`pip install ".[{extra}]"` in gpu-atsp\'s source folder'
    if version() is None:
        return f"A GPU needs a driver, and {command}"
    return f"To install CuPy and NVRTC for this machine, run {command}"
