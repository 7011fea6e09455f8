"""This module measures one large tour on a Dask cluster, beside the same tour on threads."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from time import perf_counter
from typing import Any, NamedTuple
from unittest.mock import patch

import gpu_atsp
from gpu_atsp._engines.regions.crew import ManyWorkers

from .instances.large import uniform
from .report import print_columns, print_header, print_row


class Sweep(NamedTuple):
    population: int
    regions: int
    began: float
    ended: float
    bytes_both_ways: int


@contextmanager
def _sweeps_watched() -> Iterator[list[Sweep]]:
    sweeps = []
    solve = ManyWorkers.solve

    def watched(crew: ManyWorkers, sweep: Any, tick: Any) -> Any:
        began = perf_counter()
        answers = list(solve(crew, sweep, tick))
        size = len(pickle.dumps((sweep, answers)))
        sweeps.append(Sweep(sweep.population, sweep.count, began, perf_counter(), size))
        yield from answers

    with patch.object(ManyWorkers, "solve", watched):
        yield sweeps


def cluster(n: int = 1_000_000, workers: int = 2, generations: int = 8700) -> None:
    """Take the same steps on so many threads, and on as many workers of one thread."""
    import distributed

    dask: Any = distributed
    instance = uniform(n, 0)
    options: dict[str, Any] = {"seed": 0, "generations": generations, "bound": "none"}
    print_header()
    local = gpu_atsp.solve(instance, device="cpu", threads=workers, **options)
    with (
        dask.LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as started,
        _sweeps_watched() as sweeps,
    ):
        spread = gpu_atsp.solve(
            instance, device="cpu", scheduler=started.scheduler_address, **options
        )
    assert spread.tour == local.tour
    serial = spread.seconds - sum(sweep.ended - sweep.began for sweep in sweeps)
    print_columns("on threads, s", "on workers, s", "ratio", "of that at the client, s")
    ratio = spread.seconds / local.seconds
    print_row(f"{local.seconds:.1f}", f"{spread.seconds:.1f}", f"{ratio:.2f}", f"{serial:.1f}")
    print_columns("population", "regions", "s at the client before", "s on the workers", "MB")
    for last, sweep in pairwise(sweeps):
        print_row(
            sweep.population,
            sweep.regions,
            f"{sweep.began - last.ended:.2f}",
            f"{sweep.ended - sweep.began:.2f}",
            f"{sweep.bytes_both_ways / 1e6:.1f}",
        )
