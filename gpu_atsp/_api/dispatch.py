"""Feeds solves to an Executor, one for each place that can run one."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeVar

from .._common.errors import DeviceError
from .._common.system import usable_cores
from .._common.types import never_stop
from .._devices import may_have_gpu, open_cuda
from .._devices.gpu import driver
from .._model.control.clock import Halt
from .._problem.result import Result
from .._problem.settings import Settings
from .cluster.connection import Cluster, abandoned
from .cluster.slots import Slot
from .solve import solve

Key = TypeVar("Key")

_POLL_SECONDS = 0.25


def local_slots(
    device: str, threads: int | None, jobs: int | None, cores: int | None = None
) -> list[Slot]:
    """Returns the places on this machine that can run a solve.

    `jobs` is their number, if known. `auto` fills the cores, and a GPU may join one.

    It does not start CUDA, since the caller may yet fork the processes that use it.
    """
    cores = cores or usable_cores()
    kind, _, index = device.partition(":")
    if kind == "cuda":
        if int(index or 0) >= driver.gpu_count() or find_spec("cupy") is None:
            open_cuda(int(index or 0)).close()  # says why it cannot be used
        count = max(1, driver.gpu_count())
        names = [device] if index else [f"cuda:{each}" for each in range(count)]
        return [Slot(name, threads or max(1, cores // len(names))) for name in names]
    threads = threads or max(1, cores // (jobs or cores))
    names = []
    if kind == "auto" and may_have_gpu():
        names = [device] if index else [f"auto:{each}" for each in range(driver.gpu_count())]
    names += ["cpu"] * (max(1, cores // threads) - len(names))
    return [Slot(name, threads) for name in names]


def ending_with(is_over: Callable[[], bool]) -> Callable[..., None]:
    """Returns a `progress` that ends a solve from inside, since Ctrl-C does not reach a thread."""

    def heed(*_: object) -> None:
        if is_over():
            raise Halt("interrupt")

    return heed


def solve_as_it_is(costs: Any, options: dict[str, Any]) -> Result:
    return solve(costs, **options)


def solve_job(costs: Any, options: dict[str, Any]) -> Result:
    result = solve(costs, **options)
    if result.stopped_by == "interrupt":
        raise DeviceError("the worker was interrupted")
    return result


def solve_on_cluster(costs: Any, options: dict[str, Any]) -> Result:
    return solve_job(costs, options | {"progress": ending_with(abandoned)})


class Workers(NamedTuple):
    executor: Executor
    slots: list[Slot]
    work: Callable[[Any, dict[str, Any]], Result] = solve_job
    check: Callable[[], None] = never_stop
    """This is called while waiting. It raises if the wait is in vain."""


def on_cluster(cluster: Cluster, settings: Settings) -> Workers:
    return Workers(
        cluster.executor, cluster.slots(settings), solve_on_cluster, cluster.check_workers
    )


def dispatch(
    workers: Workers,
    jobs: Iterable[tuple[Key, Any, dict[str, Any]]],
    may_start: Callable[[], bool] = lambda: True,
) -> Generator[tuple[Key, "Future[Result]"], None, None]:
    """Takes (key, costs, options) only as slots come free, and yields each as it finishes."""
    executor, slots, work, check = workers
    waiting = iter(jobs)
    free: list[Slot] = []
    running: dict[Future[Result], tuple[Key, Slot]] = {}
    try:
        while True:
            free += slots[len(free) + len(running) :]  # a cluster may have grown
            while free and (not running or may_start()) and (job := next(waiting, None)):
                key, costs, options = job
                slot = free.pop(0)
                running[executor.submit(work, costs, options | slot._asdict())] = key, slot
            if not running:
                return
            check()
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                key, slot = running.pop(future)
                free.append(slot)
                yield key, future
    finally:
        for future in running:
            future.cancel()
