"""This module runs OR-Tools and PyVRP on several closed routes from stop 0.

Each returns the routes, in which the start stands for a reload, or None.
"""

from typing import Any

import numpy as np

from gpu_atsp import Instance, Rules

_SCALE = 100
_FOR_EVER = 10**12
# The longest route weighs so many times what all the legs do.
_WEIGHT_OF_LONGEST = 100

Routes = list[list[int]] | None


def _whole_costs(instance: Instance) -> Any:
    costs = instance.costs * (1 - np.eye(instance.n, dtype=int))
    return (costs if (costs % 1 == 0).all() else (_SCALE * costs).round()).astype(np.int64)


def or_tools_routes(instance: Instance, objective: str, seed: int, limit: float) -> Routes:
    """Runs guided local search, for loads or for the longest route."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    rules = instance.rules or Rules()
    manager = pywrapcp.RoutingIndexManager(instance.n, rules.vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    arcs = model.RegisterTransitMatrix(_whole_costs(instance).tolist())
    model.SetArcCostEvaluatorOfAllVehicles(arcs)
    if objective == "longest":
        model.AddDimension(arcs, 0, _FOR_EVER, True, "way")
        model.GetDimensionOrDie("way").SetGlobalSpanCostCoefficient(_WEIGHT_OF_LONGEST)
    if rules.capacity is not None:
        loads = [rules.deliveries.get(stop, 0) for stop in range(instance.n)]
        model.AddDimension(model.RegisterUnaryTransitVector(loads), 0, rules.capacity, True, "load")
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.local_search_metaheuristic = guided
    search.time_limit.FromMilliseconds(int(1000 * limit))
    if (solution := model.SolveWithParameters(search)) is None:
        return None
    routes: list[list[int]] = []
    for at in map(model.Start, range(rules.vehicles or 1)):
        routes.append([])
        while not model.IsEnd(at):
            routes[-1].append(manager.IndexToNode(at))
            at = solution.Value(model.NextVar(at))
    return [route for route in routes if len(route) > 1]


def pyvrp_routes(instance: Instance, objective: str, seed: int, limit: float) -> Routes:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    rules = instance.rules or Rules()
    costs = _whole_costs(instance)

    def window(stop: int) -> dict[str, int]:
        return dict(zip(("tw_early", "tw_late"), rules.windows.get(stop, ()), strict=False))

    clients = [
        pyvrp.Client(x, [rules.deliveries.get(x, 0)], [0], rules.service.get(x, 0), **window(x))
        for x in range(1, instance.n)
    ]
    # Its depots charge their service at each departure, so reloads have one of their own.
    depots = [pyvrp.Depot(0, **window(0))]
    reloads: dict[str, Any] = {}
    if rules.reload is not None:
        depots.append(pyvrp.Depot(0, service_duration=int(rules.reload), **window(0)))
        reloads["reload_depots"] = [1]
    vans = pyvrp.VehicleType(rules.vehicles or 1, capacity=[rules.capacity], **window(0), **reloads)
    places = [pyvrp.Location(0, 0) for _ in range(instance.n)]
    problem = pyvrp.ProblemData(places, clients, depots, [vans], [costs], [costs])
    best = pyvrp.solve(problem, MaxRuntime(limit), seed, collect_stats=False).best
    return [
        [0 if step.is_depot() else step.idx + 1 for step in list(route.schedule())[:-1]]
        for route in best.routes()
    ]
