"""This module presents a Dask cluster as an Executor.

Dask runs a lost worker's jobs again on another.
"""

import logging
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any, TypeVar

from ..._common.errors import DeviceError
from ..._common.types import Tick
from ..._common.version import VERSION
from ..._problem.settings import Settings
from .slots import Slot

Key = TypeVar("Key")
Value = TypeVar("Value")

WORKER_SECONDS = 30.0
"""A cluster may be without workers for so long."""

_CONNECT_SECONDS = 3
_POLL_SECONDS = 0.05
_CENSUS_SECONDS = 1.0
# Jobs queue on the scheduler, to hide the network and to feed workers that join later.
_JOBS_PER_THREAD = 3


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self._address = address
        self.executor: Executor = client.get_executor(pure=False)
        self.threads = sum(client.nthreads().values())
        self._slot_lists: list[list[Slot]] = []
        self._counted = self._last_seen = perf_counter()

    def slots(self, settings: Settings) -> list[Slot]:
        """Returns a list that grows as workers join."""
        slots = [Slot(settings.device, settings.threads or 1)] * (_JOBS_PER_THREAD * self.threads)
        self._slot_lists.append(slots)
        return slots

    def check_workers(self) -> None:
        """Counts the workers, and raises an error if they have been gone too long, since Dask
        itself would wait for ever.
        """
        if (now := perf_counter()) < self._counted + _CENSUS_SECONDS:
            return
        self._counted = now
        if self.client.status == "running" and (threads := sum(self.client.nthreads().values())):
            self._last_seen = now
            self.threads = max(self.threads, threads)
            for slots in self._slot_lists:
                slots += slots[:1] * (_JOBS_PER_THREAD * self.threads - len(slots))
        elif now > self._last_seen + WORKER_SECONDS:
            raise DeviceError(f"the scheduler at {self._address} has no workers left")

    def map(
        self, work: Callable[..., Value], jobs: Iterable[tuple[Key, tuple[Any, ...]]], tick: Tick
    ) -> Iterator[tuple[Key, Value]]:
        """Takes (key, arguments) as workers come free, and yields each result as it arrives."""
        waiting = iter(jobs)
        running: dict[Future[Value], Key] = {}
        while True:
            while len(running) < _JOBS_PER_THREAD * self.threads and (job := next(waiting, None)):
                running[self.executor.submit(work, *job[1])] = job[0]
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            tick()
            self.check_workers()


def abandoned() -> bool:
    """Returns whether this job runs on a Dask worker, and nobody waits for it any more."""
    from distributed import get_worker

    try:
        worker = get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
    except (ValueError, KeyError):
        return False
    return task is None or task.state == "cancelled"


def lost_workers(error: BaseException) -> bool:
    return type(error).__name__ == "KilledWorker"


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        import distributed
        from dask import config
    except ImportError:
        raise DeviceError(
            'a scheduler needs Dask: run `pip install ".[cluster]"` in the source folder'
        ) from None
    dask: Any = distributed
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise DeviceError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise DeviceError(f"the scheduler at {address} has no workers") from None
        _check_installed(client, address)
        # Matrices travel inside the tasks on purpose, so that a lost worker loses none.
        with config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            yield Cluster(client, address)
    except (CancelledError, dask.KilledWorker, dask.comm.CommClosedError) as error:
        raise DeviceError(f"the cluster at {address} failed: {error!r}") from None
    finally:
        with suppress(OSError):
            client.close()  # which releases its jobs, so that they find themselves abandoned


def _check_installed(client: Any, address: str) -> None:
    """Checks that the workers have this release, and the scheduler too, since it unpickles every
    job.
    """
    for role, run in (("the scheduler", client.run_on_scheduler), ("a worker", client.run)):
        try:
            # This function travels by its name. Bytecode would crash another release of Python.
            found = run(pkgutil.resolve_name, "gpu_atsp:__version__")
        except (ImportError, AttributeError):
            found = "none"
        for version in found.values() if isinstance(found, dict) else [found]:
            if version != VERSION:
                raise DeviceError(
                    f"{role} at {address} needs gpu-atsp {VERSION} installed, and has {version}"
                )
