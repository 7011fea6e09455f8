"""This module runs OR-Tools and PyVRP on a day's limits.

Each takes whole numbers, and a closed tour from stop 0.
"""

from time import perf_counter
from typing import Any

import numpy as np

from gpu_atsp import Instance, Rules

from .plain import Run

_FOR_EVER = 10**12


def _parts(instance: Instance) -> tuple[Any, Any, Any, int]:
    """Returns the rules, the costs, the times with service, and a price that puts a prize above
    costs.
    """
    rules = instance.rules or Rules()
    costs = instance.costs.copy()
    np.fill_diagonal(costs, 0)
    service = np.array([rules.service.get(stop, 0) for stop in range(instance.n)])
    longest = rules.limit or rules.windows.get(0, (0, 0))[1]
    return rules, costs, costs + service[:, None], int(longest or 0) + 1


def or_tools_day(instance: Instance, objective: str, seed: int, limit: float) -> Run:
    """Runs OR-Tools' guided local search, which has no seed."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    (rules, costs, times, step) = _parts(instance)
    n = instance.n
    started = perf_counter()
    manager = pywrapcp.RoutingIndexManager(n, 1, 0)
    model = pywrapcp.RoutingModel(manager)
    index = manager.NodeToIndex
    arcs = model.RegisterTransitMatrix(costs.tolist())
    if objective == "cost":
        model.SetArcCostEvaluatorOfAllVehicles(arcs)
    for stop in rules.prizes.keys() - {0}:
        model.AddDisjunction([index(stop)], int(rules.prizes[stop] * step))
    model.AddDimension(arcs, 0, rules.limit or _FOR_EVER, True, "way")
    if rules.windows:
        transit = model.RegisterTransitMatrix(times.tolist())
        model.AddDimension(transit, _FOR_EVER, _FOR_EVER, True, "time")
        clock = model.GetDimensionOrDie("time")
        clock.SetSpanCostCoefficientForAllVehicles(1 if objective == "finish" else 0)
        for stop, (opens, closes) in rules.windows.items():
            at = index(stop) if stop else model.End(0)
            clock.CumulVar(at).SetRange(opens, _FOR_EVER if stop in rules.late else closes)
            if stop in rules.late:
                clock.SetCumulVarSoftUpperBound(at, closes, rules.late[stop])
    way = model.GetDimensionOrDie("way").CumulVar
    dropped = [0] * n
    taken = [0] * n
    for first, second, *load in rules.pairs:
        model.AddPickupAndDelivery(index(first), index(second))
        model.solver().Add(way(index(first)) <= way(index(second)))
        taken[first] = sum(load)
        dropped[second] = sum(load)
    if rules.capacity is not None:
        changes = [
            taken[i] + rules.pickups.get(i, 0) - dropped[i] - rules.deliveries.get(i, 0)
            for i in range(n)
        ]
        model.AddDimension(
            model.RegisterUnaryTransitVector(changes), 0, rules.capacity, False, "load"
        )
        model.GetDimensionOrDie("load").CumulVar(model.Start(0)).SetValue(
            sum(rules.deliveries.values())
        )
    search = pywrapcp.DefaultRoutingSearchParameters()
    enums = routing_enums_pb2
    is_ordered = rules.windows or rules.pairs
    first_strategy = "LOCAL_CHEAPEST_INSERTION" if is_ordered else "PATH_CHEAPEST_ARC"
    search.first_solution_strategy = getattr(enums.FirstSolutionStrategy, first_strategy)
    search.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(int(1000 * limit))
    if (solution := model.SolveWithParameters(search)) is None:
        return Run(None, perf_counter() - started)
    tour = []
    at = model.Start(0)
    while not model.IsEnd(at):
        tour.append(manager.IndexToNode(at))
        at = solution.Value(model.NextVar(at))
    return Run(tour, perf_counter() - started)


def pyvrp_day(instance: Instance, objective: str, seed: int, limit: float) -> Run:
    """It cannot pay for lateness, so its windows are hard, and its best try counts as it is."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    (rules, costs, _, step) = _parts(instance)
    started = perf_counter()
    paired = [stop for pair in rules.pairs for stop in pair[:2]]
    stops = sorted(set(range(1, instance.n)) - set(paired))
    is_laden = rules.capacity is not None

    def window(stop: int) -> dict[str, int]:
        return dict(zip(("tw_early", "tw_late"), rules.windows.get(stop, ()), strict=False))

    # Its penalties are bounded, so a prize may be worth only some legs.
    worth = 10 * step // max(1, int(sum(rules.prizes.values())) // 4) + 1
    clients = [
        pyvrp.Client(
            stop,
            [rules.deliveries.get(stop, 0)] if is_laden else [],
            [rules.pickups.get(stop, 0)] if is_laden else [],
            rules.service.get(stop, 0),
            prize=int(worth * rules.prizes.get(stop, 0)),
            required=stop not in rules.prizes,
            **window(stop),
        )
        for stop in stops
    ]
    shipments = [
        pyvrp.Shipment(a, b, amount=load if is_laden else []) for a, b, *load in rules.pairs
    ]
    vehicle_options: dict[str, Any] = {"max_distance": rules.limit} if rules.limit else {}
    if objective == "finish":
        vehicle_options |= {"unit_distance_cost": 0, "unit_duration_cost": 1, "start_late": 0}
    vehicle = pyvrp.VehicleType(
        capacity=[rules.capacity] if is_laden else [], **window(0), **vehicle_options
    )
    places = [pyvrp.Location(0, 0) for _ in range(instance.n)]
    problem = pyvrp.ProblemData(
        places,
        clients,
        [pyvrp.Depot(0, **window(0))],
        [vehicle],
        [costs],
        [costs],
        shipments=shipments,
    )
    best = pyvrp.solve(problem, MaxRuntime(limit), seed, collect_stats=False).best
    steps = [step for route in best.routes() for step in route.schedule() if not step.is_depot()]
    tour = [stops[x.idx] if x.is_client() else paired[2 * x.idx + x.is_delivery()] for x in steps]
    return Run([0, *tour], perf_counter() - started)
