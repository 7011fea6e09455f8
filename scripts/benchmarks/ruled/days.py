"""This module measures quality under a day's limits beside OR-Tools and PyVRP, on one
thread each.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

import gpu_atsp
from gpu_atsp import Instance
from gpu_atsp._problem.settings import ObjectiveName, Settings
from gpu_atsp._problem.stating import make_problem

from ..instances import rule_families
from ..instances.published import known_instances
from ..peers import plain as peers
from ..peers.days import or_tools_day, pyvrp_day
from ..report import percent_above, print_columns, print_header, print_row

SOLVERS = ("gpu-atsp", "OR-Tools", "PyVRP")
_SCALE = 10_000
_EXTRA_PATIENCE = 20


def _in_whole_numbers(instance: Instance) -> Instance:
    if instance.costs.dtype.kind != "f" or (rules := instance.rules) is None:
        return instance
    windows = {
        stop: tuple(round(x * _SCALE) for x in window) for stop, window in rules.windows.items()
    }
    service = {stop: round(x * _SCALE) for stop, x in rules.service.items()}
    costs = np.ceil(instance.costs * _SCALE - 1e-6).astype(np.int64)
    return replace(instance, costs=costs, rules=replace(rules, windows=windows, service=service))


def _value(instance: Instance, objective: ObjectiveName, tour: list[int] | None) -> float:
    """Returns the cost, or minus the prize. Infinite for no tour, or one that breaks a rule."""
    problem = make_problem(instance, Settings(objective=objective))
    score = problem.score(np.array(tour or [], int))
    return math.inf if score is None else float(score[0])


def _ours(instance: Instance, objective: ObjectiveName, seed: int, limit: float) -> Any:
    options: dict[str, Any] = {"device": "cpu", "threads": 1, "objective": objective}
    return gpu_atsp.solve(instance, time_limit=limit, seed=seed, **options)


def _values(
    instance: Instance,
    objective: ObjectiveName,
    seeds: int,
    limit: float,
    jobs: int,
    with_peers: bool,
) -> tuple[list[float], str]:
    """Returns the mean of each solver, and how far our bound on the prize is above it."""
    entrants = [(_ours, instance, seed) for seed in range(seeds)]
    if with_peers:
        entrants += [(peer, _in_whole_numbers(instance), 0) for peer in (or_tools_day, pyvrp_day)]

    def run(entrant: Any) -> Any:
        solver, problem, seed = entrant
        return peers.isolated(limit + _EXTRA_PATIENCE, solver, problem, objective, seed, limit)

    with ThreadPoolExecutor(jobs) as pool:
        runs = list(pool.map(run, entrants))
    values = [_value(instance, objective, each.tour) for each in runs]
    slack = [100 * (x.prize_bound / x.prize - 1) for x in runs[:seeds] if getattr(x, "prize", None)]
    return [fmean(values[:seeds]), *values[seeds:]], f"{fmean(slack):.1f}" if slack else ""


def _cell(gap: float) -> str:
    return "no route" if gap == math.inf else f"{gap:.2f}"


def published(
    match: str = "orienteering|pairs/|makespan/",
    seeds: int = 1,
    limit: float = 5,
    jobs: int = 1,
    with_peers: bool = True,
) -> None:
    """Print the percent short of the best known values."""
    print_header()
    solvers = SOLVERS if with_peers else SOLVERS[:1]
    print_columns("instance", "n", *solvers, "prize bound % above ours")
    collections: dict[str, list[list[float]]] = {}
    for known in known_instances(match):
        objective: ObjectiveName = "finish" if known.collection == "makespan" else "cost"
        values, slack = _values(known.read(), objective, seeds, limit, jobs, with_peers)
        sign = -1 if "orienteering" in known.collection else 1
        gaps = [100 * (value - sign * known.value) / known.value for value in values]
        collections.setdefault(known.collection, []).append(gaps)
        print_row(known.name, known.n, *map(_cell, gaps), slack)
    print_columns(
        "collection", "solver", "mean % where there is a route", "at the value", "no route"
    )
    for collection, rows in collections.items():
        for solver, gaps in zip(solvers, map(list, zip(*rows, strict=True)), strict=True):
            found = [gap for gap in gaps if gap < math.inf]
            hits = f"{sum(gap < 1e-4 for gap in found)} of {len(gaps)}"
            print_row(
                collection, solver, _cell(fmean(found or [math.inf])), hits, len(gaps) - len(found)
            )


def generated(seeds: int = 1, limit: float = 5, jobs: int = 1) -> None:
    """Print the percent above the best of the solvers."""
    print_header()
    print_columns("instance", "best", *SOLVERS)
    for n in (100, 500):
        instances = {
            "soft windows": rule_families.soft_day(n, 1, 0.35),
            "soft windows, overbooked": rule_families.soft_day(n, 1, 0.5),
            "deliveries and pickups": rule_families.laden_day(n, 1, paired=False),
            "pairs in a small van": rule_families.laden_day(n, 1, paired=True),
        }
        for name, instance in instances.items():
            values, _ = _values(instance, "cost", seeds, limit, jobs, with_peers=True)
            gaps = (percent_above(value, min(values)) for value in values)
            print_row(f"{n} stops, {name}", f"{min(values):.0f}", *map(_cell, gaps))
