"""The small interface that all policy is written over: allocate, copy, launch."""

from abc import ABC, abstractmethod
from time import perf_counter
from typing import Any, TypeAlias

from numpy.typing import DTypeLike

from .._common.types import Array, Tick
from .native import job_work
from .source import signatures

DeviceArray: TypeAlias = Any
"""A NumPy or CuPy array. Only its device may touch the contents."""

LAUNCH_SECONDS = 0.05
"""Far inside a display watchdog's limit, and short enough for Ctrl-C and time limits."""


class Kernel(ABC):
    """A kernel with its arguments, launched in pieces that each last about LAUNCH_SECONDS."""

    def __init__(self, name: str, n: int, array_type: type, wave: int, first_work: int) -> None:
        self.name = name
        self.parameters = signatures()[name]
        self.arguments: dict[str, Any] = {}
        self._array_type = array_type
        self._wave = wave
        self.jobs_per_launch = self._whole_waves(first_work / job_work(name, n))

    def set(self, **arguments: Any) -> None:
        """Checks arguments against the signature, as neither CuPy nor ctypes does."""
        for name, value in arguments.items():
            if name not in self.parameters:
                raise TypeError(f"{self.name} has no parameter {name}")
            position, dtype, values = self.parameters[name]
            if values is not None:
                if not isinstance(value, int) or value not in values:
                    raise TypeError(f"{self.name}: {name} must be an int that fits {dtype}")
            elif value is not None and not (
                isinstance(value, self._array_type)
                and value.dtype == dtype  # type: ignore[attr-defined]
                and value.flags.c_contiguous  # type: ignore[attr-defined]
            ):
                raise TypeError(f"{self.name}: {name} must be a C-order {dtype} device array")
            self.arguments[name] = value
            self._store(position, value)

    def launch(self, jobs: int, first: int = 0) -> int:
        """Does up to `jobs` jobs from `first` on, waits for them, and returns how many."""
        if len(self.arguments) < len(self.parameters):
            missing = ", ".join(name for name in self.parameters if name not in self.arguments)
            raise TypeError(f"{self.name} lacks {missing}")
        started = perf_counter()
        done = self._launch(first, min(jobs, self.jobs_per_launch))
        seconds = max(perf_counter() - started, 1e-6)
        if done == self.jobs_per_launch or seconds > LAUNCH_SECONDS:
            self.jobs_per_launch = self._whole_waves(done * min(4, LAUNCH_SECONDS / seconds))
        return done

    def run(self, jobs: int, tick: Tick) -> None:
        """Does all of jobs 0 … jobs - 1, ticking between launches."""
        done = self.launch(jobs)
        while done < jobs:
            tick()
            done += self.launch(jobs - done, done)

    def _whole_waves(self, jobs: float) -> int:
        """A wave is the number of blocks that fills the device."""
        return max(1, int(jobs / self._wave)) * self._wave

    @abstractmethod
    def _store(self, position: int, value: Any) -> None: ...

    @abstractmethod
    def _launch(self, first: int, jobs: int) -> int: ...


class Device(ABC):
    name: str
    threads: int
    """How many CPU threads the solve may keep busy."""
    lent_threads = 0
    """How many of them are at other work, and must not run kernels now."""

    def kernel(self, name: str, n: int, **arguments: Any) -> Kernel:
        kernel = self._kernel(name, n)
        kernel.set(n=n, **arguments)
        return kernel

    def reserve(self, size: int) -> None:  # noqa: B027 - the host's memory is checked on reading
        """Refuses a problem whose matrices of `size` bytes cannot fit."""

    @abstractmethod
    def _kernel(self, name: str, n: int) -> Kernel: ...

    @abstractmethod
    def batch(self, rows: int, width: int, dtype: DTypeLike) -> DeviceArray:
        """An unfilled buffer of up to `rows` rows: fewer where memory is short."""

    @abstractmethod
    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray: ...

    @abstractmethod
    def upload(self, array: Array) -> DeviceArray:
        """For reading only: the result may share the host's memory."""

    @abstractmethod
    def download(self, array: DeviceArray) -> Array: ...

    @abstractmethod
    def write(self, target: DeviceArray, array: Array) -> None: ...

    @abstractmethod
    def copy(self, target: DeviceArray, source: DeviceArray) -> None: ...

    @abstractmethod
    def close(self) -> None: ...
