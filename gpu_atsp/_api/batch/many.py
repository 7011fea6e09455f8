"""This module has `solve_many`, which takes a stream of instances and gives their results in the
same order.
"""

from collections.abc import Iterable, Iterator, Sized
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any

from ..._common.errors import InputError
from ..._problem.result import Result
from ..._problem.settings import Settings
from ..cluster.connection import connect
from ..dispatch import Workers, dispatch, local_slots, on_cluster
from .helpers import Helpers

# How far the other slots may run ahead of one slow solve.
_RESULTS_HELD_PER_SLOT = 64


def solve_many(
    instances: Iterable[Any],
    *,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Iterator[Result]:
    """Solves each instance as `solve(instance, **options)` would, several at a time.

    Args:
        instances: Any iterable of what `solve` takes, or a (B, n, n) array. It is read only as
            fast as it is solved.
        executor: Runs the solves. By default they use every core and every GPU.
        scheduler: A Dask scheduler's address, in place of an executor.
        options: The keywords of `solve`, except `progress`.

    Returns:
        An iterator over the results, in order. A failed solve raises when its turn comes.
    """
    settings = Settings(**options)
    if executor is not None and scheduler is not None:
        raise InputError("give an executor or a scheduler, not both")
    shape = getattr(instances, "shape", None)
    if not isinstance(instances, Iterable) or (shape is not None and len(shape) == 2):
        raise InputError("solve_many takes an iterable of matrices, or a (B, n, n) array")
    return _results(instances, executor, scheduler, settings, options)


def _results(
    instances: Iterable[Any],
    executor: Executor | None,
    scheduler: str | None,
    settings: Settings,
    options: dict[str, Any],
) -> Iterator[Result]:
    with ExitStack() as stack:
        if scheduler is not None:
            workers = on_cluster(stack.enter_context(connect(scheduler)), settings)
        else:
            count = len(instances) if isinstance(instances, Sized) else None
            slots = local_slots(settings.device, settings.threads, count)
            if executor is not None:
                workers = Workers(executor, slots)
            else:
                threads = stack.enter_context(ThreadPoolExecutor(len(slots)))
                helpers = stack.enter_context(closing(Helpers(len(slots))))
                workers = Workers(threads, slots, helpers.solve)
        yield from _in_order(workers, instances, options)


def _in_order(
    workers: Workers, instances: Iterable[Any], options: dict[str, Any]
) -> Iterator[Result]:
    held: dict[int, Future[Result]] = {}
    jobs = ((index, costs, options) for index, costs in enumerate(instances))
    turn = 0

    def has_room() -> bool:
        return len(held) < _RESULTS_HELD_PER_SLOT * len(workers.slots)

    with closing(dispatch(workers, jobs, has_room)) as finished:
        for index, future in finished:
            held[index] = future
            while turn in held:
                if error := held[turn].exception():
                    error.add_note(f"in instance {turn} of solve_many")
                yield held.pop(turn).result()
                turn += 1
