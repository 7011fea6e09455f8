"""This module refuses, by name, what does not combine with several routes, reloads or breaks."""

from typing import TYPE_CHECKING

from ..._common.errors import InputError
from .groups import Groups
from .legs import Legs
from .loads import Loads
from .order import Pairs, Precedences
from .rule import Need
from .windows import Windows
from .zones import Zones

if TYPE_CHECKING:
    from ..problem import Problem


def check_fleet(problem: "Problem") -> None:
    names = [rule.fields[0] for rule in problem.rules if Need.FLEET in rule.needs]
    names = [x.replace("capacity", "several kinds of load") for x in names]
    name = next(iter(names), "the objective lateness")
    ends = {problem.start, problem.end}
    paired = [visit for pair in problem.rule(Pairs).ordered for visit in pair]
    grouped = {visit for group in problem.rule(Groups).members for visit in group}
    ordered = {visit for pair in problem.rule(Precedences).ordered for visit in pair}
    legs = {visit for leg in problem.rule(Legs).arcs for visit in leg}
    loaded = {
        visit
        for kind in problem.rule(Loads).kinds
        for visit, load in (*kind.deliveries.items(), *kind.pickups.items())
        if load
    }
    has_returns = problem.timetable.has_returns
    refused = {
        "maximize": problem.objective.sign < 0,
        "zones": problem.rule(Zones).members,
        "legs": legs,
        "before (the column after)": ordered and problem.timetable.vehicles > 1,
        "before at the start": has_returns and problem.start in ordered,
        "pairs that share a stop": len(set(paired)) < len(paired),
        "a pair at the start, at the end or in a group": (ends | grouped).intersection(paired),
        "a job that is due as the start of every route; name another with --start": (
            problem.timetable.vehicles > 1 and problem.start in problem.rule(Windows).jobs
        ),
        "a load at the start or at the end": ends & loaded,
    }
    for what, is_given in refused.items():
        if is_given:
            raise InputError(f"{name} does not combine with {what}")
