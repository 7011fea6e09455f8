"""This module has `solve_batch`, which takes a (B, n, n) stack and returns arrays of answers."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ..._common.version import VERSION
from ..._devices.base import busiest, shares_of
from ..._model.control.clock import Clock, Halt
from ..._problem.result import Progress
from ..._problem.settings import Settings
from .answers import Collection
from .result import BatchResult
from .stack import Stack
from .sweeps import Sweeper, Task
from .tours import checked_tours


def solve_batch(
    costs: Any,
    *,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    closed: bool = True,
    start: int | None = None,
    end: int | None = None,
    missing: float | None = None,
    generations: int | None = None,
    time_limit: float | None = None,
    prove: bool = False,
    initial_tours: Any = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> BatchResult:
    """Solves every matrix of a (B, n, n) stack. An answer depends on its matrix and the seed alone.

    Args:
        costs: A NumPy, CuPy, PyTorch or JAX array, anything with DLPack, or a list of matrices.
            It is read a chunk at a time, so it may be a memory map. It may also be what `points`
            returns for a (B, n, 2) array.
        seed: Drawn and reported if absent.
        device: "auto", "cpu", "cuda" or "cuda:N".
        threads: CPU threads; by default one for each core.
        closed: False for paths that do not return.
        start: The index of the first stop.
        end: The index of a path's last stop.
        missing: A cost that means "no arc".
        generations: A budget of search for each instance. 0 gives the quickest tours.
        time_limit: Seconds for the whole stack. Every instance first gets a quick tour.
        prove: Goes on until each tour is proved optimal, on all the CPU's threads.
        initial_tours: A (B, n) array of tours to polish. No answer is worse than its own.
        scheduler: A Dask scheduler's address, to spread the chunks over its cluster.
        progress: Called about three times a second. Its `runs` counts the instances reached.

    Ctrl-C returns the best answers so far.

    Raises:
        InputError: An option or an instance cannot be used. The first such instance is named.
        DeviceError: The device or cluster cannot be used.
    """
    settings = Settings(
        seed=seed,
        device=device,
        threads=threads,
        closed=closed,
        start=start,
        end=end,
        missing=missing,
        generations=generations,
        time_limit=time_limit,
        prove=prove,
    ).seeded()
    clock = Clock(settings.time_limit)
    stack = Stack(costs)
    solver = Sweeper(stack.n, settings, clock)
    stopped_by = "converged" if generations is None else "generations"
    stack.check(settings.missing)
    collection = Collection(stack.count, stack.n, stack.whole)
    given = (
        None if initial_tours is None else checked_tours(initial_tours, stack.count, solver.ends)
    )
    passes = _passes(settings)
    try:
        for number, task in enumerate(passes):
            tours = collection.answers.tours if task.proves else given
            with closing(solver.sweep(stack, tours, collection, task, scheduler)) as sweep:
                done = 0
                for indices, answers in sweep:
                    collection.add(indices, answers)
                    done += len(indices)
                    if progress is not None:
                        share = (number + min(1, done / stack.count)) / len(passes)
                        reached = stack.count if number else done
                        progress(Progress(clock.seconds, share, None, None, reached, 0))
    except Halt as halt:
        stopped_by = halt.reason
    except KeyboardInterrupt:
        stopped_by = "interrupt"

    searched = collection.reached.copy()
    # The search works in rounded units, so only the user's own numbers show that no tour got worse.
    is_left = ~searched | (given is not None)
    for part in stack.ranges():
        if len(left := np.flatnonzero(is_left[part.start : part.stop])):
            collection.add(part.start + left, solver.as_given(stack.chunk(part, given), left))
    assert settings.seed is not None
    return BatchResult(
        *collection.finished(),
        searched=searched,
        seed=settings.seed,
        device=busiest(solver.work),
        seconds=clock.seconds,
        stopped_by=stopped_by,
        version=VERSION,
        device_shares=shares_of(solver.work),
    )


def _passes(settings: Settings) -> list[Task]:
    passes = [Task(settings.generations)]
    if settings.time_limit is not None and settings.generations != 0:
        passes.insert(0, Task(0))
    if settings.prove:
        # A proof needs a good tour. The default search has left one, and a smaller budget may not.
        passes.append(Task(1 if settings.generations is None else None, proves=True))
    return passes
