"""This module measures quality under rules beside LKH, OR-Tools and PyVRP, on one thread each."""

import math
import resource
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

import gpu_atsp
from gpu_atsp import Instance, Rules
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import make_problem

from ..instances import rule_families
from ..instances.published import known_instances, road_costs
from ..peers import plain as peers
from ..peers import ruled as rule_peers
from ..report import percent_above, print_columns, print_header, print_row

SOLVERS = ("gpu-atsp", "LKH", "OR-Tools", "PyVRP")
# The peers take whole numbers, so decimals are scaled by this.
_SCALE = 10_000
_EXTRA_PATIENCE = 20


def price(instance: Instance, tour: list[int] | None) -> float:
    """Returns a tour's cost, which is infinite for no tour, or one that breaks a rule."""
    problem = make_problem(instance, Settings())
    score = problem.score(problem.from_its_start(np.array(tour or [], int)))
    return math.inf if score is None else float(score[-1])


def in_whole_numbers(instance: Instance) -> Instance:
    if instance.costs.dtype.kind != "f" or instance.rules is None:
        return instance
    windows: Any = instance.rules.windows
    scaled = {stop: (round(a * _SCALE), round(b * _SCALE)) for stop, (a, b) in windows.items()}
    costs = np.ceil(instance.costs * _SCALE - 1e-6).astype(np.int64)
    return replace(instance, costs=costs, rules=Rules(windows=scaled))


def _ours(instance: Instance, seed: int, limit: float) -> peers.Run:
    try:
        result = gpu_atsp.solve(instance, time_limit=limit, seed=seed, device="cpu", threads=1)
    except gpu_atsp.NoTourError:
        return peers.Run(None, limit)
    return peers.Run(result.tour, result.seconds)


def costs_by_solver(
    instance: Instance, seeds: int, peer_seeds: int, limit: float, jobs: int
) -> list[list[float]]:
    rules = instance.rules or Rules()
    lkh: Any = rule_peers.lkh_ordered if rules.before or rules.windows else rule_peers.lkh_reduced
    whole = in_whole_numbers(instance)
    entrants: list[tuple[Callable[..., peers.Run], Instance, int]] = [
        (_ours, instance, seeds),
        (lkh, whole, peer_seeds),
        (rule_peers.or_tools_ruled, whole, peer_seeds),
        (rule_peers.pyvrp_ruled, whole, 0 if rules.before else peer_seeds),
    ]
    with ThreadPoolExecutor(jobs) as pool:
        runs = [
            [
                pool.submit(peers.isolated, limit + _EXTRA_PATIENCE, solver, problem, seed, limit)
                for seed in range(count)
            ]
            for solver, problem, count in entrants
        ]
    return [[price(instance, run.result().tour) for run in solver_runs] for solver_runs in runs]


def _cell(gaps: list[float]) -> str:
    return "" if not gaps else "no route" if math.inf in gaps else f"{fmean(gaps):.3f}"


def published(
    match: str = "sop/|tsptw/|gtsp/",
    seeds: int = 3,
    peer_seeds: int = 1,
    limit: float = 3,
    jobs: int = 1,
) -> None:
    """Print the percent above the best known values."""
    print_header()
    print_columns("instance", "n", *SOLVERS)
    folders: dict[str, list[list[list[float]]]] = {}
    for known in known_instances(match):
        costs = costs_by_solver(known.read(), seeds, peer_seeds, limit, jobs)
        gaps = [
            [percent_above(cost, known.value) for cost in solver_costs] for solver_costs in costs
        ]
        folders.setdefault(known.collection, []).append(gaps)
        print_row(known.name, known.n, *map(_cell, gaps))
    print_columns(
        "collection", "solver", "mean % where there is a route", "at the value", "no route"
    )
    for folder, instances in folders.items():
        for solver, by_instance in zip(SOLVERS, zip(*instances, strict=True), strict=True):
            if found := [fmean(gaps) for gaps in by_instance if gaps and math.inf not in gaps]:
                hits = sum(gap < 1e-5 for gap in found)
                print_row(
                    folder,
                    solver,
                    f"{fmean(found):.3f}",
                    f"{hits} of {len(by_instance)}",
                    len(by_instance) - len(found),
                )


def generated(seeds: int = 3, peer_seeds: int = 1, limit: float = 3, jobs: int = 1) -> None:
    """Print the percent above the best of all runs."""
    print_header()
    costs = np.rint(road_costs()).astype(np.int64)
    instances = {
        "200 road stops, half optional": rule_families.half_optional(costs, 200, 0),
        "500 road stops, half optional": rule_families.half_optional(costs, 500, 0),
        "500 road stops in 25 zones": rule_families.zoned(costs, 500, 25, 0),
        "300 reversible strokes": rule_families.strokes(300, 0),
    }
    for known in known_instances("tsplib/rbg(358|443)"):
        instances[f"{known.name} in groups"] = rule_families.far_apart_groups(known.read().costs)
    for n, percent in ((200, 1), (700, 1), (300, 15), (700, 15), (700, 60)):
        instances[f"{n} stops, {percent}% of pairs ordered"] = rule_families.ordered(
            n, percent / 100, 0
        )
    print_columns("instance", "best", *SOLVERS)
    for name, instance in instances.items():
        found = costs_by_solver(instance, seeds, peer_seeds, limit, jobs)
        best = min(cost for solver_costs in found for cost in solver_costs)
        print_row(
            name,
            f"{best:.0f}",
            *(_cell([percent_above(x, best) for x in solver_costs]) for solver_costs in found),
        )


def strokes(count: int = 300, instances: int = 6) -> None:
    """Print our time to the cost of one default run of LKH."""
    print_header()
    print_columns("seed", "LKH's cost", "LKH s", "gpu-atsp s", "share")
    for seed in range(instances):
        instance = rule_families.strokes(count, seed)
        run = peers.isolated(60, rule_peers.lkh_two_ended, instance, seed)
        target = price(instance, run.tour)
        result = gpu_atsp.solve(instance, target=target, seed=seed, device="cpu", threads=1)
        seconds = result.seconds if result.cost <= target else math.inf
        print_row(
            seed, target, f"{run.seconds:.2f}", f"{seconds:.2f}", f"{seconds / run.seconds:.2f}"
        )


def windows(n: int = 2000, width: int = 1000) -> None:
    """Print the time and memory of a default solve."""
    print_header()
    result = gpu_atsp.solve(rule_families.windowed(n, width, 0), seed=0, device="cpu")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print_columns("n", "cost", "certified gap %", "first route s", "seconds", "peak MB")
    first = result.history[0][0]
    print_row(
        n, result.cost, f"{result.gap:.1f}", f"{first:.1f}", f"{result.seconds:.1f}", f"{peak:.0f}"
    )
