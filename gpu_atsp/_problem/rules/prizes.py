"""This module has the rules of stops that may be skipped, for a penalty or at the loss
of a prize.
"""

from collections.abc import Iterable

from ..._common.exact import Exact
from ..routes.route import Course, Route, are_whole
from ..ruleset import Rules
from ..visits import Visits
from .rule import Need, Rule, need_if


class Penalties(Rule):
    """Each of these visits may be skipped, which adds its penalty to the cost."""

    fields = ("optional",)
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.amounts = visits.amounts(rules.optional, "optional")
        self.needs = need_if(self.amounts, Need.CHOICE)
        self.adds_to_cost = bool(self.amounts)

    def skippable(self) -> Iterable[int]:
        return self.amounts

    def charge(self, route: Route) -> Exact:
        return sum(self.amounts[visit] for visit in self.amounts.keys() - route.positions.keys())

    def charges_whole(self, course: Course) -> bool:
        return are_whole(self.amounts.values())

    def warnings(self, course: Course, sign: int) -> list[str]:
        if sign > 0 or max(self.amounts.values(), default=0) <= 0:
            return []
        return [
            "penalties are added to the total that is maximised, so they reward skipping; "
            "make them negative to discourage it"
        ]


class Prizes(Rule):
    """Each of these visits may be skipped, and earns its prize if it is not."""

    fields = ("prizes",)

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.amounts = visits.amounts(rules.prizes, "prizes")
        self.needs = need_if(self.amounts, Need.CHOICE | Need.ORDER | Need.BUDGET)

    def skippable(self) -> Iterable[int]:
        return self.amounts

    def earned(self, route: Route) -> Exact:
        return sum(self.amounts[visit] for visit in self.amounts.keys() & route.positions.keys())
