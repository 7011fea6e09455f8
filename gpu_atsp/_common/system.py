"""This module holds all that differs between Linux, macOS and Windows."""

import errno
import os
import signal
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_QUOTAS = {"": ("cpu.max",), "cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

if sys.platform == "win32":
    CUDA_DRIVER = "nvcuda.dll"
    TERMINATING_SIGNALS = (signal.SIGTERM, signal.SIGBREAK)
    # CREATE_NEW_PROCESS_GROUP and CREATE_NO_WINDOW.
    DETACHED: dict[str, Any] = {"creationflags": 0x200 | 0x8000000}
    MOST_POOL_WORKERS = 61
else:
    CUDA_DRIVER = "libcuda.so.1"
    TERMINATING_SIGNALS = (signal.SIGTERM,)
    DETACHED: dict[str, Any] = {"start_new_session": True}
    """These are the keywords that start a process which Ctrl-C does not reach."""
    MOST_POOL_WORKERS = sys.maxsize


def usable_cores() -> int:
    if sys.platform == "linux":
        return min([len(os.sched_getaffinity(0)), *_core_quotas()])
    return os.cpu_count() or 1


@cache
def _core_quotas() -> list[int]:
    """Returns the cores' worth of time that this process's control groups allow, rounded up."""
    groups = {"/"}
    with suppress(OSError):
        groups |= {line.split(":", 2)[-1] for line in OWN_CGROUPS.read_text().splitlines()}
    quotas = []
    for group in {each for own in map(Path, groups) for each in (own, *own.parents)}:
        for mount, files in _CGROUP_QUOTAS.items():
            folder = CGROUPS / mount / str(group).lstrip("/")
            with suppress(OSError, ValueError):  # no quota is written as "max" or as -1
                text = " ".join((folder / file).read_text() for file in files)
                quota, period = map(int, text.split())
                quotas += [-(-quota // period)] if quota > 0 else []
    return quotas


def can_start_python() -> bool:
    """Returns False in a frozen or embedded program, whose executable is no Python."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def processor_name() -> str:
    import platform

    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def memory_limits() -> list[int]:
    """Returns the machine's bytes, and any limits on this process or its container. 0 or less is
    none.
    """
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        job = (ctypes.c_uint64 * 18)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, which is class 9
        ctypes.windll.kernel32.QueryInformationJobObject(None, 9, job, ctypes.sizeof(job), None)
        physical = status[1]
        for_process = job[14]
        for_job = job[15]
        return [physical, for_process, for_job]
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return limits


def cache_folder() -> Path:
    if named := os.environ.get("GPU_ATSP_CACHE"):
        return Path(named)
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    return Path(os.environ.get(variable) or os.path.expanduser(usual), "gpu-atsp")


def is_locked_by_another(file: IO[bytes]) -> bool:
    """If not, this process holds the lock until it closes the file."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # A lock keeps readers out too, so it goes on a byte far beyond the end.
            position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
            os.lseek(file.fileno(), 1 << 40, os.SEEK_SET)
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(file.fileno(), position, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some network file systems have no locks
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


def is_readable(pipe: IO[bytes]) -> bool:
    """Returns whether reading would return at once: it holds something, or its other
    end is closed.
    """
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()), 0)[0])
        except OSError:
            return True
    else:
        import select

        watch = select.poll()
        watch.register(pipe, select.POLLIN)
        return bool(watch.poll(0))


def is_closed_pipe(error: OSError) -> bool:
    is_windows_way = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_windows_way


def output_encoding() -> str | None:
    """None for the locale's. A pipe on Windows would get a code page that lacks most scripts."""
    return "utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else None
