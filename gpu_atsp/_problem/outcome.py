"""This module makes the fields of a Result that describe its route, and the keywords that state its
problem.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._common.exact import exactly, plain_number
from .instance import Instance
from .objective import Score
from .problem import Problem
from .result import ScheduleRow
from .routes.route import Route
from .ruleset import Job, Rules, names_of
from .settings import Settings


def route_fields(problem: Problem, route: Route, revisit: bool) -> dict[str, Any]:
    visits = problem.visits
    stops = visits.stops[route.order]
    skipped = np.setdiff1d(np.array(problem.optional, np.intp), route.order)
    fields = {"tour": stops.tolist(), "n": len(stops), "route": visits.labels(route.order)}
    fields["skipped"] = visits.stops[skipped].tolist()
    if problem.is_plain:
        return fields
    fields["skipped_names"] = visits.labels(skipped)
    legs = problem.travel.each(route.tails, route.heads)
    fields["leg_costs"] = [plain_number(leg, problem.whole) for leg in legs]
    if revisit:
        passed = problem.travel.passed(route.tails, route.heads)
        fields["walk"] = np.append(stops[0], passed).tolist()
    if (strokes := problem.instance.strokes) is not None:
        fields["directions"] = np.where(strokes[stops, 4], "reversed", "forward").tolist()
    if problem.timetable.times is not None:
        fields["schedule"] = _schedule(problem, route)
        fields["finish"] = plain_number(route.calls[-1].departure)
    return fields


def score_fields(problem: Problem, score: Score, bound: Score | None = None) -> dict[str, Any]:
    """Returns the fields for what comes before the cost in a score, and for the bound on that."""
    prizes = problem.objective.prizes
    if prizes is None:
        return {}
    most = sum(prizes.amounts.values()) if bound is None else -bound[0]
    shown = plain_number(most)
    if exactly(shown) < most and most != -score[0]:
        shown = math.nextafter(shown, math.inf)
    return {"prize": plain_number(-score[0]), "prize_bound": shown}


def _schedule(problem: Problem, route: Route) -> list[ScheduleRow]:
    # The return comes last, so its lateness stands for the start's.
    lateness = {call.visit: call.late for call in route.calls}
    rows = [
        ScheduleRow(
            stop=int(problem.visits.stops[visit]),
            arrival=plain_number(arrival),
            wait=plain_number(begin - arrival),
            departure=plain_number(departure),
            earliest=None if isinstance(opens, float) else plain_number(opens),
            latest=None if isinstance(closes, float) else plain_number(closes),
            late=plain_number(lateness[visit]),
            load=None,
        )
        for visit, arrival, begin, departure, (opens, closes, _) in route.calls[: len(route.order)]
    ]
    for rule in problem.rules:
        for name, column in rule.schedule_columns(route).items():
            for row, amount in zip(rows, column, strict=True):
                row[name] = plain_number(amount)  # type: ignore[literal-required]
    return rows


def problem_keywords(problem: Problem, asked: Settings) -> dict[str, Any]:
    if problem.is_plain:
        return {"start": problem.start, "end": problem.end}
    keywords = {
        "revisit": asked.revisit,
        "maximize": asked.maximize,
        "objective": None if asked.objective == "cost" else asked.objective,
        "only": _as_json(asked.only),
        "rules": _as_json(asked.rules),
    }
    stated = {name: value for name, value in keywords.items() if value}
    return {"start": asked.start, "end": asked.end} | stated


def _as_json(value: Any) -> Any:
    """Returns a value in JSON's types.

    JSON has no integer keys, so a rule's dict becomes a list of pairs.
    """
    if isinstance(value, Rules):
        return {name: _as_json(getattr(value, name)) for name in names_of(value)}
    if isinstance(value, Job):
        return value.name
    if isinstance(value, dict | list | tuple):
        return list(map(_as_json, value.items() if isinstance(value, dict) else value))
    if value is None or isinstance(value, int | float | str | Fraction):
        return float(value) if isinstance(value, Fraction) else value
    times = (value if isinstance(value, Instance) else Instance(value)).costs
    return np.where(np.isfinite(times), times, np.array(None)).tolist()
