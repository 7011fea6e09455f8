"""Groups, of which one stop each is visited."""

from collections.abc import Iterable

import numpy as np

from ..._common.errors import ContradictionError, InputError
from ..._common.text import listed
from ..._common.types import Array
from ..costs.points import Points
from ..instance import source_of
from ..routes.route import Course, Route
from ..ruleset import Rules
from ..visits import Visits
from .rule import Need, Rule, contradict


class Groups(Rule):
    """A route has exactly one visit of each group."""

    fields = ("one_of",)
    allows_maximize = True

    def __init__(self, rules: Rules, visits: Visits, missing: float | None) -> None:
        groups = {}
        for stops in rules.one_of:
            group = visits.all_of(stops, "one_of")
            if not group:
                names = listed(list(map(visits.name_of, stops))) or "an empty group"
                raise ContradictionError(f"one_of: none of {names} is among the stops to visit")
            groups[frozenset(group)] = group
        self.members = list(groups.values())
        self._group_of = np.full(len(visits), len(groups))
        for number, group in enumerate(self.members):
            self._group_of[group] = number
        self.reversals = self._find_reversals(visits)
        """If the groups are just the two ways of each stroke, this has each visit's other way."""
        self.needs = Need.CHOICE if self.reversals is None else Need.DIRECTION

    def _find_reversals(self, visits: Visits) -> Array | None:
        source = source_of(visits.instance)
        if not isinstance(source, Points) or set(map(len, self.members)) != {2}:
            return None
        pairs = np.array(self.members)
        other = np.full(len(visits), -1)
        other[pairs] = pairs[:, ::-1]
        stops = visits.stops
        are_mirrored = np.array_equal(source.entries[:, stops[other]], source.exits[:, stops])
        return other if are_mirrored and pairs.size == len(stops) and other.min() >= 0 else None

    def skippable(self) -> Iterable[int]:
        return (visit for group in self.members for visit in group)

    def pinned(self) -> Iterable[int]:
        return (group[0] for group in self.members if len(group) == 1)

    def fault(self, route: Route) -> str | None:
        groups = self._group_of[
            np.unique(route.order) if route.course.timetable.has_returns else route.order
        ]
        counts = np.bincount(groups, minlength=len(self.members) + 1)
        for number in np.flatnonzero(counts[:-1] != 1):
            group = route.course.named(self.members[number])
            return f"it visits {counts[number]} of the group {group}, not one"
        return None

    def check(self, course: Course) -> None:
        seen: set[int] = set()
        for group in self.members:
            if shared := seen.intersection(group):
                raise InputError(f"one_of: {course.named(sorted(shared))} cannot be in two groups")
            seen.update(group)
        for group in self.members:
            needed = sorted(course.pinned.intersection(group))
            if len(needed) > 1:
                reason = "but legs, pairs or ends need each"
                contradict(f"only one of {course.named(needed)} may be visited, {reason}")
