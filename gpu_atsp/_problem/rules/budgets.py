"""Limits on what a route's legs cost, and on how long its day lasts."""

from typing import NoReturn

from ..._common.errors import NoTourError
from ..._common.exact import Exact, exactly, highest_within
from ..routes.route import Route, Timetable, amount_text
from ..ruleset import Rules
from ..travel.straight import Travel
from ..visits import Visits
from .rule import Need, Rule, need_if


class Limit(Rule):
    """The legs cost no more than this together."""

    fields = ("limit",)
    is_per_route = True
    caps_legs = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self.needs = need_if(rules.limit is not None, Need.BUDGET)
        self.most = highest_within(rules.limit or 0)
        self._text = amount_text(exactly(rules.limit or 0))

    def fault(self, route: Route) -> str | None:
        if route.cost_of_legs <= self.most:
            return None
        return f"its legs cost {amount_text(route.cost_of_legs)}, which is over {self._text}"

    def beyond_reach(self, cost: Exact, bound: Exact | None) -> NoReturn:
        fault = f"the best that was found costs {amount_text(cost)}, and the limit is {self._text}"
        advice = "give stops prizes or penalties, so that they may be skipped"
        if bound is not None and bound > self.most:
            raise NoTourError(f"no route exists: {fault}; {advice}", proved=True)
        raise NoTourError(
            f"no route was found, though one may exist: {fault}; try more time, or {advice}"
        )


class MaxDuration(Rule):
    """The day lasts no longer than this, from the start of the first service to its end."""

    fields = ("max_duration",)
    is_per_route = True
    needs = Need.TIME | Need.ORDER | Need.BUDGET

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        assert rules.max_duration is not None
        self._most = highest_within(rules.max_duration)
        self._stated = exactly(rules.max_duration)

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.longest_day = self._most
        timetable.times = timetable.times or travel

    def fault(self, route: Route) -> str | None:
        if route.duration <= self._most:
            return None
        text = route.course.time_text
        return f"it lasts {text(route.duration)}, which is over {text(self._stated)}"
