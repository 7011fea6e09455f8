"""This module cuts a sweep into chunks, and hands them to one device or to many.

The chunks follow the clock and the devices' memory, since they cannot change the tour.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import pairwise
from queue import SimpleQueue
from time import perf_counter
from typing import NamedTuple

from ..._common.types import Tick
from ..._devices.base import Device
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.spaces.space import Space
from .evolving import Chunk, RegionSolver, Solved

# Until a chunk has been timed, each vertex of each tour is taken to need so long.
_FIRST_SECONDS = 2e-6
# A chunk that the clock cuts short is lost, so it gets at most this share of the time left.
_SHARE_OF_TIME_LEFT = 0.25
_POLL_SECONDS = 0.02


class Crew(ABC):
    """A crew solves the regions of each sweep."""

    def __init__(self, context: Context) -> None:
        self._clock = context.clock
        self._device = context.device
        self._seconds_per_vertex = _FIRST_SECONDS

    @abstractmethod
    def solve(self, sweep: Chunk, tick: Tick) -> Generator[Solved, None, None]:
        """Yields the chunks' answers in the order of the regions."""

    @property
    def keeps_cores_busy(self) -> bool:
        return False

    def close(self) -> None:  # noqa: B027 - one device is closed by whoever opened it
        """Ends any work that is still going on."""

    def _regions_within(self, seconds: float, sweep: Chunk) -> int:
        seconds = min(seconds, _SHARE_OF_TIME_LEFT * self._clock.seconds_left)
        each = self._seconds_per_vertex * sweep.size * sweep.population
        return max(1, int(min(seconds / each, sweep.count)))

    def _note_time(self, chunk: Chunk, seconds: float) -> None:
        self._seconds_per_vertex = max(seconds, 1e-6) / chunk.count / chunk.size / chunk.population


class OneDevice(Crew):
    """A sweep is one launch, as far as memory and the time limit allow."""

    def __init__(self, space: Space, context: Context) -> None:
        super().__init__(context)
        self._space = space
        self._solver: RegionSolver | None = None

    @property
    def keeps_cores_busy(self) -> bool:
        return self._device.name == "cpu"

    def solve(self, sweep: Chunk, tick: Tick) -> Generator[Solved, None, None]:
        solver = self._solver = self._solver or RegionSolver(self._space, self._device, tick)
        done = 0
        while done < sweep.count:
            most = min(solver.regions_that_fit(sweep), self._regions_within(math.inf, sweep))
            left = sweep.count - done
            chunk = sweep.part(done, math.ceil(left / math.ceil(left / most)))
            began = perf_counter()
            solved = solver.solve(chunk)
            self._note_time(chunk, perf_counter() - began)
            done += chunk.count
            yield solved
            tick()


class Receipt(NamedTuple):
    """This is a worker's answer to a chunk, with what it took."""

    solved: Solved
    seconds: float
    work: Counter[str]


class ManyWorkers(Crew):
    """Each worker takes the next chunk when it comes free."""

    chunk_seconds = math.inf

    @abstractmethod
    def _count_workers(self) -> int: ...

    @abstractmethod
    def _submit(self, chunk: Chunk) -> "Future[Receipt]": ...

    def _check_workers(self) -> None:
        """Raises an error if waiting for an answer is in vain."""

    def solve(self, sweep: Chunk, tick: Tick) -> Generator[Solved, None, None]:
        workers = self._count_workers()
        # Each worker gets as many chunks as the others.
        turns = math.ceil(sweep.count / workers / self._regions_within(self.chunk_seconds, sweep))
        count = min(sweep.count, turns * workers)
        starts = [sweep.count * at // count for at in range(count + 1)]
        chunks = [sweep.part(start, stop - start) for start, stop in pairwise(starts)]
        pending = deque((chunk, self._submit(chunk)) for chunk in chunks)
        try:
            while pending:
                chunk, future = pending[0]
                while not wait([future], _POLL_SECONDS).done:
                    tick()
                    self._check_workers()
                solved, seconds, work = future.result()
                self._device.work.update(work)
                self._note_time(chunk, seconds)
                pending.popleft()
                yield solved
        finally:
            for _, future in pending:
                future.cancel()


class ManyDevices(ManyWorkers):
    """Each of a machine's GPUs is driven by a thread."""

    def __init__(self, space: Space, devices: list[Device], context: Context) -> None:
        super().__init__(context)
        self._space = space
        self._devices = devices
        self._solvers: dict[Device, RegionSolver] = {}
        self._idle = SimpleQueue[Device]()
        for device in devices:
            self._idle.put(device)
        self._threads = ThreadPoolExecutor(len(devices), "gpu-atsp-sweep")
        self._is_closed = False

    def _count_workers(self) -> int:
        return len(self._devices)

    def _submit(self, chunk: Chunk) -> "Future[Receipt]":
        return self._threads.submit(self._solve, chunk)

    def _solve(self, chunk: Chunk) -> Receipt:
        device = self._idle.get()
        try:
            if device not in self._solvers:
                self._solvers[device] = RegionSolver(self._space, device, self._tick)
            began = perf_counter()
            solved = self._solvers[device].solve(chunk)
            work = device.work.copy()
            device.work.clear()
            return Receipt(solved, perf_counter() - began, work)
        finally:
            self._idle.put(device)

    def _tick(self) -> None:
        if self._is_closed:
            raise Halt("cancelled")

    def close(self) -> None:
        self._is_closed = True
        self._threads.shutdown(cancel_futures=True)
