"""This module spreads the sweeps of one large tour over Dask workers. Importing it imports Dask.

Each worker gets the costs once, also one that joins later. A chunk is then only its regions'
stops and prices, and Dask runs it again if its worker dies.
"""

from concurrent.futures import Future
from contextlib import closing, suppress
from time import perf_counter
from uuid import uuid4

from distributed import WorkerPlugin, get_worker

from ..._devices import open_device
from ..._engines.regions.crew import ManyWorkers, Receipt
from ..._engines.regions.evolving import Chunk, RegionSolver
from ..._model.control.clock import Halt
from ..._model.control.context import Context
from ..._model.spaces.space import Space
from .connection import Cluster, abandoned


class _Costs(WorkerPlugin):
    """Dask gives a plugin to every worker before any job, and never drops it to save memory."""

    def __init__(self, space: Space) -> None:
        self.space = space


def _end_if_abandoned() -> None:
    if abandoned():
        raise Halt("cancelled")


def _solve(costs_name: str, device_name: str, threads: int, chunk: Chunk) -> Receipt:
    costs = get_worker().plugins[costs_name]
    assert isinstance(costs, _Costs)
    began = perf_counter()
    with closing(open_device(device_name, threads)) as device:
        solved = RegionSolver(costs.space, device, _end_if_abandoned).solve(chunk)
    return Receipt(solved, perf_counter() - began, device.work)


class ClusterCrew(ManyWorkers):
    # A chunk this long hides Dask's own time, and leaves some for a worker that joins.
    chunk_seconds = 2.0

    def __init__(self, space: Space, cluster: Cluster, context: Context) -> None:
        super().__init__(context)
        self._cluster = cluster
        self._settings = context.settings
        self._costs_name = f"gpu-atsp-costs-{uuid4()}"
        cluster.client.register_plugin(_Costs(space), name=self._costs_name)

    def _count_workers(self) -> int:
        return max(1, sum(self._cluster.client.nthreads().values()))

    def _submit(self, chunk: Chunk) -> "Future[Receipt]":
        settings = self._settings
        return self._cluster.executor.submit(
            _solve, self._costs_name, settings.device, settings.threads or 1, chunk
        )

    def _check_workers(self) -> None:
        self._cluster.check_workers()

    def close(self) -> None:
        if self._cluster.client.status == "running":
            with suppress(OSError):  # the scheduler has gone, and the costs with it
                self._cluster.client.unregister_worker_plugin(self._costs_name)
