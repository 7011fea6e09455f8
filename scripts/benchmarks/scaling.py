"""This module measures growth with the number of stops, and with threads."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from statistics import median
from typing import Annotated

import typer

import gpu_atsp

from .instances.families import generate
from .peers import plain as peers
from .report import (
    percent_above,
    price,
    print_columns,
    print_header,
    print_row,
)


def _solve_and_weigh(family: str, n: int, limit: float, device: str) -> tuple[gpu_atsp.Result, int]:
    """Solves an instance, and measures the memory.

    The peak is that of the whole process, the user's matrix included.
    """
    result = gpu_atsp.solve(generate(family, n, 1), time_limit=limit, seed=0, device=device)
    return result, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def size(
    n: Annotated[list[int] | None, typer.Option()] = None,
    family: Annotated[list[str] | None, typer.Option()] = None,
    limit: float = 60,
    lkh_patience: float = 0,
    device: str = "cpu",
) -> None:
    """Solve one large instance.

    LKH has its quick ascent, and is waited for beyond the limit (0 leaves it out).
    """
    print_header(device)
    print_columns(
        "family",
        "n",
        "cost",
        "certified gap %",
        "seconds",
        "to the patched tour, s",
        "peak / matrix",
        "LKH above us %",
        "LKH's real s",
    )
    for name in family or ["crane", "tilted-sum"]:
        for stops in n or [5000, 10_000]:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                result, peak = fresh.submit(_solve_and_weigh, name, stops, limit, device).result()
            theirs = ["", ""]
            if lkh_patience:
                costs = generate(name, stops, 1)
                run = peers.isolated(lkh_patience, peers.lkh, costs, 0, limit, **peers.QUICK_ASCENT)
                above = percent_above(price(costs, run.tour), result.cost)
                theirs = [f"{above:.3f}" if run.tour else "no tour", f"{run.seconds:.0f}"]
            print_row(
                name,
                stops,
                result.cost,
                f"{result.gap:.3f}",
                f"{result.seconds:.2f}",
                f"{result.history[min(2, len(result.history) - 1)][0]:.2f}",
                f"{peak / (8 * stops**2):.2f}",
                *theirs,
            )


def threads(
    count: Annotated[list[int] | None, typer.Option()] = None,
    family: str = "crane",
    n: int = 1000,
    generations: int = 400,
) -> None:
    """Time the same work on several numbers of threads, as medians of three."""
    print_header()
    print_columns("threads", "cost", "seconds", "speed-up")
    costs = generate(family, n, 1)
    first = None
    for number in count or [1, 2]:
        results = [
            gpu_atsp.solve(costs, seed=0, generations=generations, threads=number, device="cpu")
            for _ in range(3)
        ]
        seconds = median(result.seconds for result in results)
        first = first or seconds
        print_row(number, results[0].cost, f"{seconds:.2f}", f"{first / seconds:.2f}")
