"""Splits the runs of one sample over a Dask cluster, by run number."""

from collections import Counter, deque
from collections.abc import Generator
from concurrent.futures import Future, wait
from contextlib import closing
from time import perf_counter
from typing import NamedTuple

from ..._common.types import never_stop
from ..._devices import open_device
from ..._engines.sampling.parameters import SamplingParameters
from ..._engines.sampling.sampler import ArcCosts, Sampler, Winner
from ..._model.control.context import Context
from ..._problem.settings import Settings
from .connection import connect

_FIRST_RUNS = 256
_TASK_SECONDS = 1.0
_POLL_SECONDS = 0.05


class Drawn(NamedTuple):
    """This holds the winner of some runs, and what it took to draw them."""

    winner: Winner
    seconds: float
    work: Counter[str]


def _keep(costs: ArcCosts) -> ArcCosts:
    """Returns the costs.

    As a task's result they are sent once, and outlive the worker that holds them.
    """
    return costs


def _draw(costs: ArcCosts, settings: Settings, name: str, runs: range) -> Drawn:
    with closing(open_device(settings.device, settings.threads or 1)) as device:
        sampler = Sampler(device, costs, settings.eta, settings.seed or 0, never_stop)
        started = perf_counter()
        units, run, _ = min(sampler.winners(name, runs))
    return Drawn(Winner(units, run, len(runs)), perf_counter() - started, device.work)


def spread_winners(
    address: str, costs: ArcCosts, parameters: SamplingParameters, context: Context
) -> Generator[Winner, None, None]:
    """Yields the winners in the order of the runs, so that a stop at any point equals a
    local one.
    """
    settings = context.settings
    runs = range(parameters.runs)
    size = _FIRST_RUNS
    with connect(address) as cluster:
        shared = cluster.client.submit(_keep, costs, pure=False)
        slots = cluster.slots(settings)
        pending: deque[Future[Drawn]] = deque()
        while runs or pending:
            while runs and len(pending) < len(slots):
                share = max(_FIRST_RUNS, min(size, len(runs) // cluster.threads))
                pending.append(
                    cluster.executor.submit(
                        _draw, shared, settings, parameters.sampler, runs[:share]
                    )
                )
                runs = runs[share:]
            while not wait([pending[0]], _POLL_SECONDS).done:
                context.tick()
                cluster.check_workers()
            winner, seconds, work = pending.popleft().result()
            context.device.work.update(work)
            size = int(winner.out_of * min(16, _TASK_SECONDS / seconds))
            yield winner
