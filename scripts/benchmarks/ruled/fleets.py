"""This module measures several routes and due dates beside PyVRP and OR-Tools, on one thread."""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import fmean

import gpu_atsp
from gpu_atsp import Instance
from gpu_atsp._api.pipeline.given import order_of_routes
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import make_problem

from ..instances import fleets, rule_families
from ..instances.fleets import Task
from ..instances.published import known_instances
from ..peers.fleets import Routes, or_tools_routes, pyvrp_routes
from ..report import percent_above, print_columns, print_header, print_row

Solver = Callable[[Instance, str, int, float], Routes]


def _ours(instance: Instance, objective: str, seed: int, limit: float) -> Routes:
    options = {"objective": objective, "device": "cpu", "threads": 1}
    return gpu_atsp.solve(instance, seed=seed, time_limit=limit, **options).routes  # type: ignore[arg-type]


_SOLVERS: dict[str, Solver] = {
    "gpu-atsp": _ours,
    "PyVRP": pyvrp_routes,
    "OR-Tools": or_tools_routes,
}
# Each kind has its reader, its seconds, and the peers that can state it.
_KINDS = {
    "capacity": (fleets.capacity, 10, ("PyVRP", "OR-Tools")),
    "longest": (fleets.longest, 10, ("OR-Tools",)),
    "tardiness": (fleets.tardiness, 5, ()),
    "latency": (fleets.latency, 3, ()),
}


def _cost(solver: str, task: Task, seed: int, limit: float) -> float:
    """Every solver's routes are judged and priced here. Those that break a rule are infinite."""
    routes = _SOLVERS[solver](task.instance, task.options.get("objective", "cost"), seed, limit)
    problem = make_problem(task.instance, Settings(**task.options))
    score = problem.score(order_of_routes(problem, routes)[0]) if routes else None
    return math.inf if score is None else float(score[-1])


def _pool(jobs: int) -> ProcessPoolExecutor:
    """Each run has a new process, since OR-Tools and HiGHS cannot share one."""
    return ProcessPoolExecutor(jobs, get_context("spawn"), max_tasks_per_child=1)


def published(match: str = "", seed: int = 0, jobs: int = 1, with_peers: bool = True) -> None:
    """Print the percent above the best known values."""
    print_header()
    for kind, (read, limit, peers) in _KINDS.items():
        if not (known := list(known_instances(f"fleets-{kind}.*(?:{match})"))):
            continue
        solvers = ["gpu-atsp", *(peers if with_peers else ())]
        print_columns(f"{kind}, {limit} s", "n", *solvers)
        with _pool(jobs) as pool:
            runs = [
                [pool.submit(_cost, x, read(each.path), seed, limit) for x in solvers]
                for each in known
            ]
            gaps = []
            for each, row in zip(known, runs, strict=True):
                gaps.append([percent_above(run.result(), each.value) for run in row])
                print_row(each.name, each.n, *(f"{gap:.2f}" for gap in gaps[-1]))
        print_row("mean", "", *(f"{fmean(column):.2f}" for column in zip(*gaps, strict=True)))


def generated(seed: int = 0, limit: float = 5, jobs: int = 1) -> None:
    """Print the percent above PyVRP, for stops with windows in several days."""
    print_header()
    print_columns("stops", "days", "reloads", "PyVRP", "gpu-atsp, % above")
    sizes = [(n, days, x) for n, days in ((100, 3), (200, 6), (300, 10)) for x in (False, True)]
    gaps = []
    with _pool(jobs) as pool:
        runs = [
            [pool.submit(_cost, x, fleets.days(*size), seed, limit) for x in ("gpu-atsp", "PyVRP")]
            for size in sizes
        ]
        for (n, days, reloads), (ours, theirs) in zip(sizes, runs, strict=True):
            gaps.append(percent_above(ours.result(), theirs.result()))
            print_row(
                n, days, "yes" if reloads else "no", f"{theirs.result():.0f}", f"{gaps[-1]:.2f}"
            )
    print_row("mean", "", "", "", f"{fmean(gaps):.2f}")


def _large_fleet() -> tuple[float, float, float, float]:
    import resource

    result = gpu_atsp.solve(fleets.days(1001, 20, False).instance, time_limit=3, threads=1, seed=0)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return result.history[0][0], result.seconds, result.cost, megabytes


def limits(seeds: int = 4, jobs: int = 1) -> None:
    """Print the time and memory of a large fleet, and the spread of an overbooked day."""
    print_header()
    with _pool(jobs) as pool:
        large = pool.submit(_large_fleet)
        day = Task(rule_families.soft_day(500, 1), {})
        runs = [pool.submit(_cost, "gpu-atsp", day, seed, 5) for seed in range(seeds)]
        print_columns("1,000 stops in 20 vehicles: first routes, s", "all, s", "cost", "MB")
        print_row(*(f"{figure:.1f}" for figure in large.result()))
        costs = [run.result() for run in runs]
    print_columns("500 overbooked stops, 5 s: least", "most", "% apart")
    print_row(
        f"{min(costs):.0f}", f"{max(costs):.0f}", f"{percent_above(max(costs), min(costs)):.0f}"
    )
