"""This module has the rules of several vehicles, of reloads, and of breaks."""

from ..._common.errors import InputError
from ..._common.exact import exactly, highest_within
from ..routes.route import Route, Timetable
from ..routes.schedule import Break
from ..ruleset import Rules
from ..travel.straight import Travel
from ..visits import Visits
from .rule import Need, Rule, need_if

_MOST_BREAKS = 8


class Vehicles(Rule):
    """So many routes may leave the start. The judge counts them before it runs any rule."""

    fields = ("vehicles",)

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self._count = rules.vehicles or 1
        self.needs = need_if(self._count > 1, Need.FLEET)

    def needs_start(self, closed: bool) -> bool:
        return self._count > 1

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.vehicles = self._count


class Reloads(Rule):
    """A route may pass the start again, to leave its pickups and take more deliveries."""

    fields = ("reload",)
    needs = Need.FLEET

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        self._time = exactly(rules.reload or 0)

    def needs_start(self, closed: bool) -> bool:
        return True

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.reload = self._time


class Breaks(Rule):
    """Each route takes these breaks in their order, unless it has ended by one's latest start."""

    fields = ("breaks",)
    needs = Need.FLEET | Need.TIME | Need.ORDER
    is_per_route = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        if len(rules.breaks) > _MOST_BREAKS:
            raise InputError(f"breaks: a route may have up to {_MOST_BREAKS}")
        self._breaks = sorted(
            Break(exactly(earliest), exactly(latest), exactly(length), highest_within(latest))
            for earliest, latest, length in rules.breaks
        )

    def needs_start(self, closed: bool) -> bool:
        return True

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.breaks = self._breaks
        timetable.times = timetable.times or travel

    def fault(self, route: Route) -> str | None:
        for missed in self._breaks[route.breaks_had :][:1]:
            if route.calls[-1].departure > missed.last_moment:
                by = route.course.time_text(missed.latest)
                return f"no leg lets it begin a break by {by}, and keep its windows"
        return None
