"""The `auto` device starts on the cores at once, and gives a GPU each kernel that proves faster
there.

Kernels give the same results on both, so the stages above never learn of a switch. The host keeps
every array as it was at a checkpoint, with the launches since, and can do those again if the GPU
fails. It also stands in for `cuda` under a time limit, while that one's kernels are compiled.
"""

import warnings
from collections.abc import Callable
from threading import Event
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._common.errors import DeviceError
from .._common.types import Array, never_stop
from .base import Device, DeviceArray, Kernel, busiest
from .cpu import CpuDevice
from .warm_up import Horizon, Lap, Race

# A kernel is raced once the cores have spent this long on it, in a launch that is not trivial.
_WORTH_RACING_SECONDS = 0.1
_SHORTEST_LAP_SECONDS = 2e-4
# A GPU that lost gets another race when launches have grown this much.
_REMATCH_GROWTH = 4
# This much of a GPU's work may have to be done again.
_CHECKPOINT_SECONDS = 2.0


class _Twin:
    """A twin is an array on the host, and its copy on the GPU while that is current."""

    def __init__(self, host: Array, constant: bool = False) -> None:
        self.host = host
        self.constant = constant
        self.dtype = host.dtype
        self.flags = host.flags
        self.copy: DeviceArray = None

    def __len__(self) -> int:
        return len(self.host)

    def on(self, gpu: Device) -> DeviceArray:
        if self.copy is None:
            self.copy = gpu.upload(self.host)
        return self.copy


def _with(arguments: dict[str, Any], array_of: Callable[[_Twin], Any]) -> dict[str, Any]:
    return {
        name: array_of(value) if isinstance(value, _Twin) else value
        for name, value in arguments.items()
    }


