"""Has the kernels' files compiled for a GPU, each by a process of its own, and keeps the results.

CuPy would compile in the calling thread, where neither a time limit nor Ctrl-C can stop it. Our
process outlives a job that ends first. So no job waits for a compile that it no longer needs, and
the next one finds it done.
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

from ..._common.system import DETACHED, can_start_python
from ..source import NVRTC_OPTIONS, kernel_source
from .nvrtc import read_image

# A compile that was begun so long ago has been killed.
_ABANDONED_SECONDS = 45
_COMPILER = Path(__file__).with_name("nvrtc.py")


class CompileError(Exception):
    """The compiler's process could not start, or it failed."""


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
    """This is one file's compile. Its source lies beside its result while some process
    works on it.
    """

    def __init__(self, file: str, architecture: str, release: str) -> None:
        """`architecture` is such as sm_80, or compute_80 for PTX. `release` is NVRTC's."""
        self._file = file
        self._options = (*NVRTC_OPTIONS, f"-arch={architecture}")
        key = hashlib.sha256(repr((kernel_source(file), self._options, release)).encode())
        kind = "cubin" if architecture.startswith("sm") else "ptx"
        self.result = cache_folder() / f"gpu-atsp-{Path(file).stem}-{key.hexdigest()[:24]}.{kind}"
        self._source = self.result.with_suffix(".cu")
        self._process: subprocess.Popen[bytes] | None = None

    def is_cached(self) -> bool:
        return read_image(self.result) is not None

    def image(self) -> bytes | None:
        """Returns the whole image, or None while it is being compiled. It never waits.

        If the cache has no sound image and no process is making one, it starts a process.
        """
        if self._process is not None:
            if self._process.poll() is None:
                return None
            return self._collect(self._process)
        image = read_image(self.result)
        if image is None:
            try:
                self._start()
            except OSError as error:
                raise CompileError(str(error)) from error
        return image

    def discard(self) -> None:
        """Removes the result, so that the file is compiled again."""
        with suppress(OSError):
            self.result.unlink()

    def _collect(self, process: "subprocess.Popen[bytes]") -> bytes:
        self._process = None
        complaint = process.communicate()[1].decode(errors="replace")
        image = read_image(self.result)
        if image is None:
            self._source.unlink(missing_ok=True)
            raise CompileError(complaint or "the compiler left no image")
        return image

    def _start(self) -> None:
        if not can_start_python():
            raise CompileError("this program cannot start another Python")
        if not self._claim():
            return
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", _COMPILER, self._source, self.result, *self._options],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                **DETACHED,
            )
        except OSError:
            self._source.unlink()
            raise

    def _claim(self) -> bool:
        """Writes the source, unless another process has. Returns whether it did."""
        with suppress(FileNotFoundError):
            if time.time() - self._source.stat().st_mtime > _ABANDONED_SECONDS:
                self._source.unlink()
        with suppress(FileExistsError), open(self._source, "x", encoding="ascii") as source:
            source.write(kernel_source(self._file))
            return True
        return False
