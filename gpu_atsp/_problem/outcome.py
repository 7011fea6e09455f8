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
    is_skipped = np.zeros(len(visits), bool)
    is_skipped[problem.optional] = True
    is_skipped[route.order] = False
    skipped = np.flatnonzero(is_skipped)
    count = len(np.unique(route.order)) if problem.is_for_a_fleet else len(stops)
    fields = {"tour": stops.tolist(), "n": count, "route": visits.labels(route.order)}
    fields["routes"] = [visits.stops[part.order].tolist() for part in route.parts]
    fields["skipped"] = visits.stops[skipped].tolist()
    if problem.is_plain:
        return fields
    fields["skipped_names"] = visits.labels(skipped)
    legs = problem.travel.each(route.tails, route.heads)
    fields["leg_costs"] = [plain_number(leg, problem.whole) for leg in legs]
    if revisit:
        passed = (problem.travel.passed(part.tails, part.heads) for part in route.parts)
        fields["walk"] = [stop for each in passed for stop in np.append(stops[0], each).tolist()]
    if (strokes := problem.instance.strokes) is not None:
        fields["directions"] = np.where(strokes[stops, 4], "reversed", "forward").tolist()
    if problem.timetable.times is not None:
        parts = enumerate(route.parts)
        fields["schedule"] = [row for at, part in parts for row in _schedule(problem, part, at)]
        fields["finishes"] = [plain_number(part.calls[-1].departure) for part in route.parts]
        fields["finish"] = max(fields["finishes"])
    for rule in problem.rules:
        fields |= rule.result_fields(route)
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


def _schedule(problem: Problem, route: Route, number: int) -> list[ScheduleRow]:
    # The return comes last, so its lateness stands for the start's.
    lateness = [call.late for call in route.calls]
    lateness[0] = lateness[-1 if len(lateness) > len(route.order) else 0]
    rows = [
        ScheduleRow(
            stop=int(problem.visits.stops[visit]),
            arrival=plain_number(arrival),
            wait=plain_number(begin - arrival),
            departure=plain_number(departure),
            earliest=None if isinstance(opens, float) else plain_number(opens),
            latest=None if isinstance(closes, float) else plain_number(closes),
            late=plain_number(late),
            load=None,
        )
        for (visit, arrival, begin, departure, (opens, closes, _)), late in zip(
            route.calls[: len(route.order)], lateness, strict=False
        )
    ]
    for rule in problem.rules:
        for name, column in rule.schedule_columns(route).items():
            for row, amount in zip(rows, column, strict=True):
                row[name] = _plain(amount)  # type: ignore[literal-required]
    return _with_kinds(rows, route, number) if problem.is_for_a_fleet else rows


def _plain(amount: Any) -> Any:
    """A load of several kinds is a list, and a window's open side is None."""
    if isinstance(amount, list):
        return list(map(plain_number, amount))
    return None if amount is None else plain_number(amount)


def _with_kinds(rows: list[ScheduleRow], route: Route, number: int) -> list[ScheduleRow]:
    for place, row in enumerate(rows):
        row["route"] = number
        row["kind"] = "reload" if place in route.reloads else "stop" if place else "start"
    for before, begin, rule in reversed(route.pauses):
        times = map(plain_number, (begin, begin + rule.length, rule.earliest, rule.latest))
        arrival, departure, earliest, latest = times
        row = rows[before - 1] | {"stop": None, "kind": "break", "wait": 0, "late": 0}
        row |= {"arrival": arrival, "departure": departure, "earliest": earliest, "latest": latest}
        rows.insert(before, row)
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
        "keep_order": asked.keep_order,
    }
    stated = {name: value for name, value in keywords.items() if value}
    if asked.from_plan is not None:
        times = {name: _as_json(getattr(asked, name)) for name in ("now", "keep_times")}
        stated |= {"from_plan": asked.from_plan, **times}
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
