"""This module measures tours a second beside NumPy, and reading beside numpy.loadtxt."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import gpu_atsp

from .instances.families import generate
from .report import (
    print_columns,
    print_header,
    print_row,
    seconds_of,
)

REPEATS = 5


def numpy_sampler(costs: Any, runs: int, rng: np.random.Generator) -> Any:
    """Returns the same O(n²) class sums, for a batch of runs at once."""
    n = len(costs)
    every = np.arange(runs)
    off_diagonal = ~np.eye(n, dtype=bool)
    weights = np.where(off_diagonal, 1.1 * costs[off_diagonal].max() - costs, 0)
    entering = np.tile(weights.sum(axis=0) + weights[:, 0], (runs, 1))
    unvisited = np.ones((runs, n))
    tours = np.zeros((runs, n), np.intp)
    prefix = np.zeros(runs)
    for step in range(1, n):
        last = tours[:, step - 1]
        unvisited[every, last] = 0
        row = weights[last]
        entering -= row
        later = np.einsum("ij,ij->i", entering, unvisited)
        shares = (n - step - 1) * (prefix[:, None] + row) + (later[:, None] - entering)
        running = (shares * unvisited if step < n - 1 else unvisited).cumsum(axis=1)
        tours[:, step] = (running > rng.random((runs, 1)) * running[:, -1:]).argmax(axis=1)
        prefix += row[every, tours[:, step]]
    return tours


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def samplers(n: int = 443, device: str = "cpu", threads: int = 2) -> None:
    """Time whole `solve` calls of a second each, as medians of five."""
    print_header(device)
    costs = generate("crane", n, 0)
    draw = partial(numpy_sampler, costs, 128, np.random.default_rng(0))
    baseline = 128 / median(seconds_of(draw) for _ in range(REPEATS))
    print_columns(
        "sampler", "tours a second", "times NumPy", f"{threads} threads", "times one thread"
    )
    print_row("NumPy, 128 runs a batch", f"{baseline:,.0f}", 1, "", "")
    sample = partial(gpu_atsp.solve, costs, method="sample", device=device)
    for name in ("class-sums", "arc-first"):
        rates: dict[int, list[float]] = {1: [], threads: []}
        for count in (1, threads) * REPEATS:
            result = sample(sampler=name, runs=1 << 60, time_limit=1, threads=count)
            rates[count].append(result.runs / result.seconds)
        one = median(rates[1])
        several = median(rates[threads])
        print_row(
            name, f"{one:,.0f}", f"{one / baseline:,.0f}", f"{several:,.0f}", f"{several / one:.2f}"
        )
    for runs in (10**6, 10**7):
        peak = peak_bytes(partial(sample, sampler="arc-first", runs=runs))
        print(f"Peak host memory for {runs:,} runs: {peak / 1e6:.1f} MB")


def reading(n: int = 5000) -> None:
    """Time the reading of text matrices, against `numpy.loadtxt` on the same numbers."""
    print_header()
    costs = generate("uniform", n, 0)
    tsplib = f"DIMENSION: {n}\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    kinds = {
        "whole numbers, spaces": (costs, "%d", " ", ""),
        "decimals, commas": (costs / 100, "%.2f", ",", ""),
        "TSPLIB": (costs, "%d", " ", tsplib),
    }
    print_columns("file", "seconds", "times loadtxt", "peak memory / array")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix")
        for name, (values, form, delimiter, header) in kinds.items():
            np.savetxt(path, values, form, delimiter, header=header, comments="")
            load = partial(np.loadtxt, path, delimiter=delimiter, skiprows=3 if header else 0)
            our_seconds = seconds_of(partial(gpu_atsp.read, path))
            peer = seconds_of(load)
            peak = peak_bytes(partial(gpu_atsp.read, path))
            print_row(
                name,
                f"{our_seconds:.2f}",
                f"{our_seconds / peer:.2f}",
                f"{peak / costs.nbytes:.2f}",
            )
