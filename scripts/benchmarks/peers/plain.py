"""This module runs the peers on plain matrices. Each run gets a process of its own.

A run's time is that of the peer's library calls alone: starting the process and importing are
left out, as is writing LKH's problem text.
"""

import multiprocessing
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..instances.families import Matrix

# LKH's default ascent can outlast a short time limit several times over. This one is quick.
QUICK_ASCENT = {"INITIAL_PERIOD": 100}


class Run(NamedTuple):
    tour: list[int] | None
    seconds: float
    proved: bool = False


def isolated(patience: float, peer: Callable[..., Run], *arguments: Any, **options: Any) -> Run:
    """Runs a peer in its own process.

    There is no tour if the peer has not returned after `patience` seconds, or has crashed.
    """
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(peer, arguments, options).get(patience)
        except multiprocessing.TimeoutError:
            return Run(None, patience)


def for_peers(costs: Any) -> Matrix:
    """Returns whole numbers that fit 32 bits with room to spare.

    Whole costs below 10^7 are unchanged.
    """
    costs = np.array(costs, float)
    np.fill_diagonal(costs, 0)
    usable = costs < 1e7
    factor = 1.0
    while (
        costs[usable].max() * factor < 1e6
        and (abs(np.rint(costs * factor) - costs * factor)[usable] > 1e-6).any()
    ):
        factor *= 10
    return np.asarray(np.where(usable, np.rint(costs * factor), 10**7), np.int64)


def lkh(
    costs: Matrix, seed: int, limit: float | None, optimum: float | None = None, **more: Any
) -> Run:
    """Makes one run of LKH.

    With a limit it goes on until that, or until the optimum; LKH's own clock starts only after its
    preprocessing, so it gets more time than we do.
    """
    from elkai import _elkai

    # Its costs times PRECISION must fit 32 bits.
    precision = int(np.clip(10**8 // max(1, costs.max()), 1, 100))
    parameters: dict[str, float] = {"RUNS": 1, "SEED": seed + 1, "PRECISION": precision, **more}
    if limit is not None:
        parameters |= {"TIME_LIMIT": limit, "MAX_TRIALS": 10**9}
    if optimum is not None:
        parameters["OPTIMUM"] = int(optimum)
    settings = "".join(f"{name} = {value}\n" for name, value in parameters.items())
    rows = "\n".join(" ".join(map(str, row.tolist())) for row in costs)
    problem = (
        f"TYPE : ATSP\nDIMENSION : {len(costs)}\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
        f"EDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{rows}\n"
    )
    started = perf_counter()
    tour = _elkai.solve_problem(f"PROBLEM_FILE = :stdin:\n{settings}", problem)
    return Run([stop - 1 for stop in tour], perf_counter() - started)


def or_tools(costs: Matrix, limit: float, optimum: float | None = None) -> Run:
    """Runs OR-Tools' guided local search, with the matrix on the C++ side."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    rows = costs.tolist()
    started = perf_counter()
    manager = pywrapcp.RoutingIndexManager(len(costs), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(rows))

    def stop_at_optimum() -> None:
        if optimum is not None and model.CostVar().Max() <= optimum:
            model.solver().FinishCurrentSearch()

    model.AddAtSolutionCallback(stop_at_optimum)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(int(1000 * limit))
    solution = model.SolveWithParameters(search)
    seconds = perf_counter() - started
    if solution is None:
        return Run(None, seconds)
    tour = []
    index = model.Start(0)
    while not model.IsEnd(index):
        tour.append(manager.IndexToNode(index))
        index = solution.Value(model.NextVar(index))
    return Run(tour, seconds)


def cp_sat(costs: Matrix, limit: float, workers: int) -> Run:
    """Solves CP-SAT's circuit model. Building it in Python is not timed."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    n = len(costs)
    arcs = [(i, j, model.new_bool_var("")) for i in range(n) for j in range(n) if i != j]
    model.add_circuit(arcs)
    model.minimize(sum(int(costs[i, j]) * used for i, j, used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.num_workers = workers
    solver.parameters.linearization_level = 2  # turns on its subtour cuts
    started = perf_counter()
    status = solver.solve(model)
    seconds = perf_counter() - started
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Run(None, seconds)
    following = {i: j for i, j, used in arcs if solver.value(used)}
    tour = [0]
    while len(tour) < n:
        tour.append(following[tour[-1]])
    return Run(tour, seconds, status == cp_model.OPTIMAL)
