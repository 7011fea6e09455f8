"""This module has the rule of fixed legs."""

from collections.abc import Iterable

import numpy as np

from ..routes.route import Course, Route
from ..ruleset import Rules
from ..visits import Visits
from .rule import Need, Rule, contradict


class Legs(Rule):
    """The head of each leg comes straight after its tail."""

    fields = ("legs",)
    needs = Need.ARCS
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        legs = ((visits.one(tail, "legs"), visits.one(head, "legs")) for tail, head in rules.legs)
        self.arcs = list(dict.fromkeys(legs))

    def pinned(self) -> Iterable[int]:
        return (visit for leg in self.arcs for visit in leg)

    def fault(self, route: Route) -> str | None:
        named = route.course.named
        for tail, head in self.arcs:
            if route.successors.get(tail, tail if route.course.closed else None) != head:
                return f"{named([head])} does not come straight after {named([tail])}"
        return None

    def check(self, course: Course) -> None:
        after: dict[int, int] = {}
        before: dict[int, int] = {}
        for tail, head in self.arcs:
            if after.setdefault(tail, head) != head:
                both = course.named((after[tail], head))
                contradict(f"{both} cannot both come straight after {course.named([tail])}")
            if before.setdefault(head, tail) != tail:
                both = course.named((before[head], tail))
                contradict(f"{course.named([head])} cannot come straight after both {both}")
            if not course.closed and (head == course.start or tail == course.end):
                contradict(f"the leg {course.named((tail, head))} lies beyond an end of the path")

        for first in [*(tail for tail in after if tail not in before), *after]:
            chain = [first]
            while chain[-1] in after:
                chain.append(after.pop(chain[-1]))
            if len(chain) > 1:
                _check_chain(course, chain)


def _check_chain(course: Course, chain: list[int]) -> None:
    """Refuses a chain of legs that ends the tour too soon."""
    is_loop = chain[-1] == chain[0]
    if not is_loop and (chain[0], chain[-1]) != (course.start, course.end):
        return
    left_out = np.setdiff1d(np.flatnonzero(course.required), chain).tolist()
    if left_out or (is_loop and (not course.closed or len(chain) == 2 <= len(course.visits))):
        without = f", without {course.named(left_out)}" if left_out else ""
        shape = "a loop" if is_loop else "a whole path"
        contradict(f"the legs through {course.named(dict.fromkeys(chain))} make {shape}{without}")
