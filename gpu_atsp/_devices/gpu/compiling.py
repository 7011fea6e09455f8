"""Has the kernels' files compiled for a GPU, each by a process of its own, and keeps the results.

That process outlives a job that ends first. So no job waits for a compile that it no longer
needs, and the next one finds it done.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..._common.system import DETACHED
from ..._errors import DeviceError
from ..source import NVRTC_OPTIONS, kernel_source
from . import driver

# A compile that was begun so long ago has been killed.
_ABANDONED_SECONDS = 45
_COMPILER = Path(__file__).with_name("nvrtc.py")


def cache_folder() -> Path:
    return _usable(os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache"))


@cache
def _usable(folder: str) -> Path:
    with suppress(OSError):
        os.makedirs(folder, exist_ok=True)
        if os.access(folder, os.W_OK):
            return Path(folder)
    return Path(tempfile.mkdtemp(prefix="gpu-atsp-"))


class Compilation:
    """Of one file. Its source lies beside its result for as long as some process works on it."""

    def __init__(self, file: str, architecture: str, release: str) -> None:
        """`architecture` is such as sm_80, or compute_80 for PTX. `release` is NVRTC's."""
        self._file, self._options = file, (*NVRTC_OPTIONS, f"-arch={architecture}")
        key = hashlib.sha256(repr((kernel_source(file), self._options, release)).encode())
        kind = "cubin" if architecture.startswith("sm") else "ptx"
        self.result = cache_folder() / f"gpu-atsp-{Path(file).stem}-{key.hexdigest()[:24]}.{kind}"
        self._source = self.result.with_suffix(".cu")
        self._process: subprocess.Popen[bytes] | None = None

    def is_done(self) -> bool:
        """It never waits. If no process has begun the compile, it starts one."""
        if self._process is not None and self._process.poll() is not None:
            process, self._process = self._process, None
            complaint = " ".join(process.communicate()[1].decode(errors="replace").split())
            if process.returncode:
                self._source.unlink(missing_ok=True)
                raise DeviceError(
                    f"CUDA cannot be used: {self._file} does not compile: {complaint[-300:]}. "
                    f"{driver.advice()}"
                )
        if self._process is None and not self.result.exists() and self._claim():
            self._process = subprocess.Popen(
                [sys.executable, "-P", _COMPILER, self._source, self.result, *self._options],
                stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                **DETACHED,
            )  # fmt: skip
        return self._process is None and self.result.exists()

    def _claim(self) -> bool:
        with suppress(FileNotFoundError):
            if time.time() - self._source.stat().st_mtime > _ABANDONED_SECONDS:
                self._source.unlink()
        with suppress(FileExistsError), open(self._source, "x", encoding="ascii") as source:
            source.write(kernel_source(self._file))
            return True
        return False
