"""This module has the rule of what is on board, and how much may be."""

import math
from typing import Any

from ..._common.errors import NoTourError
from ..._common.exact import Exact, exactly, highest_within
from ..routes.route import Course, Route, Timetable, amount_text
from ..ruleset import Rules
from ..travel.straight import Travel
from ..visits import Visits
from .order import paired_loads
from .rule import Need, Rule, need_if


class Loads(Rule):
    """No more than the capacity is on board. Without a capacity, the loads are only reported."""

    fields = ("capacity", "deliveries", "pickups", "pairs")

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.deliveries = visits.amounts(rules.deliveries, "deliveries")
        self.pickups = visits.amounts(rules.pickups, "pickups")
        self.paired = [pair for pair in paired_loads(rules, visits) if pair[2]]
        self._has_loads = bool(self.deliveries or self.pickups or self.paired)
        self.most: Exact | float = math.inf
        if rules.capacity is not None and self._has_loads:
            self.most = highest_within(rules.capacity)
        self._text = amount_text(exactly(rules.capacity or 0))
        self.needs = need_if(self.most < math.inf, Need.LOAD | Need.ORDER)

    def needs_start(self, closed: bool) -> bool:
        return closed and self._has_loads

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        if self._has_loads:
            timetable.times = timetable.times or travel

    def _on_board(self, route: Route) -> list[Exact]:
        """Returns the load at first, and then the load on leaving each visit."""
        changes = {
            visit: self.pickups.get(visit, 0) - self.deliveries.get(visit, 0)
            for visit in route.positions
        }
        for first, second, load in self.paired:
            if first in changes and second in changes:
                changes[first] += load
                changes[second] -= load
        loads = [sum(self.deliveries.get(visit, 0) for visit in changes)]
        for change in changes.values():
            loads.append(loads[-1] + change)
        return loads

    def schedule_columns(self, route: Route) -> dict[str, list[Any]]:
        return {"load": self._on_board(route)[1:]} if self._has_loads else {}

    def fault(self, route: Route) -> str | None:
        loads = self._on_board(route)
        peak = max(loads)
        if peak <= self.most:
            return None
        where = "at the start"
        if position := loads.index(peak):
            where = f"after {route.course.named([int(route.order[position - 1])])}"
        return f"it carries {amount_text(peak)} {where}, which is over {self._text}"

    def check(self, course: Course) -> None:
        """Refuses loads that the required visits alone cannot do without."""
        needed = {
            f"the {name} come to": sum(loads[visit] for visit in loads if course.required[visit])
            for name, loads in (("deliveries", self.deliveries), ("pickups", self.pickups))
        }
        for first, second, load in self.paired:
            if course.required[first] and load > self.most:
                needed[f"the load between {course.named([first, second])} is"] = load
        for what, load in needed.items():
            if load > self.most:
                fault = f"{what} {amount_text(load)}, and the capacity is {self._text}"
                raise NoTourError(f"no route exists: {fault}", proved=True)
