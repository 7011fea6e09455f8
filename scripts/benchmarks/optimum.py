"""This module measures time to a known optimum beside LKH and OR-Tools, and what the default
options give.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean, median
from time import perf_counter

import gpu_atsp

from .instances.published import Known, known_instances
from .peers import plain as peers
from .report import (
    percent_above,
    price,
    print_columns,
    print_header,
    print_row,
    shuffled,
)

# Those with long plateaus of ties, on which the peers do worst.
_FULL_OF_TIES = ("rbg", "p43", "code", "dc")

Timings = list[tuple[bool, float]]
"""This says for each seed whether the optimum was reached, and in how many seconds."""


def ours(known: Known, seeds: int, limit: float, device: str, threads: int) -> Timings:
    timings = []
    for seed in range(seeds):
        costs = shuffled(known.read().costs, seed)
        started = perf_counter()
        result = gpu_atsp.solve(
            costs, target=known.value, time_limit=limit, seed=seed, device=device, threads=threads
        )
        timings.append((price(costs, result.tour) <= known.value, perf_counter() - started))
    return timings


def theirs(known: Known, seeds: int, limit: float, peer: str) -> Timings:
    """Times a peer. A miss counts as the limit, which flatters the peer."""
    timings = []
    for seed in range(seeds):
        costs = shuffled(known.read().costs, seed)
        whole = peers.for_peers(costs)
        if peer == "or-tools":
            run = peers.isolated(limit + 3, peers.or_tools, whole, limit, known.value)
        else:
            more = peers.QUICK_ASCENT if peer == "lkh-quick" else {}
            run = peers.isolated(limit + 1, peers.lkh, whole, seed, limit, known.value, **more)
        timings.append((price(costs, run.tour) <= known.value, min(run.seconds, limit)))
    return timings


def mean_seconds(timings: Timings) -> float:
    return fmean(seconds for _, seconds in timings)


def cell(timings: Timings) -> str:
    return f"{1000 * mean_seconds(timings):.1f} ({sum(hit for hit, _ in timings)}/{len(timings)})"


def with_defaults(known: Known, seeds: int, device: str, threads: int) -> tuple[float, float]:
    """Returns the mean gap and the longest time."""
    results = [
        gpu_atsp.solve(
            shuffled(known.read().costs, seed), seed=seed, device=device, threads=threads
        )
        for seed in range(seeds)
    ]
    gaps = [percent_above(result.cost, known.value) for result in results]
    return fmean(gaps), max(result.seconds for result in results)


def draw(seconds: dict[str, dict[str, float]], limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    axes = figure.add_subplot()
    for (solver, by_instance), marker in zip(seconds.items(), "os^", strict=True):
        axes.semilogy(list(by_instance), list(by_instance.values()), marker, label=solver)
    axes.axhline(limit, color="grey", linestyle=":", label="time limit")
    axes.set_ylabel("mean seconds to the optimum")
    axes.tick_params("x", labelrotation=60)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=100)


def time_to_optimum(
    match: str = "tsplib/|dimacs/",
    seeds: int = 10,
    peer_seeds: int = 2,
    limit: float = 10,
    jobs: int = 1,
    device: str = "cpu",
    threads: int = 1,
    plot: Path | None = None,
) -> None:
    """Print the time to the published optimum, beside LKH and OR-Tools."""
    print_header(device)
    instances = list(known_instances(match))
    gpu_atsp.solve(instances[0].read(), device=device)  # imports and compiles
    print_columns(
        "instance",
        "n",
        "gpu-atsp ms",
        "LKH ms",
        "LKH, quick ascent ms",
        "OR-Tools ms",
        "default gap %",
        "default max s",
    )
    seconds: dict[str, dict[str, float]] = {
        "gpu-atsp": {},
        "LKH (faster setting)": {},
        "OR-Tools": {},
    }
    gaps = []
    for known in instances:
        our_time = ours(known, seeds, limit, device, threads)
        with ThreadPoolExecutor(jobs) as pool:
            entrants = ("lkh", peer_seeds), ("lkh-quick", peer_seeds), ("or-tools", 1)
            runs = [pool.submit(theirs, known, count, limit, peer) for peer, count in entrants]
        lkh, quick, guided = (run.result() for run in runs)
        gap, longest = with_defaults(known, seeds, device, threads)
        gaps.append(gap)
        print_row(
            known.name,
            known.n,
            *map(cell, (our_time, lkh, quick, guided)),
            f"{gap:.4f}",
            f"{longest:.2f}",
        )
        best_lkh = min(lkh, quick, key=mean_seconds)
        for by_instance, timings in zip(
            seconds.values(), (our_time, best_lkh, guided), strict=True
        ):
            by_instance[known.name] = mean_seconds(timings)

    print(f"\nMean gap with default options: {fmean(gaps):.4f}%")
    for peer in list(seconds)[1:]:
        ratios = {
            name: seconds[peer][name] / our_time for name, our_time in seconds["gpu-atsp"].items()
        }
        rest = [ratio for name, ratio in ratios.items() if not name.startswith(_FULL_OF_TIES)]
        print(
            f"Sooner than {peer}: {geometric_mean(ratios.values()):.1f} times as a geometric mean, "
            f"{median(ratios.values()):.1f} as a median, and {geometric_mean(rest or [1]):.1f} "
            "without the instances that are full of ties"
        )
    if plot is not None:
        draw(seconds, limit, plot)
