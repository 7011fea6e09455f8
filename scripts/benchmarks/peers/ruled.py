"""This module runs the peers on problems with rules. Each takes an Instance in whole numbers."""

import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from gpu_atsp import Instance, Rules
from gpu_atsp._model.ruled.constrained import ConstrainedModel
from gpu_atsp._model.ruled.reductions import Surcharged
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import make_problem

from .plain import Run, lkh

_NO_DEADLINE = 10**9


def _rules(instance: Instance) -> Any:
    return instance.rules or Rules()


def lkh_reduced(instance: Instance, seed: int, limit: float | None) -> Run:
    """Runs LKH through Noon and Bean's matrix, with the surcharge cut down to what 32
    bits allow.
    """
    model = ConstrainedModel(make_problem(instance, Settings()))
    reduction = Surcharged(model, model.with_ends_fixed())
    matrix = reduction.matrix.astype(np.int64)
    step = reduction.surcharge
    surcharge = min(step, 4 * int(np.percentile(model.matrix, 99)))
    matrix = np.where(
        matrix < reduction.forbidden, matrix % step + matrix // step * surcharge, 8 * surcharge
    )
    np.fill_diagonal(matrix, 0)
    more: dict[str, Any] = {"MAX_CANDIDATES": 12, "SUBGRADIENT": "NO", "PRECISION": 10}
    run = lkh(matrix, seed, limit, **more)
    return run._replace(tour=reduction.order_of(np.array(run.tour)).tolist())


def lkh_two_ended(instance: Instance, seed: int) -> Run:
    """Runs LKH on reversible strokes as a symmetric problem with fixed edges, which suits LKH far
    better.
    """
    count = instance.n // 2
    ends = np.roll(instance.costs, count, axis=0)
    rows = "\n".join(" ".join(map(str, row)) for row in ends.tolist())
    fixed = "".join(f"{stroke} {stroke + count}\n" for stroke in range(1, count + 1))
    problem = (
        f"TYPE : TSP\nDIMENSION : {instance.n}\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : "
        f"FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{rows}\nFIXED_EDGES_SECTION\n{fixed}-1\nEOF\n"
    )
    tour, seconds = _lkh_on_file(problem, f"SEED = {seed + 1}\n")
    first = 0 if abs(tour[0] - tour[1]) == count else 1
    return Run(tour[first::2], seconds)


def lkh_ordered(instance: Instance, seed: int, limit: float) -> Run:
    """Runs LKH on an SOP or a TSPTW."""
    rules = _rules(instance)
    costs = instance.costs.copy()
    n = instance.n
    if rules.windows:
        sides = (rules.windows.get(stop, (0, _NO_DEADLINE)) for stop in range(n))
        lines = "".join(f"{stop} {a} {b}\n" for stop, (a, b) in enumerate(sides, 1))
        kind = "TSPTW"
        size = ""
        rest = f"TIME_WINDOW_SECTION\n{lines}DEPOT_SECTION\n1\n-1\n"
    else:
        after = np.zeros((n, n), bool)
        after[tuple(np.array(rules.before).T[::-1])] = True
        for via in range(n):
            after[after[:, via]] |= after[via]
        costs[after] = -1
        kind = "SOP"
        size = f"{n}\n"
        rest = ""
    rows = "\n".join(" ".join(map(str, row)) for row in costs.tolist())
    problem = (
        f"TYPE : {kind}\nDIMENSION : {n}\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : "
        f"FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{size}{rows}\n{rest}EOF\n"
    )
    settings = (
        f"SPECIAL\nSEED = {seed + 1}\nTIME_LIMIT = {limit}\nMAX_TRIALS = {10**9}\nPRECISION = 1\n"
    )
    tour, seconds = _lkh_on_file(problem, settings)
    return Run(tour or None, seconds)


def _lkh_on_file(problem: str, settings: str) -> tuple[list[int], float]:
    from elkai import _elkai

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "problem")).write_text(problem)
        started = perf_counter()
        tour = _elkai.solve_problem(
            f"PROBLEM_FILE = {path}\nRUNS = 1\nTRACE_LEVEL = 0\n{settings}", ""
        )
    return [stop - 1 for stop in tour], perf_counter() - started


def _with_depot(instance: Instance) -> tuple[Any, int]:
    """Returns the costs with a depot.

    The peers need a depot: a stop that every tour has, or else any of the smallest group.
    """
    rules = _rules(instance)
    grouped = {stop for group in rules.one_of if len(group) > 1 for stop in group}
    sure = [
        stop for stop in range(instance.n) if stop not in grouped and stop not in rules.optional
    ]
    depot = sure[0] if sure else min(rules.one_of, key=len)[0]
    costs = instance.costs.copy()
    np.fill_diagonal(costs, 0)
    for zone in rules.zones:
        inside = np.isin(np.arange(instance.n), zone)
        costs[np.ix_(~inside, inside)] += 4 * instance.costs.max()
    return costs.clip(0), depot


