"""Feeds solves to an Executor, one for each place that can run one."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

from .._cluster.slots import Slot
from .._devices import usable_gpus
from .._devices.cpu import usable_cores
from .._errors import DeviceError
from .._result import Result
from .._solve import solve

Key = TypeVar("Key")


def local_slots(device: str, threads: int | None, jobs: int | None) -> list[Slot]:
    """One for each GPU, or else as many as fill the cores. `jobs` is their number, if known."""
    cores = usable_cores()
    if device == "cpu" or (device == "auto" and not usable_gpus()):
        threads = threads or max(1, cores // (jobs or cores))
        return [Slot("cpu", threads)] * max(1, cores // threads)
    from .._devices import open_cuda

    open_cuda(int(device.partition(":")[2] or 0))  # says why, if it cannot be used
    from .._devices.cuda import device_count

    names = [device] if ":" in device else [f"cuda:{index}" for index in range(device_count())]
    return [Slot(name, threads or max(1, cores // len(names))) for name in names]


def solve_job(costs: Any, options: dict[str, Any]) -> Result:
    result = solve(costs, **options)
    if result.stopped_by == "interrupt":
        raise DeviceError("the worker was interrupted")
    return result


def dispatch(
    executor: Executor,
    slots: list[Slot],
    jobs: Iterable[tuple[Key, Any, dict[str, Any]]],
    may_start: Callable[[], bool] = lambda: True,
) -> Generator[tuple[Key, "Future[Result]"], None, None]:
    """Takes (key, costs, options) only as slots come free, and yields each as it finishes."""
    waiting, free = iter(jobs), list(slots)
    running: dict[Future[Result], tuple[Key, Slot]] = {}
    try:
        while True:
            while free and (not running or may_start()) and (job := next(waiting, None)):
                key, costs, options = job
                slot = free.pop(0)
                running[executor.submit(solve_job, costs, options | slot._asdict())] = key, slot
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, slot = running.pop(future)
                free.append(slot)
                yield key, future
    finally:
        for future in running:
            future.cancel()
