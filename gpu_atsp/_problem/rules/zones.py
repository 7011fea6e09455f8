"""Zones, whose stops come in one run."""

from ..routes.route import Route
from ..ruleset import Rules
from ..visits import Visits
from .rule import Need, Rule, need_if


class Zones(Rule):
    """The visits of each zone that a route has come in one run."""

    fields = ("zones",)
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        zones = (visits.all_of(stops, "zones") for stops in rules.zones)
        self.members = [zone for zone in zones if len(zone) > 1]
        self.needs = need_if(self.members, Need.ARCS)

    def fault(self, route: Route) -> str | None:
        for zone in self.members:
            inside = route.positions.keys() & zone
            exits = [visit for visit in inside if route.successors.get(visit) not in inside]
            if len(exits) > 1:
                in_turn = route.course.named(sorted(inside, key=route.positions.__getitem__))
                return f"{in_turn} do not come in one run"
        return None
