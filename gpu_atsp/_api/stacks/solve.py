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
from .sweeps import Sweeper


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
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> BatchResult:
    """Solves every matrix of a (B, n, n) stack. An answer depends on its matrix and the seed alone.

    Args:
        costs: A NumPy, CuPy, PyTorch or JAX array, anything with DLPack, or a list of matrices.
            It is read a chunk at a time, so it may be a memory map.
        seed: Drawn and reported if absent.
        device: "auto", "cpu", "cuda" or "cuda:N".
        threads: CPU threads; by default one for each core.
        closed: False for paths that do not return.
        start: The index of the first stop.
        end: The index of a path's last stop.
        missing: A cost that means "no arc".
        generations: A budget of search for each instance. 0 gives the quickest tours.
        time_limit: Seconds for the whole stack. Every instance first gets a quick tour.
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
    ).seeded()
    clock = Clock(settings.time_limit)
    stack = Stack(costs)
    solver = Sweeper(stack.n, settings, clock)
    stopped_by = "converged" if generations is None else "generations"
    stack.check(settings.missing)
    collection = Collection(stack.count, stack.n, stack.whole)
    passes = (
        [settings.generations]
        if time_limit is None or generations == 0
        else [0, settings.generations]
    )
    try:
        for number, budget in enumerate(passes):
            with closing(solver.sweep(stack, collection, budget, scheduler)) as sweep:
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
    for part in stack.ranges():
        if len(left := np.flatnonzero(~searched[part.start : part.stop])):
            collection.add(part.start + left, solver.in_given_order(stack.chunk(part), left))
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
