"""This module measures one large tour on a Dask cluster, beside the same tour on threads."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any
from unittest.mock import patch

import gpu_atsp
from gpu_atsp._engines.regions.crew import ManyWorkers

from .instances.large import uniform
from .report import print_columns, print_header, print_row


@contextmanager
def _sweeps_watched() -> Iterator[list[tuple[int, int, float, int]]]:
    """Notes each sweep's population, regions, seconds on the workers, and bytes both ways."""
    sweeps = []
    solve = ManyWorkers.solve

    def watched(crew: ManyWorkers, sweep: Any, tick: Any) -> Any:
        began = perf_counter()
        answers = list(solve(crew, sweep, tick))
        seconds = perf_counter() - began
        sweeps.append((sweep.population, sweep.count, seconds, len(pickle.dumps((sweep, answers)))))
        yield from answers

    with patch.object(ManyWorkers, "solve", watched):
        yield sweeps


def cluster(n: int = 1_000_000, workers: int = 2, generations: int = 6400) -> None:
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
    print_columns(
        "threads, s",
        "workers, s",
        "ratio",
        "s at the client",
        "its share",
        "bytes a stop and sweep",
    )
    serial = spread.seconds - sum(seconds for _, _, seconds, _ in sweeps)
    print_row(
        f"{local.seconds:.1f}",
        f"{spread.seconds:.1f}",
        f"{spread.seconds / local.seconds:.2f}",
        f"{serial:.1f}",
        f"{serial / spread.seconds:.0%}",
        f"{max(size for *_, size in sweeps) / n:.0f}",
    )
    print_columns("population", "regions", "s on the workers")
    for population, regions, seconds, _ in sweeps:
        print_row(population, regions, f"{seconds:.1f}")
