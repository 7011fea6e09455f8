"""A Dask cluster as an Executor. Dask runs a lost worker's jobs again on another."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._control.settings import Settings
from .._errors import DeviceError
from .slots import Slot

_CONNECT_SECONDS = 3
_WORKER_SECONDS = 30
# Jobs queue on the scheduler, to hide the network and to feed workers that join later.
_JOBS_PER_THREAD = 3


class Cluster(NamedTuple):
    client: Any
    executor: Executor
    threads: int

    def slots(self, settings: Settings) -> list[Slot]:
        return [Slot(settings.device, settings.threads or 1)] * (_JOBS_PER_THREAD * self.threads)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        import distributed
        from dask import config
    except ImportError:
        raise DeviceError(
            "a scheduler needs Dask: run `pip install '.[cluster]'` in the source folder"
        ) from None
    dask: Any = distributed
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise DeviceError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise DeviceError(f"the scheduler at {address} has no workers") from None
        # Matrices travel inside the tasks on purpose, so that a lost worker loses none.
        with config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            yield Cluster(client, client.get_executor(pure=False), sum(client.nthreads().values()))
    except (CancelledError, dask.KilledWorker, dask.comm.CommClosedError) as error:
        raise DeviceError(f"the cluster at {address} failed: {error!r}") from None
    finally:
        client.close()
