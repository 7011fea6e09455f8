"""This module holds what the benchmarks share: pricing, timing, and the report's header."""

import math
import sys
from collections.abc import Callable
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from time import perf_counter
from typing import Any

import numpy as np

from gpu_atsp._cli.checkup.diagnosis import describe_machine


def shuffled(costs: Any, seed: int) -> Any:
    order = np.random.default_rng(seed).permutation(len(costs))
    return costs[np.ix_(order, order)]


def price(costs: Any, tour: list[int] | None) -> float:
    """Returns a tour's cost, which is infinite for no tour.

    Every solver's tour is priced here, in the original costs.
    """
    if tour is None:
        return math.inf
    assert sorted(tour) == list(range(len(costs)))
    return round(math.fsum(costs[tour, np.roll(tour, -1)].tolist()), 6)


def percent_above(cost: float, value: float) -> float:
    return 100 * (cost - value) / value


def seconds_of(work: Callable[[], object]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started


def print_header(device: str = "cpu") -> None:
    facts = {"command": " ".join(sys.argv), "date": str(date.today()), **describe_machine()}
    for package in ("elkai", "ortools", "pyvrp"):
        try:
            facts[package] = version(package)
        except PackageNotFoundError:
            continue
    if device != "cpu":
        from gpu_atsp._devices.gpu import cuda

        index = int(device.partition(":")[2] or 0)
        facts |= {**cuda.versions(), device: cuda.CudaDevice(index, 1).describe()}
    print(*(f"{name}: {value}" for name, value in facts.items()), sep="\n", flush=True)


def print_row(*cells: object) -> None:
    """Prints a row in Markdown, and at once, since a row can take minutes."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_columns(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))