class AutoDevice(Device):
    # What suits a large GPU. The cores lose nothing by either.
    fewest_warps = 512
    chunk_bytes = 1 << 28

    def __init__(
        self,
        threads: int,
        open_gpu: Callable[[], Device],
        time_limit: float | None,
        insists: bool = False,
    ) -> None:
        """If it `insists`, the GPU gets every kernel that is ready, and must not fail."""
        super().__init__(threads)
        self._insists = insists
        self._cpu = CpuDevice(threads, self.work)
        self._horizon = Horizon(threads, time_limit)
        self._open_gpu = open_gpu
        self._opened: Device | None = None
        """This is the GPU from the moment that it is opened, which may be in a race's thread."""
        self._has_failed = False
        self._gpu: Device | None = self._open_once() if insists else None
        """This is the GPU while it may be given work."""
        self._race: Race | None = None
        self._closed = Event()
        self._won: set[str] = set()
        self._raced_jobs: dict[str, int] = {}
        self._cpu_seconds: dict[str, float] = {}
        self._ahead: set[_Twin] = set()
        """These were written on the GPU since the checkpoint."""
        self._journal: list[tuple[_AutoKernel, dict[str, Any], int, int]] = []
        self._journaled: set[_Twin] = set()
        """Doing the journal's launches again would need these as they are."""
        self._checkpoint = 0.0

    @property
    def name(self) -> str:
        return busiest(self.work)

    @property
    def host(self) -> Device:
        self._cpu.lent_threads = self.lent_threads
        return self._cpu

    def note_progress(self, share: float) -> None:
        self._horizon.share_done = share

    def _kernel(self, name: str, n: int) -> Kernel:
        return _AutoKernel(self, name, n)

    def batch(self, rows: int, width: int, dtype: DTypeLike) -> _Twin:
        return _Twin(self._cpu.batch(rows, width, dtype))

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> _Twin:
        return _Twin(np.zeros(shape, dtype))

    def upload(self, array: Array) -> _Twin:
        return _Twin(self._cpu.upload(array), constant=True)

    def download(self, array: _Twin) -> Array:
        if self._gpu is not None and array in self._ahead:
            try:
                if perf_counter() < self._checkpoint + _CHECKPOINT_SECONDS:
                    return self._gpu.download(array.copy)
                self._catch_up()
            except DeviceError as error:
                self._give_up(error)
        return array.host

    def write(self, target: _Twin, array: Array) -> None:
        if target in self._journaled:
            self._catch_up()
        target.host[...] = array
        target.copy = None

    def close(self) -> None:
        self._closed.set()  # a race ends by itself
        if self._opened is not None:
            self._opened.close()
        self._cpu.close()
        if self._insists and self.name == "cpu" and self._cpu_seconds:
            message = (
                "the CPU did most of the work, since the GPU's kernels were still being compiled. "
                "They are kept for the next job; `gpu-atsp doctor` compiles them all"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _open_once(self) -> Device:
        self._opened = self._opened or self._open_gpu()
        return self._opened

    def run_somewhere(self, kernel: "_AutoKernel", first: int, jobs: int) -> int:
        self._hear_race()
        try:
            if self._gpu is not None and self._belongs_on(self._gpu, kernel):
                return self._on_gpu(self._gpu, kernel, first, jobs)
        except DeviceError as error:
            self._give_up(error)
        reads_ahead = not self._ahead.isdisjoint(kernel.arrays().values())
        if reads_ahead or not self._journaled.isdisjoint(kernel.written()):
            self._catch_up()
        kernel.on_gpu = None
        kernel.pauses = False
        return self._on_cpu(kernel, first, jobs)

    def _belongs_on(self, gpu: Device, kernel: Kernel) -> bool:
        """Returns whether a kernel should run on the GPU.

        A small kernel follows its data, unless it would have to wait for the compiler.
        """
        follows = not self._ahead.isdisjoint(kernel.arrays().values())
        return kernel.name in self._won or (
            (follows or self._insists) and gpu.is_ready(kernel.name)
        )

    def _on_gpu(self, gpu: Device, kernel: "_AutoKernel", first: int, jobs: int) -> int:
        kernel.on_gpu = kernel.on_gpu or gpu.kernel(kernel.name, kernel.n)
        kernel.on_gpu.set(**_with(kernel.arguments, lambda twin: twin.on(gpu)))
        kernel.on_gpu.seconds = kernel.seconds
        kernel.pauses = kernel.on_gpu.pauses
        kernel.on_gpu.work = self.work
        done = kernel.on_gpu.launch(jobs, first)
        if not self._ahead:
            self._checkpoint = perf_counter()
        if done:
            self._journal.append((kernel, dict(kernel.arguments), first, done))
        self._journaled.update(kernel.arrays().values())
        self._ahead.update(kernel.written())
        return done

    def _on_cpu(self, kernel: "_AutoKernel", first: int, jobs: int) -> int:
        name = kernel.name
        copies = _snapshot(kernel.arguments) if self._is_due_to_race(name, jobs) else None
        self._cpu.lent_threads = self.lent_threads
        kernel.on_cpu.seconds = kernel.seconds
        kernel.on_cpu.set(**_with(kernel.arguments, lambda twin: twin.host))
        started = perf_counter()
        done = kernel.on_cpu.launch(jobs, first)
        seconds = perf_counter() - started
        for twin in kernel.written():
            twin.copy = None
        self._cpu_seconds[name] = self._cpu_seconds.get(name, 0) + seconds
        if copies and seconds > _SHORTEST_LAP_SECONDS:
            lap = Lap(name, kernel.n, copies, range(first, first + jobs), seconds / done)
            self._raced_jobs[name] = jobs
            self._race = Race(lap, self._open_once, self._closed)
            self._race.start()
        return done

    def _is_due_to_race(self, kernel: str, jobs: int) -> bool:
        seconds = self._cpu_seconds.get(kernel, 0)
        return (
            not self._has_failed
            and not self._insists
            and self._race is None
            and seconds > max(_WORTH_RACING_SECONDS, sum(self._cpu_seconds.values()) / 10)
            and jobs >= _REMATCH_GROWTH * self._raced_jobs.get(kernel, 0)
            and self._horizon.outlasts_warm_up()
        )

    def _hear_race(self) -> None:
        if self._race is None or self._race.is_alive():
            return None
        race = self._race
        self._race = None
        if self._has_failed:
            return None
        if race.failure is not None:
            return self._give_up(race.failure)
        self._gpu = self._gpu or race.gpu
        if race.won:
            self._won.add(race.lap.kernel)

    def _catch_up(self) -> None:
        """Brings all that the GPU wrote to the host, or none of it."""
        if self._gpu is None or not self._ahead:
            return None
        try:
            fetched = [(twin, self._gpu.download(twin.copy)) for twin in self._ahead]
        except DeviceError as error:
            return self._give_up(error)
        for twin, array in fetched:
            twin.host[...] = array
        self._forget()

    def _forget(self) -> None:
        self._ahead = set()
        self._journaled = set()
        self._journal = []

    def _give_up(self, error: Exception) -> None:
        if self._insists:
            raise error
        warnings.warn(f"using the CPU. {error}", RuntimeWarning, stacklevel=2)
        self._gpu = None
        self._has_failed = True
        for kernel, arguments, first, jobs in self._journal:
            kernel.on_cpu.set(**_with(arguments, lambda twin: twin.host))
            kernel.on_cpu.run(first + jobs, never_stop, first)
        self._forget()


def _snapshot(arguments: dict[str, Any]) -> Callable[[Device], dict[str, Any]]:
    """Returns a way to put the arguments, as they are now, on a device.

    What cannot change, such as the matrix, is not copied, and goes up only once.
    """
    frozen = _with(arguments, lambda twin: twin if twin.constant else _Twin(twin.host.copy()))
    return lambda gpu: _with(frozen, lambda twin: twin.on(gpu))


class _AutoKernel(Kernel):
    def __init__(self, device: AutoDevice, name: str, n: int) -> None:
        super().__init__(name, n, _Twin, 1, 1)
        self._device = device
        self.on_cpu = device.host.kernel(name, n)
        self.on_gpu: Kernel | None = None

    def written(self) -> list[_Twin]:
        return [twin for name, twin in self.arrays().items() if self.parameters[name].written]

    def launch(self, jobs: int, first: int = 0) -> int:
        return self.start(first, jobs)  # the kernel that does it sizes the launch

    def start(self, first: int, jobs: int) -> int:
        return self._device.run_somewhere(self, first, jobs)

    def stragglers(self) -> int:
        return self.on_gpu.stragglers() if self.on_gpu else 0
