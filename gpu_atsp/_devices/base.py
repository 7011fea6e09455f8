"""This module defines the small interface that all policy is written over: allocate,
copy, launch.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from time import perf_counter
from typing import Any, TypeAlias

from numpy.typing import DTypeLike

from .._common.types import Array, Tick
from .declarations import signature
from .native import job_work

DeviceArray: TypeAlias = Any
"""Only its device may touch the contents, and only as a whole."""

LAUNCH_SECONDS = 0.05
"""A launch of this length is far inside a display watchdog's limit, and short enough for Ctrl-C and
time limits.
"""

# A launch of less than this share of what is thought to fit need not be timed to be safe.
_SAFE_SHARE = 1 / 16


def shares_of(work: Mapping[str, float]) -> dict[str, float]:
    """Returns each device's share of the work, the largest first. Without any, the CPU has all."""
    total = sum(work.values())
    ranked = sorted(work, key=lambda name: -work[name])
    return {name: work[name] / total for name in ranked if work[name]} or {"cpu": 1.0}


def busiest(work: Mapping[str, float]) -> str:
    """Returns the name of the device that did the most work."""
    return next(iter(shares_of(work)))


class Kernel(ABC):
    """This is a kernel with its arguments, launched in pieces that each last about `seconds`."""

    pauses = False
    """This says whether its jobs keep a launch short themselves, by pausing."""

    def __init__(self, name: str, n: int, array_type: type, wave: int, first_work: int) -> None:
        self.name = name
        self.n = n
        self.parameters = signature(name)
        self.arguments: dict[str, Any] = {}
        self.seconds = LAUNCH_SECONDS
        self.job_work = job_work(name, n)
        self.work: Counter[str] = Counter()
        """This says where the work of the jobs that end is added up: its device's
        count, as a rule.
        """
        self._array_type = array_type
        self._wave = wave
        self.jobs_per_launch = self._whole_waves(first_work / self.job_work)
        self._safe_jobs = _SAFE_SHARE * self.jobs_per_launch

    def set(self, **arguments: Any) -> None:
        """Checks arguments against the signature, as neither CuPy nor ctypes does."""
        for name, value in arguments.items():
            if name not in self.parameters:
                raise TypeError(f"{self.name} has no parameter {name}")
            parameter = self.parameters[name]
            if not parameter.takes(value, self._array_type):
                raise parameter.refusal(self.name, name)
            self.arguments[name] = value
            self._store(parameter.position, value)

    def arrays(self) -> dict[str, DeviceArray]:
        return {
            name: value
            for name, value in self.arguments.items()
            if self.parameters[name].is_pointer and value is not None
        }

    def launch(self, jobs: int, first: int = 0) -> int:
        """Starts up to `jobs` jobs from `first` on, and returns how many.

        It waits for them only where it must learn how long they take. Jobs that pause give 0
        until all have ended, and the same call goes on with them.
        """
        if len(self.arguments) < len(self.parameters):
            missing = ", ".join(name for name in self.parameters if name not in self.arguments)
            raise TypeError(f"{self.name} lacks {missing}")
        if jobs < self._safe_jobs or self.pauses:
            return self.start(first, jobs)
        started = perf_counter()
        done = self.start(first, min(jobs, self.jobs_per_launch))
        self.wait()
        seconds = max(perf_counter() - started, 1e-6)
        if done == self.jobs_per_launch or seconds > self.seconds:
            self.jobs_per_launch = self._whole_waves(done * min(4, self.seconds / seconds))
        self._safe_jobs = min(done + 1, self.jobs_per_launch)
        return done

    def run(self, jobs: int, tick: Tick, first: int = 0) -> None:
        """Starts all of jobs `first` … jobs - 1, ticking between launches."""
        done = first + self.launch(jobs - first, first)
        while done < jobs:
            tick()
            done += self.launch(jobs - done, done)

    @abstractmethod
    def start(self, first: int, jobs: int) -> int:
        """Makes one launch, and returns how many jobs it ended.

        It has fewer jobs only where memory is short, and ends none if some pause.
        """

    def stragglers(self) -> int:
        """Returns how many jobs are paused, if they are the last and so few that the cores are
        quicker.
        """
        return 0

    def wait(self) -> None:  # noqa: B027 - most launches are over when they return
        """Waits until the launches so far have ended."""

    def _whole_waves(self, jobs: float) -> int:
        """Rounds a number of jobs down to whole waves.

        A wave is the number of blocks that fills the device.
        """
        return max(1, int(jobs / self._wave)) * self._wave

    def _store(self, position: int, value: Any) -> None:  # noqa: B027
        """Keeps an argument in the form that a launch needs."""


class Device(ABC):
    lent_threads = 0
    """This says how many of its threads are at other work, and must not run kernels now."""
    fewest_warps = 0
    """A job that has fewer warps is done sooner by the cores."""
    is_compiled = True
    """This says whether all of its kernels were compiled when it was opened."""
    chunk_bytes = 1 << 24
    """The device should be given so many bytes of a stack's costs at a time."""

    def __init__(self, threads: int, work: Counter[str] | None = None) -> None:
        self.threads = threads
        """This says how many CPU threads the solve may keep busy."""
        self.work = Counter[str]() if work is None else work
        """This counts the kernels' work so far, by the name of the device.

        Its host adds to the same count.
        """

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def host(self) -> "Device":
        """Returns the cores, for work whose input and output are both on the host."""

    def suited_to(self, warps: int) -> "Device":
        return self if warps >= self.fewest_warps else self.host

    def is_ready(self, kernel: str) -> bool:
        """Returns whether it could be launched without a wait for the compiler, which
        this starts.
        """
        return True

    def kernel(self, name: str, n: int, **arguments: Any) -> Kernel:
        kernel = self._kernel(name, n)
        kernel.set(n=n, **arguments)
        return kernel

    def reserve(self, size: int) -> None:  # noqa: B027 - the host's memory is checked on reading
        """Refuses a problem whose matrices of `size` bytes cannot fit."""

    def note_progress(self, share: float) -> None:  # noqa: B027
        """Tells a device that plans ahead how much of the job is done."""

    @abstractmethod
    def _kernel(self, name: str, n: int) -> Kernel: ...

    @abstractmethod
    def batch(self, rows: int, width: int, dtype: DTypeLike) -> DeviceArray:
        """Returns an unfilled buffer of up to `rows` rows: fewer where memory is short."""

    @abstractmethod
    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray: ...

    @abstractmethod
    def upload(self, array: Array) -> DeviceArray:
        """Returns a copy that is for reading only, since it may share the host's memory."""

    @abstractmethod
    def download(self, array: DeviceArray) -> Array:
        """Waits for the device. The result may share its memory, and change with a launch."""

    @abstractmethod
    def write(self, target: DeviceArray, array: Array) -> None: ...

    @abstractmethod
    def close(self) -> None: ...
