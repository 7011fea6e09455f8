"""This module models several routes, reloads and breaks, as kernels/fleet takes them.

Its nodes are the visits, and then one each for the start, the end and a reload. Its numbers are
floats, with a hair of slack on each limit. A tour is simply an order of visits.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._common.exact import exactly
from .._common.limits import bands
from .._common.types import Array, Tick
from .._devices.native import host, struct
from .._problem.objective import Score
from .._problem.problem import Problem
from .._problem.replanning.underway import Underway
from .._problem.routes.route import HOME, NEXT_ROUTE, Route
from .._problem.rules.budgets import Limit
from .._problem.rules.groups import Groups
from .._problem.rules.loads import Loads
from .._problem.rules.order import Pairs, Precedences
from .._problem.rules.prizes import Penalties, Prizes
from .._problem.rules.rule import Need
from .._problem.travel.shortest import ShortestPaths
from .._problem.travel.straight import Travel
from .._problem.units.scaling import NEVER, MinusInfinity, Scale
from .model import Model

SLACK = 1e-13
"""A sum of floats is taken to keep a limit that it passes by less than this share."""
_FINEST_UNITS = 1 << 50
# A walk along a route (kernels/fleet/walk.h) adds up only its legs and its lateness.
_MISJUDGED_BY_WALKS = ("breaks", "has_gaps", "of_finish", "seeks_longest")
_UNSEEN_BY_WALKS = ("kinds", "has_order", "may_reload", "may_leave_late", "is_underway")


def _eased(limit: Any) -> float:
    return float(limit) + SLACK * abs(float(limit)) if limit < math.inf else math.inf


class FleetModel(Model):
    holds = ~Need.UNKNOWN
    faithful = False

    def __init__(self, problem: Problem, tick: Tick) -> None:
        self.problem = problem
        self._tick = tick
        self.visits = n = len(problem.visits)
        self.start, self.end, self.reload = n, n + 1, n + 2
        self.underway = next((x for x in problem.rules if isinstance(x, Underway)), None)
        planned = len(self.underway.plan.routes) if self.underway else 0
        self.vehicles = max(1, min(problem.timetable.vehicles, n - 1 + planned))
        self.costs = self._matrix(problem.travel)
        times = problem.timetable.times
        self.times = self.costs if times in (None, problem.travel) else self._matrix(times)
        self.is_timed = Need.TIME in problem.needs or bool(problem.objective.needs)
        if times is not None and self.is_timed and self.times.min() < 0:
            ends = np.argwhere(self.times[:n, :n] < 0)[0].tolist()
            raise InputError(f"the travel time between {problem.named(ends)} is negative")
        self.allowed = np.isfinite(self.costs) & np.isfinite(self.times)
        self.dearest = float(abs(self.costs[self.allowed]).max())
        if not self.allowed.all():  # the limit on a route's legs then bars such an arc
            self.times = np.where(self.allowed, self.times, 0)
            self.costs = np.where(self.allowed, self.costs, self.dearest * 8 * (n + 2) + 2)
        self.stops, self._closures = self._stops()
        self.is_required = self._requests()
        self.limits = self._limits()
        self.shifts, self._ballast = self._shifts()
        self._choose_unit()
        self.has_deadlines = np.isfinite(self.stops["latest"][self.stops["request"] >= 0]).any()
        self.allows_any_order = bool(self.limits["is_priced_by_walks"]) and not self.has_deadlines
        """This says whether the stops' times have a price, and nothing else holds them."""

    def _matrix(self, travel: Travel) -> Array:
        """An arc that is forbidden is infinite."""
        problem = self.problem
        n = self.visits
        matrix = np.zeros((n + 3, n + 3))
        visits = np.arange(n)
        for rows in bands(n):
            if isinstance(travel, ShortestPaths):
                units = travel.units[rows]
                values, usable = units * float(travel.scale.unit), units != NEVER
            else:
                values, usable = travel.arcs(visits[rows, None], visits)
                if travel.missing != -np.inf and (values == -np.inf).any():
                    raise MinusInfinity
            matrix[rows, :n] = np.where(usable, values, np.inf)
            self._tick()
        np.fill_diagonal(matrix, 0)
        last = problem.start if problem.closed else problem.end
        for node, visit in (
            (self.start, problem.start),
            (self.reload, problem.start),
            (self.end, last),
        ):
            if visit is not None:
                matrix[node] = matrix[visit]
                matrix[:, node] = matrix[:, visit]
        return matrix

    def _stops(self) -> tuple[Array, Array]:
        problem = self.problem
        timetable = problem.timetable
        stops = np.zeros(self.visits + 3, struct("FleetStop"))
        stops["earliest"] = -math.inf
        stops["latest"] = stops["due"] = math.inf
        stops["request"] = stops["mate"] = stops["vehicle"] = -1
        closures: list[tuple[Any, Any]] = []
        for visit, spans in timetable.windows.items():
            stop = stops[visit]
            stop["earliest"], stop["due"] = spans[0].opens, spans[-1].closes
            if visit not in timetable.may_be_late:
                stop["latest"] = _eased(spans[-1].last_moment)
            stop["first_gap"] = len(closures)
            closures += [(_eased(a.last_moment), b.opens) for a, b in pairwise(spans)]
            stop["last_gap"] = len(closures)
        amounts = {"service": timetable.service, "late_price": timetable.late_prices}
        amounts |= {
            "penalty": problem.rule(Penalties).amounts,
            "prize": problem.rule(Prizes).amounts,
        }
        for name, by_visit in amounts.items():
            stops[name][list(by_visit)] = list(map(float, by_visit.values()))
        if problem.start is not None:
            stops[self.start] = stops[problem.start]
        stops["earliest"][self.start] = problem.earliest
        stops["service"][self.reload] = timetable.reload or 0
        if problem.closed:
            for name in ("latest", "due", "late_price"):
                stops[name][self.end] = stops[name][self.start]
        elif problem.end is not None:
            stops[self.end] = stops[problem.end]
        return stops, np.array([*closures, (0, 0)], struct("Closure"))

    def _requests(self) -> Array:
        """Gives each stop its request, and returns which of those are required."""
        problem = self.problem
        stops = self.stops
        ends = {problem.start, problem.end}
        groups = problem.rule(Groups).members
        requests = [group for group in groups if ends.isdisjoint(group)]
        is_required = [True] * len(requests)
        for first, second in problem.rule(Pairs).ordered:
            stops["mate"][[first, second]] = second, first
            stops["is_dropoff"][second] = True
            requests.append([first, second])
            is_required.append(bool(problem.required[[first, second]].any()))
        taken = ends.union(*groups, *requests)
        alone = [visit for visit in range(self.visits) if visit not in taken]
        requests += [[visit] for visit in alone]
        for number, visits in enumerate(requests):
            stops["request"][visits] = number
        return np.array([*is_required, *problem.required[alone]], np.uint8)

    def _node_of(self, visit: int | None) -> int:
        """Returns the node of a visit that is not the first of its route."""
        problem = self.problem
        special = {problem.end: self.end, problem.start: self.reload, HOME: self.end}
        return -1 if visit is None else special.get(visit, visit)

    def _shifts(self) -> tuple[Array, Array]:
        """Returns how far each vehicle has come, and its ballast, and marks what is promised."""
        shifts = np.zeros(self.vehicles, struct("Shift"))
        shifts[:] = (False, 1, 0, -1, -math.inf, -math.inf, 0)
        ballast = np.zeros((self.vehicles, self.limits["kinds"].item()))
        if (underway := self.underway) is None:
            return shifts, ballast
        for at, shift in enumerate(self.problem.timetable.shifts[: self.vehicles]):
            done = len(shift.calls)
            times = (shift.left, shift.ready, shift.calls[0].begin) if done else [shift.ready] * 3
            shifts[at] = (
                done > 0,
                max(1, done),
                shift.breaks_had,
                self._node_of(shift.heading),
                *times,
            )
            ballast[at] = shift.ballast[: ballast.shape[1]] or 0
        marks = {"vehicle": underway.vehicles, "turn": underway.turns, "goods": underway.goods}
        for name, by_visit in marks.items():
            self.stops[name][list(by_visit)] = list(by_visit.values())
        for visit, latest in underway.latest.items():
            stop = self.stops[self._node_of(visit)]
            stop["latest"] = min(stop["latest"], float(latest))
        return shifts, ballast

    def planned_nodes(self) -> Array:
        """Returns the routes that a search starts from, where the day is planned again."""
        routes: list[list[int]] = [[] for _ in range(self.vehicles)]
        if (underway := self.underway) is not None:
            shifts = self.problem.timetable.shifts
            for nodes, entries, shift in zip(routes, underway.plan.routes, shifts, strict=False):
                done = [call.visit for call in shift.calls[1:]]
                reloads = [at for at, entry in enumerate(entries) if entry.kind == "reload"]
                later = reloads[done.count(underway.plan.start) :]
                visits = [
                    x.visit
                    for at, x in enumerate(entries)
                    if x.visit in underway.planned or at in later
                ]
                nodes += [self._node_of(visit) for visit in (*done, *visits)]
                self._keep_pairs_whole(nodes, len(done))
        return self._joined([[node for node in nodes if node != self.end] for nodes in routes])

    def _keep_pairs_whole(self, nodes: list[int], done: int) -> None:
        for place, node in enumerate(list(nodes)):
            if (mate := int(self.stops["mate"][node])) >= 0 and mate not in nodes:
                if place < done:
                    nodes.append(mate)
                else:
                    nodes.remove(node)

    def _limits(self) -> Array:
        problem = self.problem
        timetable = problem.timetable
        objective = problem.objective.name
        limit = problem.rule(Limit)
        loads = problem.rule(Loads)
        largest = self.dearest * (2 * self.visits + 2) + 1
        stated = {
            "nodes": self.visits + 3,
            "vehicles": self.vehicles,
            "kinds": len(loads.kinds) if loads.needs else 0,
            "breaks": len(timetable.breaks),
            "start": self.start,
            "is_timed": self.is_timed,
            "has_gaps": len(self._closures) > 1,
            "pays_lateness": any(timetable.late_prices.values()),
            "may_leave_late": timetable.may_leave_late,
            "may_reload": timetable.reload is not None,
            "has_order": bool(problem.precedences or (self.underway and self.underway.turns)),
            "is_underway": self.underway is not None,
            "has_last_leg": problem.closed or problem.end is not None,
            "has_choices": self.stops["penalty"].any() or self.stops["prize"].any(),
            "longest_way": min(_eased(limit.most), largest) if limit.needs else largest,
            "longest_day": math.inf,
            "of_legs": objective in ("cost", "longest"),
            "of_finish": objective == "finish",
            "of_duration": objective == "duration",
            "seeks_longest": objective in ("longest", "finish") and self.vehicles > 1,
        }
        if timetable.longest_day is not None:
            # A day's length is a difference, and has the rounding of the times of day.
            moments = [0, *timetable.sides, *(each.latest for each in timetable.breaks)]
            latest = max(abs(float(moment)) for moment in moments)
            stated["longest_day"] = _eased(timetable.longest_day) + SLACK * latest
        is_bounded = stated["pays_lateness"] and not any(map(stated.get, _MISJUDGED_BY_WALKS))
        has_more = limit.needs or not self.allowed.all() or any(map(stated.get, _UNSEEN_BY_WALKS))
        stated["is_bounded_by_walks"] = is_bounded
        stated["is_priced_by_walks"] = is_bounded and not has_more
        limits: Array = np.zeros(1, struct("FleetLimits"))
        for name, value in stated.items():
            limits[name] = value
        return limits

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        problem = self.problem
        nodes = self.visits + 3
        kinds = problem.rule(Loads).kinds[: self.limits["kinds"].item()]
        loads = np.zeros((3, nodes, len(kinds)))
        for at, kind in enumerate(kinds):
            for side, amounts in enumerate((kind.deliveries, kind.pickups)):
                loads[side, list(amounts), at] = list(map(float, amounts.values()))
            for first, second, load in kind.paired:
                loads[2, [first, second], at] = float(load), -float(load)
        earlier = defaultdict(set)
        as_node = {problem.start: self.start, problem.end: self.end}
        for first, second in problem.rule(Precedences).ordered:
            earlier[as_node.get(second, second)].add(as_node.get(first, first))
        lists = [sorted(earlier[node]) for node in range(nodes)]
        breaks = [(x.earliest, _eased(x.last_moment), x.length) for x in problem.timetable.breaks]
        return {
            "limits": self.limits,
            "costs": self.costs,
            "times": self.times,
            "stops": self.stops,
            "closures": self._closures,
            "breaks": np.array([*breaks, (0, 0, 0)], struct("Break")),
            "shifts": self.shifts,
            **dict(zip(("deliveries", "pickups", "carried"), loads, strict=True)),
            "capacity": np.array([_eased(kind.most) for kind in kinds], float),
            "ballast": self._ballast,
            "first_earlier": np.cumsum([0, *map(len, lists)], dtype=np.int32),
            "earlier": np.array([node for each in lists for node in each], np.int32),
        }

    def native(self) -> Any:
        """Returns a handle that one thread may use for as long as the model lives."""
        return host.new_fleet(**self._arrays)

    def _choose_unit(self) -> None:
        """Units serve only the bound, and are as fine as the dearest plan leaves room for."""
        times = abs(np.array([*self.stops["earliest"], *self.stops["due"], 0]))
        span = 2 * times[np.isfinite(times)].max() + self.stops["service"].sum()
        span += sum(each.latest + each.length for each in self.problem.timetable.breaks)
        span += self.times.max() * 2 * self.visits + self.shifts["ready"].max(initial=0)
        most = self.dearest * 2 * self.visits + abs(self.stops["penalty"]).sum() + 1
        most += abs(span) * (self.vehicles + self.stops["late_price"].sum() * self.vehicles)
        unit = Fraction(2) ** math.frexp(most / _FINEST_UNITS)[1]
        self.scale = Scale(max(unit, Fraction(1)) if self.problem.whole else unit)
        self.offset = -_FINEST_UNITS * self.scale.unit
        self.forbidden = 4 * _FINEST_UNITS
        self.most_prize = sum(self.problem.rule(Prizes).amounts.values())
        """No plan earns more."""

    def denominator(self) -> float:
        """Returns a number that makes the cost of every plan whole, or else infinity."""
        timetable = self.problem.timetable
        arcs = np.append(
            self.costs[self.allowed], self.times[self.allowed] if self.is_timed else ()
        )
        amounts = [*map(exactly, arcs.tolist()), *self.problem.rule(Penalties).amounts.values()]
        amounts += [*timetable.sides, *timetable.service.values(), timetable.reload or 0]
        amounts += [time for each in timetable.breaks for time in each[:3]]
        common = math.lcm(*(amount.denominator for amount in amounts))
        common *= math.lcm(*(price.denominator for price in timetable.late_prices.values()))
        return common if common < _FINEST_UNITS else math.inf

    @property
    def size(self) -> int:
        return self.visits

    def any_tour(self) -> Array:
        return np.arange(self.visits)

    def units_for(self, bound: float) -> int:
        """Returns the units of a bound on the cost, which was worked out in floats."""
        units = (Fraction(bound - 1e-11 * abs(bound)) - self.offset) / self.scale.unit
        rounded = math.ceil if self.problem.whole and self.scale.unit == 1 else math.floor
        return min(max(0, rounded(units)), self.forbidden - 2)

    def units_of(self, tour: Array) -> int:
        if (score := self.problem.score(tour)) is None:
            return self.forbidden
        if len(score) > 1 and -score[0] < self.most_prize:
            return self.forbidden - 1
        return min(math.ceil((score[-1] - self.offset) / self.scale.unit), self.forbidden - 1)

    def least_score(self, units: int) -> Score:
        cost = units * self.scale.unit + self.offset
        return (cost,) if self.problem.objective.prizes is None else (-self.most_prize, cost)

    def order_of(self, tour: Array) -> Array:
        return tour

    def tour_of(self, order: Array) -> Array:
        return order

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return vertices

    def routes_in(self, nodes: Array) -> list[Array]:
        """Splits the kernel's nodes into one route for each vehicle."""
        return np.split(nodes, 1 + np.flatnonzero(nodes == self.end)[:-1])

    def order_from(self, nodes: Array) -> Array:
        """Returns the order of visits for the kernel's routes, without those that are not used."""
        problem = self.problem
        routes = self.routes_in(nodes)
        visit_of = {self.start: problem.start, self.reload: problem.start, self.end: problem.end}
        order: list[int] = []
        used = [route for route in routes if len(route) > 2]
        if self.underway is not None:  # then a route keeps its number
            is_used = self.shifts["has_left"] | [len(route) > 2 for route in routes]
            used = routes[: 1 + np.flatnonzero(is_used).max(initial=0)]
        for route in used or routes[:1]:
            visits = (visit_of.get(node, node) for node in route.tolist())
            order += [NEXT_ROUTE, *(visit for visit in visits if visit is not None)]
        return np.array(order[1:], np.intp)

    def nodes_from(self, order: Array | None) -> Array:
        """Returns a route of nodes for each vehicle."""
        if order is None:
            return self.planned_nodes()
        routes: list[list[int]] = [[] for _ in range(self.vehicles)]
        for nodes, part in zip(routes, Route(self.problem, order).parts, strict=False):
            visits = part.order.tolist()[self.problem.start is not None :]
            nodes += [self._node_of(visit) for visit in visits if visit != self.problem.end]
        return self._joined(routes)

    def _joined(self, routes: list[list[int]]) -> Array:
        return np.array([x for nodes in routes for x in (self.start, *nodes, self.end)], np.int32)
