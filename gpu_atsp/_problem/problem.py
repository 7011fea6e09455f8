"""This module has the last word on a tour: whether it keeps the rules, and what it costs in the
user's numbers.

A tour is here an order of visits, from the start. This shares nothing with the engines.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from typing import TypeVar

import numpy as np

from .._common.exact import Exact
from .._common.types import Array
from .instance import Instance
from .objective import Objective, Score
from .routes.orders import rotated
from .routes.route import Course, Route
from .rules.order import Pairs, Precedences
from .rules.prizes import Penalties, Prizes
from .rules.rule import Need, Rule
from .ruleset import NO_RULES

Kind = TypeVar("Kind", bound=Rule)


@dataclass(frozen=True)
class Problem(Course):
    rules: tuple[Rule, ...]
    objective: Objective
    is_plain: bool
    """A plain problem asks only for the cheapest order of all the stops."""

    @property
    def instance(self) -> Instance:
        return self.visits.instance

    def rule(self, kind: type[Kind]) -> Kind:
        """Returns the problem's rule of a kind, or else one of that kind which asks nothing."""
        found = (rule for rule in self.rules if type(rule) is kind)
        return next(found, None) or kind(NO_RULES, self.visits, None)

    @property
    def precedences(self) -> list[tuple[int, int]]:
        return self.rule(Precedences).ordered + self.rule(Pairs).ordered

    @cached_property
    def optional(self) -> list[int]:
        """Returns the visits that a result lists as skipped if it lacks them."""
        kinds = Penalties | Prizes
        return sorted({x for rule in self.rules if isinstance(rule, kinds) for x in rule.amounts})

    @cached_property
    def needs(self) -> Need:
        """Returns all that the rules need of a model."""
        return reduce(or_, (rule.needs for rule in self.rules), Need.NOTHING)

    @property
    def is_constrained(self) -> bool:
        """Returns whether a rule bars some order of the visits, or lets one be left out."""
        return bool(self.needs)

    @cached_property
    def is_for_a_fleet(self) -> bool:
        return Need.FLEET in self.needs | self.objective.needs

    @cached_property
    def whole(self) -> bool:
        """Returns whether every route's cost is an integer."""
        return self.objective.is_whole(self) and all(x.charges_whole(self) for x in self.rules)

    def without_caps(self) -> "Problem":
        """Returns the problem that is left if the objective can take care of some rules.

        Where the legs are all that counts, the cheapest route keeps a cap on them or none does.
        """
        adds_to_cost = any(rule.adds_to_cost for rule in self.rules)
        if self.objective != Objective() or adds_to_cost or self.is_for_a_fleet:
            return self
        return replace(self, rules=tuple(rule for rule in self.rules if not rule.caps_legs))

    def warnings(self) -> list[str]:
        sign = self.objective.sign
        return self.travel.warnings + [x for rule in self.rules for x in rule.warnings(self, sign)]

    def from_its_start(self, order: Array) -> Array:
        is_from_start = not (self.closed and len(order)) or order[0] == self.start
        return order if is_from_start else rotated(order, self.start)

    def first_broken(self, route: Route) -> str | None:
        """Says what is wrong with a route, or returns None if it is allowed. This is the judge."""
        order = route.order
        counts = np.bincount(order, minlength=len(self.visits))
        if len(route.parts) > self.timetable.vehicles:
            return f"it has {len(route.parts)} routes, and {self.timetable.vehicles} may be used"
        for end in (self.start, self.end) if self.is_for_a_fleet else ():
            if end is None:
                continue
            reloads = sum(len(part.reloads) for part in route.parts) if end == self.start else 0
            counts[end] = min(counts[end], max(1, counts[end] - reloads - len(route.parts) + 1))
        if len(counts) > len(self.visits) or counts.max() > 1:
            return "it visits a stop twice"
        if (absent := self.required > counts).any():
            return f"it misses {self.named(np.flatnonzero(absent).tolist())}"
        for part in route.parts:
            if not len(part.order):
                return "it has no stops"
            for role, wanted, at in (("start", self.start, 0), ("end", self.end, -1)):
                if wanted is not None and wanted != (found := int(part.order[at])):
                    return f"it must {role} at {self.named([wanted])}, not {self.named([found])}"
        if arc := route.forbidden_arc():
            return f"it uses {arc}"
        for rule in self.rules:
            for number, part in enumerate(parts := _judged_by(rule, route), 1):
                if fault := rule.fault(part):
                    where = f"on route {number}, " if len(parts) > 1 else ""
                    return f"{rule.fields[0]}: {where}{fault}"
        return None

    def cost(self, route: Route) -> Exact:
        charges = (rule.charge(part) for rule in self.rules for part in _judged_by(rule, route))
        return self.objective.measure(route) + sum(charges)

    def score(self, order: Array) -> Score | None:
        """Returns the score of an order of visits, or None if that is not allowed."""
        route = Route(self, order)
        return None if self.first_broken(route) else self.objective.score(route, self.cost(route))


def _judged_by(rule: Rule, route: Route) -> list[Route]:
    return route.parts if rule.is_per_route else [route]
