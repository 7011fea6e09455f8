"""This release beside another, in turns. BASELINE is the Python of an environment that has it."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import Any

import numpy as np
import peers
import typer
from common import (
    known_instances,
    percent_above,
    price,
    print_columns,
    print_header,
    print_row,
    shuffled,
)
from families import generate, overlaps
from other_release import Release

import gpu_atsp

app = typer.Typer(add_completion=False, help=__doc__)


def _large(values: Path) -> Iterator[tuple[str, Any]]:
    yield from ((known.name, known.costs) for known in known_instances(values, "road/", 500))
    yield from ((name, generate(name, 1000, 1)) for name in ("crane", "tilted-sum", "tilted-max"))


def _means(release: Release, costs: Any, seeds: int, **options: Any) -> tuple[float, float]:
    results = [release.call("solve", costs, seed=seed, **options) for seed in range(seeds)]
    return fmean(each["cost"] for each in results), fmean(each["seconds"] for each in results)


@app.command()
def large(baseline: Path, values: Path, seeds: int = 5, baseline_seeds: int = 3) -> None:
    """500 to 1,000 stops on two threads: percent above the best mean, and default seconds."""
    print_header()
    print_columns(
        "instance",
        "0.3 s",
        "3 s",
        "baseline, 10 s",
        "default",
        "baseline's",
        "default s",
        "baseline's s",
    )
    own, other = Release(), Release(baseline)
    for name, costs in _large(values):
        plans = [
            (own, seeds, 0.3),
            (own, seeds, 3),
            (other, baseline_seeds, 10),
            (own, seeds, None),
            (other, baseline_seeds, None),
        ]
        means = [
            _means(release, costs, count, time_limit=limit, threads=2)
            for release, count, limit in plans
        ]
        best = min(cost for cost, _ in means)
        gaps = (f"{percent_above(cost, best):.3f}" for cost, _ in means)
        print_row(name, *gaps, *(f"{seconds:.1f}" for _, seconds in means[3:]))


@app.command()
def optimum(baseline: Path, values: Path, match: str = "tsplib/|dimacs/", seeds: int = 10) -> None:
    """Milliseconds to the known value on one thread."""
    print_header()
    print_columns("instance", "ms", "baseline's ms")
    releases, ratios = (Release(), Release(baseline)), []
    for name, costs, value in known_instances(values, match):
        options = {"target": value, "time_limit": 10, "threads": 1}
        seconds = np.mean(
            [
                [
                    each.call("solve", shuffled(costs, seed), seed=seed, **options)["seconds"]
                    for each in releases
                ]
                for seed in range(seeds)
            ],
            axis=0,
        )
        ratios.append(seconds[1] / seconds[0])
        print_row(name, *(f"{1000 * each:.1f}" for each in seconds))
    print(f"\nSooner than the baseline, geometric mean: {geometric_mean(ratios):.2f} times")


@app.command()
def small(baseline: Path, roads: Path, count: int = 50) -> None:
    """Default solves up to 30 stops, the whole command on ROADS, and the samplers at best."""
    print_header()
    print_columns("measure", "this release", "baseline")
    releases = Release(), Release(baseline)
    for family, n in (("tilted-max", 20), ("tilted-max", 30), ("crane", 30)):
        results = [
            [each.call("solve", generate(family, n, seed), seed=seed) for seed in range(count)]
            for each in releases
        ]
        cells = (
            (fmean(x["optimal"] for x in own), 1000 * fmean(x["seconds"] for x in own))
            for own in results
        )
        print_row(
            f"{family}, {n} stops: optimal, mean ms",
            *(f"{share:.0%}, {milliseconds:.0f}" for share, milliseconds in cells),
        )
    turns = [
        [each.command_seconds("solve", str(roads.resolve())) for each in releases]
        for _ in range(21)
    ]
    print_row(
        "the whole command, ms", *(f"{1000 * median(own):.0f}" for own in zip(*turns, strict=True))
    )
    for sampler in ("class-sums", "arc-first"):
        for n in (100, 443, 1000):
            options = {
                "method": "sample",
                "sampler": sampler,
                "runs": 1 << 60,
                "time_limit": 0.2,
                "threads": 1,
            }
            turns = [
                [each.call("solve", generate("uniform", n, 0), **options) for each in releases]
                for _ in range(15)
            ]
            rates = (max(x["runs"] / x["seconds"] for x in own) for own in zip(*turns, strict=True))
            print_row(f"{sampler}, {n} stops: tours a second", *(f"{rate:,.0f}" for rate in rates))


@app.command()
def plateau(baseline: Path, seeds: int = 3, limit: float = 10) -> None:
    """The overlap matrix of 720 stops: shuffled on one thread, and as it is by default."""
    print_header()
    print_columns("seed", "shuffled", "baseline", "LKH", "natural order", "baseline")
    releases = Release(), Release(baseline)
    for seed in range(seeds):
        costs = shuffled(overlaps(), seed)
        run = peers.isolated(limit + 120, peers.lkh, costs, seed, limit)
        timed = (
            each.call("solve", costs, seed=seed, time_limit=limit, threads=1) for each in releases
        )
        natural = (each.call("solve", overlaps(), seed=seed) for each in releases)
        print_row(
            seed,
            *(x["cost"] for x in timed),
            f"{price(costs, run.tour):.0f}",
            *(x["cost"] for x in natural),
        )


def _stack(family: str, n: int, count: int, roads: Any) -> Any:
    if family == "road":
        picks = (np.random.default_rng(seed).permutation(len(roads))[:n] for seed in range(count))
        return np.array([roads[np.ix_(stops, stops)] for stops in picks])
    stack = np.array([generate(family.removesuffix(" float32"), n, seed) for seed in range(count)])
    return (stack / 1e6).astype(np.float32) if family.endswith("float32") else stack


@app.command()
def stacks(baseline: Path, roads: Path, family: list[str] | None = None, work: int = 3000) -> None:
    """`solve_batch` against the baseline's `solve_many`, and one run of LKH, on two cores."""
    print_header()
    print_columns(
        "family",
        "n",
        "ms each",
        "times baseline",
        "% above it",
        "two cores / one",
        "times LKH",
        "% above LKH",
    )
    own, other, road_costs = Release(), Release(baseline), gpu_atsp.read(roads).costs
    for name in family or ("matnet", "matnet float32", "uniform", "crane", "tilted-max", "road"):
        for n in (20, 50, 100, *((200, 500) if name == "matnet" else ())):
            stack = _stack(name, n, max(6, work // n), road_costs)
            theirs = other.call("solve_many", stack, seed=0)
            repeats = 8 if n <= 100 else 2  # so that there is enough to time
            two, one = (
                min(
                    (
                        own.call(
                            "solve_batch", np.tile(stack, (repeats, 1, 1)), seed=0, threads=threads
                        )
                        for _ in range(2)
                    ),
                    key=lambda x: x["seconds"],
                )
                for threads in (2, 1)
            )
            few = stack[: max(2, 400 // n)]
            runs = [peers.lkh(peers.for_peers(costs), 0, None) for costs in few]
            lkh_cost = fmean(price(costs, run.tour) for costs, run in zip(few, runs, strict=True))
            each = two["seconds"] / repeats / len(stack)
            print_row(
                name, n, f"{1000 * each:.3f}", f"{theirs['seconds'] / len(stack) / each:.1f}",
                f"{percent_above(two['cost'], theirs['cost']):.3f}",
                f"{one['seconds'] / two['seconds']:.2f}",
                f"{fmean(run.seconds for run in runs) / 2 / each:.0f}",
                f"{percent_above(own.call('solve_batch', few, seed=0)['cost'], lkh_cost):.3f}",
            )  # fmt: skip
    stack = _stack("tilted-max", 50, 150, None)
    many = [own.call("solve_many", stack, seed=0, threads=1)["seconds"]]
    many.append(sum(own.call("solve", costs, seed=0, threads=1)["seconds"] for costs in stack))
    print(
        f"\nsolve_many on two cores, over solve on one, at 50 stops: {many[1] / many[0]:.2f} times"
    )


if __name__ == "__main__":
    app()
