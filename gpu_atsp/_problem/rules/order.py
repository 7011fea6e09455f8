"""Precedences, and pairs of a pickup and its delivery."""

from collections.abc import Iterable
from typing import Any

from ..._common.errors import InputError
from ..routes.route import Route
from ..ruleset import Rules
from ..visits import Visits
from .rule import Need, Rule, need_if


class Precedences(Rule):
    """The first of two visits comes somewhere before the second, if a route has both."""

    fields = ("before",)
    is_per_route = True
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.ordered = [
            (first, second)
            for earlier, later in rules.before
            for first in visits.find(earlier, "before")
            for second in visits.find(later, "before")
        ]
        self.needs = need_if(self.ordered, Need.ORDER)

    def fault(self, route: Route) -> str | None:
        named = route.course.named
        for first, second in self.ordered:
            if route.positions.get(first, -1) >= route.positions.get(second, len(route.order)):
                return f"{named([first])} does not come before {named([second])}"
        return None


class Pairs(Precedences):
    """A route also has both visits of each pair, or neither."""

    fields = ("pairs",)
    allows_maximize = False

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.ordered = [(first, second) for first, second, _ in paired_loads(rules, visits)]
        self.needs = need_if(self.ordered, Need.ORDER)

    def together(self) -> Iterable[list[int]]:
        """Joins the pairs that share a visit."""
        sets: dict[int, list[int]] = {}
        for first, second in self.ordered:
            joined = sets.setdefault(first, [first])
            other = sets.setdefault(second, [second])
            if joined is not other:
                joined += other
                sets |= dict.fromkeys(other, joined)
        return {id(each): each for each in sets.values()}.values()

    def fault(self, route: Route) -> str | None:
        for first, second in self.ordered:
            if (first in route.positions) != (second in route.positions):
                return f"it visits only one of {route.course.named([first, second])}"
        return super().fault(route)


def paired_loads(rules: Rules, visits: Visits) -> list[tuple[int, int, Any]]:
    """Returns the two visits and the load of each pair that is to be visited."""
    found = []
    for pickup, delivery, *load in rules.pairs:
        if visits.find(pickup, "pairs") or visits.find(delivery, "pairs"):
            first = visits.one(pickup, "pairs")
            second = visits.one(delivery, "pairs")
            if first == second:
                raise InputError(f"pairs: {visits.name_of(pickup)} is paired with itself")
            found.append((first, second, next(iter(load), 0)))
    return found
