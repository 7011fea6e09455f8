"""This module has the rule of what is on board, and how much may be."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from ..._common.errors import InputError, NoTourError
from ..._common.exact import Exact, exactly, highest_within
from ..routes.route import Course, Route, Timetable, amount_text
from ..ruleset import Rules
from ..travel.straight import Travel
from ..visits import Visits
from .order import paired_loads
from .rule import Need, Rule, need_if


class Kind(NamedTuple):
    """This is one kind of load, such as weight."""

    deliveries: dict[int, Exact]
    pickups: dict[int, Exact]
    paired: list[tuple[int, int, Exact]]
    most: Exact | float
    capacity_text: str

    def on_board(self, route: Route, number: int) -> list[tuple[Exact, Exact]]:
        """Returns the load on reaching and on leaving each visit. A reload begins a new trip.

        `number` says which kind this is.
        """
        shift = route.shift
        ballast = {len(shift.calls) - 1: shift.ballast[number]} if shift and shift.ballast else {}
        order = route.order.tolist()
        changes = {x: self.pickups.get(x, 0) - self.deliveries.get(x, 0) for x in order}
        carried: dict[int, Exact] = dict.fromkeys(order, 0)
        for first, second, load in self.paired:
            if first in carried and second in carried:
                carried[first] += load
                carried[second] -= load
        loads = []
        for first, stop in pairwise([0, *route.reloads, len(order)]):
            load = sum(carried[visit] for visit in order[:first])
            load += sum(self.deliveries.get(visit, 0) for visit in order[first:stop])
            for place, visit in enumerate(order[first:stop], first):
                change = changes[visit] + carried[visit] + ballast.get(place, 0)
                loads.append((load, load := load + change))
        return loads


class Loads(Rule):
    """No more than the capacity is on board. Without a capacity, the loads are only reported."""

    fields = ("capacity", "deliveries", "pickups", "pairs")
    is_per_route = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        deliveries = visits.by_visit(rules.deliveries, "deliveries")
        pickups = visits.by_visit(rules.pickups, "pickups")
        paired = [pair for pair in paired_loads(rules, visits) if pair[2]]
        loads = [*deliveries.values(), *pickups.values(), *(pair[2] for pair in paired)]
        stated = [*filter(None, loads), *([] if rules.capacity is None else [rules.capacity])]
        counts = {len(load) if isinstance(load, tuple) else 1 for load in stated}
        if len(counts) > 1 and loads:
            told = " and ".join(map(str, sorted(counts)))
            raise InputError(f"the loads and the capacity must have as many kinds, not {told}")
        self.kinds = []
        for kind in range(max(counts, default=1) if loads else 0):

            def part(load: Any, kind: int = kind) -> Any:
                return load[kind] if isinstance(load, tuple) else load

            capacity = part(rules.capacity)
            self.kinds.append(
                Kind(
                    {visit: exactly(part(load)) for visit, load in deliveries.items()},
                    {visit: exactly(part(load)) for visit, load in pickups.items()},
                    [(first, second, exactly(part(load))) for first, second, load in paired],
                    math.inf if capacity is None else highest_within(capacity),
                    amount_text(exactly(capacity or 0)),
                )
            )
        self.needs = need_if(loads and rules.capacity is not None, Need.LOAD | Need.ORDER)
        self.needs |= need_if(self.needs and len(self.kinds) > 1, Need.FLEET)

    def needs_start(self, closed: bool) -> bool:
        return closed and bool(self.kinds)

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        if self.kinds:
            timetable.times = timetable.times or travel

    def schedule_columns(self, route: Route) -> dict[str, list[Any]]:
        leaving = [
            [load for _, load in kind.on_board(route, at)] for at, kind in enumerate(self.kinds)
        ]
        if len(leaving) > 1:
            return {"load": list(map(list, zip(*leaving, strict=True)))}
        return {"load": leaving[0]} if leaving else {}

    def fault(self, route: Route) -> str | None:
        for number, kind in enumerate(self.kinds):
            loads = [load for both in kind.on_board(route, number) for load in both]
            if (peak := max(loads)) > kind.most:
                position, is_leaving = divmod(loads.index(peak), 2)
                where = "after a reload" if position else "at the start"
                if is_leaving:
                    where = f"after {route.course.named([int(route.order[position])])}"
                return f"it carries {amount_text(peak)} {where}, which is over {kind.capacity_text}"
        return None

    def check(self, course: Course) -> None:
        """Refuses loads that the required visits alone cannot do without."""
        vehicles = course.timetable.vehicles
        for kind in self.kinds:
            alone: dict[str, Exact] = {}
            for name, loads in (("deliveries", kind.deliveries), ("pickups", kind.pickups)):
                needed = {visit: x for visit, x in loads.items() if course.required[visit]}
                total = sum(needed.values())
                if total > kind.most * vehicles and course.timetable.reload is None:
                    count = math.ceil(total / kind.most) if kind.most else 0
                    least = f"; it takes {count:,} vehicles or more, or reloads" if count else ""
                    _refuse(f"the {name} come to", total, kind, least)
                alone |= {
                    f"the load of {course.named([x])} is": needed[x]
                    for x in needed
                    if needed[x] > kind.most
                }
            for first, second, load in kind.paired:
                if course.required[first] and load > kind.most:
                    alone[f"the load between {course.named([first, second])} is"] = load
            for what, load in alone.items():
                _refuse(what, load, kind)


def _refuse(what: str, load: Exact, kind: Kind, advice: str = "") -> None:
    fault = f"{what} {amount_text(load)}, and the capacity is {kind.capacity_text}{advice}"
    raise NoTourError(f"no route exists: {fault}", proved=True)
