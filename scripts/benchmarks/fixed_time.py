"""This module measures tour quality beside LKH and OR-Tools in the same time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import gpu_atsp

from .instances.families import generate, overlaps, town
from .instances.published import known_instances
from .peers import plain as peers
from .report import (
    percent_above,
    price,
    print_columns,
    print_header,
    print_row,
    shuffled,
)

# LKH's limit leaves out its preprocessing. It is waited for, and its real time is shown.
EXTRA_PATIENCE = 120


_LIMITS = (0.1, 0.3, 1, 3, 10)
_PEER_LIMITS = (1, 10)
# On a logarithmic axis, the best cost is drawn here.
_FLOOR = 1e-3


def gap_over_time(
    plot: Path | None = None, family: list[str] | None = None, n: int = 1000, jobs: int = 1
) -> None:
    """Plot the gap against time, on one thread each. A point is a run, at the time it
    really took.
    """
    from matplotlib.figure import Figure

    print_header()
    print_columns("family", "solver", "seconds: percent above the best")
    names = family or ["crane", "tilted-max"]
    figure = Figure(figsize=(4.8 * len(names), 3.8), layout="constrained")
    for panel, name in enumerate(names, 1):
        costs = generate(name, n, 1)
        gaps_here = [
            gpu_atsp.solve(costs, time_limit=t, seed=0, threads=1, device="cpu") for t in _LIMITS
        ]
        with ThreadPoolExecutor(jobs) as pool:
            lkh = [
                pool.submit(peers.isolated, 120, peers.lkh, costs, 0, t, **peers.QUICK_ASCENT)
                for t in _PEER_LIMITS
            ]
            guided = [
                pool.submit(peers.isolated, 60, peers.or_tools, costs, t) for t in _PEER_LIMITS
            ]
        points = {"gpu-atsp": [(result.seconds, result.cost) for result in gaps_here]}
        for solver, runs in (("LKH, quick ascent", lkh), ("OR-Tools", guided)):
            done = (run.result() for run in runs)
            points[solver] = [(run.seconds, price(costs, run.tour)) for run in done if run.tour]
        best = min(cost for each in points.values() for _, cost in each)
        axes = figure.add_subplot(1, len(names), panel)
        for (solver, each), marker in zip(points.items(), "os^", strict=True):
            seconds = [t for t, _ in each]
            gaps = [percent_above(cost, best) for _, cost in each]
            axes.loglog(seconds, [max(gap, _FLOOR) for gap in gaps], marker + "-", label=solver)
            print_row(
                name,
                solver,
                ", ".join(f"{t:.1f}: {gap:.3f}" for t, gap in zip(seconds, gaps, strict=True)),
            )
        axes.set(title=f"{name}, {n:,} stops", xlabel="seconds", ylabel="percent above the best")
        axes.grid(alpha=0.3)
    axes.legend()
    if plot is not None:
        figure.savefig(plot, dpi=100)


def _medium() -> Iterator[tuple[str, Any]]:
    for known in known_instances("road/", 500):
        yield known.name, (costs := known.read().costs)
        yield f"{known.name}, whole minutes", np.rint(costs / 60).astype(np.int64)
    yield from ((name, generate(name, 1000, 1)) for name in ("crane", "tilted-sum", "tilted-max"))
    for per_minute in (1, 60):
        yield f"town, {per_minute} to a minute", town(1000, 1, per_minute)


def medium(seeds: int = 3, limit: float = 3, device: str = "cpu", threads: int = 2) -> None:
    """Print the percent above the best of all runs, on 500 to 1,000 stops.

    LKH has its quick ascent.
    """
    print_header(device)
    print_columns(
        "instance", "best", "0.3 s", f"{limit:g} s", "default", "default s", "LKH", "LKH's s"
    )
    for name, costs in _medium():
        solve = partial(gpu_atsp.solve, costs, device=device, threads=threads)
        our_runs = [[solve(seed=s, time_limit=t) for s in range(seeds)] for t in (0.3, limit, None)]
        run = peers.isolated(
            limit + EXTRA_PATIENCE,
            peers.lkh,
            peers.for_peers(costs),
            0,
            limit,
            **peers.QUICK_ASCENT,
        )
        found = [*([result.cost for result in each] for each in our_runs), [price(costs, run.tour)]]
        best = min(map(min, found))
        *gaps, theirs = (f"{percent_above(fmean(each), best):.3f}" for each in found)
        seconds = fmean(result.seconds for result in our_runs[-1])
        print_row(name, f"{best:.10g}", *gaps, f"{seconds:.1f}", theirs, f"{run.seconds:.0f}")


def plateau(seeds: int = 3, limit: float = 10) -> None:
    """Solve the overlap matrix of 720 stops, shuffled on one thread, and as it is by default."""
    print_header()
    print_columns("seed", "shuffled", "LKH", "natural order")
    for seed in range(seeds):
        costs = shuffled(overlaps(), seed)
        run = peers.isolated(limit + EXTRA_PATIENCE, peers.lkh, costs, seed, limit)
        timed = gpu_atsp.solve(costs, seed=seed, time_limit=limit, threads=1, device="cpu")
        natural = gpu_atsp.solve(overlaps(), seed=seed, device="cpu")
        print_row(seed, timed.cost, f"{price(costs, run.tour):.0f}", natural.cost)
