"""Runs fixed jobs with this Python and with another, and fails if their tours differ.

`python scripts/tools/compare_builds.py [--rounds N] COMMAND…`, where the command starts a Python
that has another build of gpu-atsp. It also prints how long that takes, against this one.
"""

import argparse
import hashlib
import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import gpu_atsp


def jobs() -> dict[str, Callable[[], Any]]:
    """Returns one for each engine. Their budgets do not depend on the clock."""
    rng = np.random.default_rng(0)
    places = rng.integers(0, 10_000, (8000, 2))
    roads = abs(places[:600, None] - places[:600]).sum(axis=2) + rng.integers(0, 99, (600, 600))
    stack = np.array([roads[at : at + 50, at : at + 50] for at in range(300)])
    opens = np.append(0, roads.diagonal(1)[:99].cumsum()).tolist()
    windows = {stop: (opens[stop] - 10**5, opens[stop] + 10**5) for stop in range(1, 100)}
    prizes = dict(enumerate(rng.integers(1, 100, 100).tolist()))
    fixed: dict[str, Any] = {"seed": 1, "threads": 1, "device": "cpu"}
    solve = partial(gpu_atsp.solve, **fixed)
    search = partial(solve, bound="none")
    ruled = partial(search, roads[:100, :100])
    budget = gpu_atsp.Rules(prizes=prizes, limit=50_000)
    return {
        "class-sums": partial(solve, roads[:400, :400], method="sample", runs=20_000),
        "arc-first": partial(solve, roads, method="sample", sampler="arc-first", runs=300_000),
        "search": partial(search, roads, generations=150, population=200),
        "symmetric floats": partial(search, gpu_atsp.points(places[:600]), generations=100),
        "regions": partial(search, gpu_atsp.points(places), method="regions", generations=24),
        "proof": partial(solve, roads[:110, :110], prove=True),
        "windows": partial(ruled, rules=gpu_atsp.Rules(windows=windows), generations=40),
        "prizes": partial(ruled, rules=budget, generations=120),
        "stack": partial(gpu_atsp.solve_batch, stack, **fixed),
    }


def run_jobs() -> dict[str, tuple[str, float]]:
    found = {}
    for name, job in jobs().items():
        started = perf_counter()
        result = job()
        tours = result.tours.tolist() if name == "stack" else [result.tour, result.cost]
        # Which of the optimal tours a proof ends on is up to the LP solver's rounding.
        told = [result.cost, result.optimal] if name == "proof" else tours
        found[name] = hashlib.sha256(repr(told).encode()).hexdigest(), perf_counter() - started
    return found


def compare(other: list[str], rounds: int) -> bool:
    def run(python: list[str]) -> dict[str, tuple[str, float]]:
        printed = subprocess.check_output([*python, __file__], stdin=subprocess.DEVNULL)
        return dict(json.loads(printed))

    ours, theirs = zip(*((run([sys.executable]), run(other)) for _ in range(rounds)), strict=True)
    alike = {name: len({each[name][0] for each in ours + theirs}) == 1 for name in ours[0]}
    print(f"{'job':18}{'tours':11}{'seconds here':14}time there / here")
    for name, is_alike in alike.items():
        here, there = (min(each[name][1] for each in side) for side in (ours, theirs))
        print(f"{name:18}{'same' if is_alike else 'DIFFERENT':11}{here:<14.2f}{there / here:.2f}")
    return all(alike.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1, help="of which the quickest counts")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    asked = parser.parse_args()
    if not asked.command:
        print(json.dumps(run_jobs()))
    elif not compare(asked.command, asked.rounds):
        sys.exit(1)


if __name__ == "__main__":
    main()
