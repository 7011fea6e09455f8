"""This module says what makes one route better than another."""

from dataclasses import dataclass
from typing import ClassVar

from .._common.exact import Exact, exactly
from .routes.route import Course, Route, Timetable
from .rules.prizes import Prizes
from .rules.rule import Need
from .travel.straight import Travel

Score = tuple[Exact, ...]
"""A lower score is better, and an earlier number outweighs all later ones. The last is the cost."""


@dataclass(frozen=True)
class Objective:
    """This objective is the cost of the legs. With prizes, the most prize comes before that."""

    name: ClassVar[str] = "cost"
    needs: ClassVar[Need] = Need.NOTHING

    sign: int = 1
    """This is -1 where the user maximises. The solver minimises the cost times the sign."""
    prizes: Prizes | None = None

    def measure(self, route: Route) -> Exact:
        """Returns a route's cost, before the rules add their charges."""
        return route.cost_of_legs

    def is_whole(self, course: Course) -> bool:
        return course.travel.is_whole

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        """Adds the objective's part to what a schedule follows from."""

    def score(self, route: Route, cost: Exact) -> Score:
        if self.prizes is None:
            return (self.sign * cost,)
        return -self.prizes.earned(route), cost

    def meets(self, score: Score, shown_cost: float, target: float) -> bool:
        """Returns whether a route is as good as a target, which is for the score's first number."""
        if self.prizes is None:
            return self.sign * shown_cost <= self.sign * target
        return -score[0] >= exactly(target)


class Finish(Objective):
    """This objective is the time at which the last route ends."""

    name = "finish"
    needs = Need.TIME_AS_COST

    def measure(self, route: Route) -> Exact:
        return max(part.calls[-1].departure for part in route.parts)

    def is_whole(self, course: Course) -> bool:
        return course.timetable.is_whole

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        timetable.times = timetable.times or travel
        timetable.seeks_soonest_end = True


class Duration(Finish):
    """This objective is the length of all the days, for which a route may leave later."""

    name = "duration"

    def measure(self, route: Route) -> Exact:
        return sum(part.duration for part in route.parts)

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        super().fill_in(timetable, travel)
        timetable.seeks_shortest_day = True


class Longest(Objective):
    """This objective is the cost of the legs of the dearest route."""

    name = "longest"

    def measure(self, route: Route) -> Exact:
        return max(part.cost_of_legs for part in route.parts)


class OnlyLateness(Objective):
    """This objective leaves only what the rules charge."""

    name = "lateness"
    needs = Need.FLEET | Need.TIME

    def measure(self, route: Route) -> Exact:
        return 0

    def is_whole(self, course: Course) -> bool:
        return True


OBJECTIVES = {kind.name: kind for kind in (Objective, Finish, Duration, Longest, OnlyLateness)}
