"""Stacks of small matrices, beside LKH and beside solving them one by one."""

from functools import partial
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np

import gpu_atsp

from .instances.families import generate
from .instances.published import road_costs
from .peers import plain as peers
from .report import (
    percent_above,
    price,
    print_columns,
    print_header,
    print_row,
)


def _stack(family: str, n: int, count: int, roads: Any) -> Any:
    if family == "road":
        picks = (np.random.default_rng(seed).permutation(len(roads))[:n] for seed in range(count))
        return np.array([roads[np.ix_(stops, stops)] for stops in picks])
    stack = np.array([generate(family.removesuffix(" float32"), n, seed) for seed in range(count)])
    return (stack / 1e6).astype(np.float32) if family.endswith("float32") else stack


def stacks(family: list[str] | None = None, work: int = 3000, device: str = "cpu") -> None:
    """Time `solve_batch` on two cores, against `solve_many` and against one run of LKH a matrix."""
    print_header(device)
    print_columns(
        "family", "n", "ms each", "times solve_many", "% above it", "times LKH", "% above LKH"
    )
    names = family or ("matnet", "matnet float32", "uniform", "crane", "tilted-max", "road")
    solve_batch = partial(gpu_atsp.solve_batch, seed=0, threads=2, device=device)
    for name in names:
        for n in (20, 50, 100, *((200, 500) if name == "matnet" else ())):
            stack = _stack(name, n, max(6, work // n), road_costs() if name == "road" else None)
            repeated = np.tile(
                stack, (8 if n <= 100 else 2, 1, 1)
            )  # so that there is enough to time
            each = min(solve_batch(repeated).seconds for _ in range(2)) / len(repeated)
            our_costs = solve_batch(stack).costs
            started = perf_counter()
            singly = fmean(x.cost for x in gpu_atsp.solve_many(stack, seed=0, device="cpu"))
            singly_each = (perf_counter() - started) / len(stack)
            few = stack[: max(2, 400 // n)]
            runs = [peers.lkh(peers.for_peers(costs), 0, None) for costs in few]
            lkh_cost = fmean(price(costs, run.tour) for costs, run in zip(few, runs, strict=True))
            print_row(
                name,
                n,
                f"{1000 * each:.3f}",
                f"{singly_each / each:.1f}",
                f"{percent_above(our_costs.mean(), singly):.3f}",
                f"{fmean(run.seconds for run in runs) / 2 / each:.0f}",
                f"{percent_above(our_costs[: len(few)].mean(), lkh_cost):.3f}",
            )


def proved_stacks(count: int = 200, n: int = 100, threads: int = 1) -> None:
    """Time `solve_batch` with `prove`, and count the labels that it mends."""
    print_header()
    print_columns("family", "n", "s each", "proved", "optimal without prove")
    points = gpu_atsp.points(np.random.default_rng(0).random((count, n, 2)))
    solve_batch = partial(gpu_atsp.solve_batch, seed=0, threads=threads, device="cpu")
    for name, stack in (("uniform points", points), ("matnet", _stack("matnet", n, count, None))):
        proved = solve_batch(stack, prove=True)
        were_optimal = np.isclose(solve_batch(stack).costs, proved.costs, rtol=1e-12, atol=0)
        shares = (f"{flags.sum()} of {count}" for flags in (proved.optimal, were_optimal))
        print_row(name, n, f"{proved.seconds / count:.3f}", *shares)
