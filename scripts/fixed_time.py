"""Tour quality beside LKH and OR-Tools in the same time: known matrices, and generated ones."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import peers
import typer
from common import known_instances, percent_above, price, print_columns, print_header, print_row
from families import FAMILIES, generate

import gpu_atsp

app = typer.Typer(add_completion=False, help=__doc__)
# LKH's limit leaves out its preprocessing. It is waited for, and its real time is shown.
EXTRA_PATIENCE = 120


def lkh_run(costs: Any, seed: int, limit: float, quick: bool) -> tuple[float, float]:
    more = peers.QUICK_ASCENT if quick else {}
    run = peers.isolated(
        limit + EXTRA_PATIENCE, peers.lkh, peers.for_peers(costs), seed, limit, **more
    )
    return price(costs, run.tour), run.seconds


def compare(
    name: str, costs: Any, value: float | None, seeds: int, quick: bool, **options: Any
) -> None:
    limit = options["time_limit"]
    results = [gpu_atsp.solve(costs, seed=seed, **options) for seed in range(seeds)]
    # The peers have one thread each, so as many run at once as we had threads.
    with ThreadPoolExecutor(options["threads"]) as pool:
        runs = pool.map(lambda seed: lkh_run(costs, seed, limit, quick), range(seeds))
        routed = pool.submit(
            peers.isolated, limit + 30, peers.or_tools, peers.for_peers(costs), limit
        )
        lkh_costs, lkh_seconds = zip(*runs, strict=True)
        guided = price(costs, routed.result().tour)
    own = [result.cost for result in results]
    best = min(*own, *lkh_costs) if value is None else value
    gaps = (fmean(own), max(own), fmean(lkh_costs), guided)
    print_row(
        name,
        len(costs),
        f"{best:.10g}",
        *(f"{percent_above(cost, best):.3f}" for cost in gaps),
        f"{fmean(lkh_seconds):.0f}",
    )


def print_gap_columns() -> None:
    print_columns(
        "instance",
        "n",
        "best",
        "gpu-atsp mean %",
        "gpu-atsp worst %",
        "LKH mean %",
        "OR-Tools %",
        "LKH's real s",
    )


@app.command()
def known(
    values: Path,
    match: str = "road/",
    smallest: int = 100,
    seeds: int = 3,
    limit: float = 10,
    device: str = "cpu",
    threads: int = 1,
    quick_ascent: bool = False,
) -> None:
    """Percent above the values in a CSV with the columns file and value."""
    print_header(device)
    print_gap_columns()
    for name, costs, value in known_instances(values, match, smallest):
        compare(
            name,
            costs,
            value,
            seeds,
            quick_ascent,
            time_limit=limit,
            device=device,
            threads=threads,
        )


@app.command()
def generated(
    family: Annotated[list[str] | None, typer.Option()] = None,
    n: int = 1000,
    seeds: int = 3,
    limit: float = 10,
    long_limit: float = 120,
    device: str = "cpu",
    threads: int = 2,
    quick_ascent: bool = False,
) -> None:
    """Percent above the best that we or LKH find in one long run each (0 skips those)."""
    print_header(device)
    print_gap_columns()
    for name in family or FAMILIES:
        costs, best = generate(name, n, seed=1), None
        if long_limit:
            # LKH has one thread, so ours runs beside it with one as well.
            with ThreadPoolExecutor(1) as beside:
                theirs = beside.submit(lkh_run, costs, seeds, long_limit, quick_ascent)
                own = gpu_atsp.solve(
                    costs, seed=seeds, time_limit=long_limit, device=device, threads=1
                )
            best = min(own.cost, theirs.result()[0])
        compare(
            name, costs, best, seeds, quick_ascent, time_limit=limit, device=device, threads=threads
        )


if __name__ == "__main__":
    app()
