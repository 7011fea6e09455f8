"""This module says what every rule says of itself."""

from collections.abc import Iterable
from enum import Flag, auto
from typing import Any, ClassVar, NoReturn

from ..._common.errors import ContradictionError
from ..._common.exact import Exact
from ..routes.route import Course, Route, Timetable
from ..ruleset import Rules
from ..travel.straight import Travel
from ..visits import Visits


class Need(Flag):
    """A need is something that a model must hold, if its tours are to keep a rule."""

    NOTHING = 0
    ARCS = auto()
    """Some arcs are barred, fixed or counted."""
    DIRECTION = auto()
    """Each stroke is drawn one way or the other."""
    CHOICE = auto()
    """Some visits may be left out."""
    ORDER = auto()
    """It matters what comes earlier, and so where a closed tour begins."""
    TIME = auto()
    LOAD = auto()
    BUDGET = auto()
    TIME_AS_COST = auto()
    FLEET = auto()
    """There are several routes, reloads, breaks or kinds of load, or only lateness counts."""
    UNKNOWN = auto()
    """No model holds this, so a rule that does not say what it needs is refused."""


class Rule:
    """A rule is stated by visit and in exact numbers. It overrides only what concerns it.

    Its constructor takes what it needs from the user's `Rules`, in which it may not be given.
    """

    fields: ClassVar[tuple[str, ...]]
    """The rule applies if any of these fields of `Rules` is given. The first is its name."""
    needs = Need.UNKNOWN
    allows_maximize = False
    caps_legs = False
    """Such a rule only limits what the legs cost, and has `beyond_reach`."""
    adds_to_cost = False
    is_per_route = False
    """Such a rule judges and charges each vehicle's route by itself."""

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        pass

    def fault(self, route: Route) -> str | None:
        """Says what is wrong with a route, or returns None if it keeps the rule."""
        return None

    def charge(self, route: Route) -> Exact:
        """Returns what the rule adds to a route's cost."""
        return 0

    def charges_whole(self, course: Course) -> bool:
        return True

    def check(self, course: Course) -> None:
        """Raises an error if it is plain, without a search, that no route keeps the rule."""

    def warnings(self, course: Course, sign: int) -> list[str]:
        """Returns warnings about what the rule asks, where that may not be what was meant."""
        return []

    def beyond_reach(self, cost: Exact, bound: Exact | None) -> NoReturn:
        """Raises the error for a cheapest route that breaks the cap, given its lower bound."""
        raise NotImplementedError

    def needs_start(self, closed: bool) -> bool:
        return closed and Need.ORDER in self.needs

    def skippable(self) -> Iterable[int]:
        """Returns the visits that the rule lets a route leave out."""
        return ()

    def pinned(self) -> Iterable[int]:
        """Returns the visits that the rule needs, whatever other rules say."""
        return ()

    def together(self) -> Iterable[list[int]]:
        """Returns sets of visits, of which a route has all or none."""
        return ()

    def fill_in(self, timetable: Timetable, travel: Travel) -> None:
        """Adds the rule's part to what a schedule follows from."""

    def result_fields(self, route: Route) -> dict[str, Any]:
        """Returns the fields that the rule adds to a result."""
        return {}

    def schedule_columns(self, route: Route) -> dict[str, list[Any]]:
        """Returns the rule's columns of the schedule, with an exact number for each visit."""
        return {}


def need_if(condition: object, need: Need) -> Need:
    return need if condition else Need.NOTHING


def contradict(message: str) -> NoReturn:
    raise ContradictionError(f"the rules contradict each other: {message}")