def _greedy_in_order(costs: Any, before: Any, first: Any, last: Any) -> list[int]:
    """Returns the stops between the ends, each the nearest that waits for no other."""
    waits = np.zeros(costs.shape, bool)
    waits[tuple(np.array(before).T)] = True
    left = ~np.isin(np.arange(len(costs)), (first, last))
    route = [first]
    while left.any():
        ready = np.flatnonzero(left & ~waits[left].any(axis=0))
        route.append(int(ready[costs[route[-1], ready].argmin()]))
        left[route[-1]] = False
    return route[1:]


def or_tools_ruled(instance: Instance, seed: int, limit: float) -> Run:
    """Runs OR-Tools' guided local search, which has no seed."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    rules = _rules(instance)
    (costs, depot) = _with_depot(instance)
    n = instance.n
    started = perf_counter()
    first, last = instance.path or (depot, depot)
    manager = pywrapcp.RoutingIndexManager(n, 1, [first], [last])
    model = pywrapcp.RoutingModel(manager)
    index = manager.NodeToIndex
    arcs = model.RegisterTransitMatrix(costs.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(arcs)
    for group in rules.one_of:
        if others := [index(stop) for stop in group if stop != depot]:
            model.AddDisjunction(others, 0 if depot in group else 10**12)
            for other in others if depot in group else ():
                model.ActiveVar(other).SetValue(0)
    for stop, penalty in rules.optional.items():
        model.AddDisjunction([index(stop)], penalty)
    if rules.windows:
        model.AddDimension(arcs, _NO_DEADLINE * 100, _NO_DEADLINE * 100, False, "time")
        for stop, window in rules.windows.items():
            for at in (model.Start(0), model.End(0)) if stop == depot else (index(stop),):
                model.GetDimensionOrDie("time").CumulVar(at).SetRange(*window)
    if rules.before:
        model.AddConstantDimension(1, n, True, "place")
        place = model.GetDimensionOrDie("place").CumulVar
        for one, other in rules.before:
            if one != first and other != last:
                model.solver().Add(place(index(one)) < place(index(other)))
    search = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = (
        strategies.LOCAL_CHEAPEST_INSERTION if rules.windows else strategies.PATH_CHEAPEST_ARC
    )
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(int(1000 * limit))
    if rules.before:  # its own first strategies seldom find an order in time
        model.CloseModelWithParameters(search)
        route = [index(stop) for stop in _greedy_in_order(costs, rules.before, first, last)]
        assignment = model.ReadAssignmentFromRoutes([route], True)
        solution = assignment and (
            model.SolveFromAssignmentWithParameters(assignment, search) or assignment
        )
    else:
        solution = model.SolveWithParameters(search)
    if solution is None:
        return Run(None, perf_counter() - started)
    tour = []
    at = model.Start(0)
    while not model.IsEnd(at):
        tour.append(manager.IndexToNode(at))
        at = solution.Value(model.NextVar(at))
    return Run(tour + ([last] if first != last else []), perf_counter() - started)


def pyvrp_ruled(instance: Instance, seed: int, limit: float) -> Run:
    """It knows no precedences."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    rules = _rules(instance)
    (costs, depot) = _with_depot(instance)
    barred = next((group for group in rules.one_of if depot in group), [depot])
    stops = [stop for stop in range(instance.n) if stop not in barred]
    groups = [group for group in rules.one_of if group is not barred and len(group) > 1]
    group_of = {stop: number for number, group in enumerate(groups) for stop in group}

    def window(stop: int) -> dict[str, int]:
        return dict(zip(("tw_early", "tw_late"), rules.windows.get(stop, ()), strict=False))

    clients = [
        pyvrp.Client(
            stop,
            prize=rules.optional.get(stop, 0),
            group=group_of.get(stop),
            required=stop not in rules.optional and stop not in group_of,
            **window(stop),
        )
        for stop in stops
    ]
    started = perf_counter()
    places = [pyvrp.Location(0, 0) for _ in range(instance.n)]
    problem = pyvrp.ProblemData(
        places,
        clients,
        [pyvrp.Depot(depot, **window(depot))],
        [pyvrp.VehicleType(**window(depot))],
        [costs],
        [costs],
        [pyvrp.ClientGroup([stops.index(stop) for stop in group]) for group in groups],
    )
    best = pyvrp.solve(problem, MaxRuntime(limit), seed, collect_stats=False).best
    visits = [
        stops[step.idx] for route in best.routes() for step in route.schedule() if step.is_client()
    ]
    return Run([depot, *visits] if best.is_feasible() else None, perf_counter() - started)
