"""Loads a file of kernels onto a GPU. Importing this module imports CuPy.

It tries the cached image, then one that is compiled anew, and then leaves it all to CuPy.
"""

from functools import cache
from threading import Lock
from typing import Any

import cupy
from cupy.cuda import driver as cupy_driver

from ..._common.errors import DeviceError
from ..source import NVRTC_OPTIONS, kernel_source
from . import driver
from .compiling import Compilation, CompileError
from .geometry import STATIC_SHARED

_MAX_DYNAMIC_SHARED = cupy_driver.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES
_LONGEST_COMPLAINT = 300


def nvrtc_release() -> str:
    return ".".join(map(str, cupy.cuda.nvrtc.getVersion()))


def _architecture_for(capability: int) -> str:
    """Returns the architecture to compile for.

    A GPU that is newer than NVRTC gets PTX, which its driver translates.

    CuPy chooses in the same way, but only inside a compile of its own.
    """
    known = [each for each in cupy.cuda.nvrtc.getSupportedArchs() if each <= capability]
    if not known:
        raise DeviceError(f"this NVRTC cannot compile for sm_{capability}. {driver.advice()}")
    return f"sm_{capability}" if capability in known else f"compute_{max(known)}"


class KernelFile:
    """This holds one file's kernels on one GPU, which must be current whenever a method
    is called.
    """

    def __init__(self, file: str, capability: int) -> None:
        self._file = file
        self._compilation = Compilation(file, _architecture_for(capability), nvrtc_release())
        self._lock = Lock()
        self._module: Any = None
        self._functions: dict[str, Any] = {}
        self._was_refused = False
        self.fallback_cause: str | None = None
        """This is why CuPy had to compile the file, if it did."""

    def is_compiled(self) -> bool:
        return self._module is not None or self._compilation.is_cached()

    def try_to_load(self) -> bool:
        """Returns whether the file is loaded. It waits for a compile only as a last resort."""
        with self._lock:
            if self._module is None:
                try:
                    self._module = self._load_image()
                except (CompileError, cupy_driver.CUDADriverError) as error:
                    self._module = self._compile_with_cupy(_one_line(error))
            return self._module is not None

    def function(self, name: str, shared_per_block: int) -> Any:
        """Returns the CuPy Function that a RawKernel would launch. The file must be loaded."""
        with self._lock:
            if name not in self._functions:
                function = self._module.get_function(name)
                if isinstance(function, cupy.RawKernel):
                    function = function.kernel
                # Threads share it, so the limit is set once, and none lowers it under another.
                dynamic = shared_per_block - STATIC_SHARED
                if dynamic > cupy_driver.funcGetAttribute(_MAX_DYNAMIC_SHARED, function.ptr):
                    cupy_driver.funcSetAttribute(function.ptr, _MAX_DYNAMIC_SHARED, dynamic)
                self._functions[name] = function
            return self._functions[name]

    def _load_image(self) -> Any:
        image = self._compilation.image()
        if image is None:
            return None
        # RawModule takes an image only by its path. This is how it loads what it has compiled.
        module = cupy.cuda.Module()
        try:
            module.load(image)
        except cupy_driver.CUDADriverError:
            if self._was_refused:
                raise
            self._was_refused = True
            self._compilation.discard()
            return self._load_image()
        return module

    def _compile_with_cupy(self, cause: str) -> Any:
        # CuPy adds -ftz=true, which could matter only to a stack of float32 costs below 1e-38.
        module = cupy.RawModule(code=kernel_source(self._file), options=NVRTC_OPTIONS)
        try:
            module.compile()
        except Exception as error:  # a broken installation can fail in any way
            raise DeviceError(
                f"CUDA cannot be used: {self._file} does not load: {cause}; nor through CuPy: "
                f"{_one_line(error)}. {driver.advice()}"
            ) from error
        self.fallback_cause = cause
        return module


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[-_LONGEST_COMPLAINT:]


@cache
def kernel_file(file: str, index: int, capability: int) -> KernelFile:
    """Returns the one KernelFile that this process has for a file on the GPU of that index."""
    return KernelFile(file, capability)


def registers_of(function: Any) -> int:
    return int(cupy_driver.funcGetAttribute(cupy_driver.CU_FUNC_ATTRIBUTE_NUM_REGS, function.ptr))
