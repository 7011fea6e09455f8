"""The fields of a Result that describe its tour, and the keywords that state its problem."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..._common.exact import plain_number
from ..._common.types import Array
from ..._problem.instance import Instance
from ..._problem.problem import Problem
from ..._problem.ruleset import Job, Rules, names_of
from ..._problem.settings import Settings


def tour_fields(problem: Problem, order: Array, decimal: bool, revisit: bool) -> dict[str, Any]:
    visits, arcs = problem.visits, problem.arcs_of(order)
    stops, skipped = visits.stops[order], np.array(problem.skipped(order), np.intp)
    found = {"tour": stops.tolist(), "n": len(stops), "route": visits.labels(order)}
    found["skipped"] = visits.stops[skipped].tolist()
    if problem.is_plain:
        return found
    found["skipped_names"] = visits.labels(skipped)
    legs = problem.travel.each(*arcs, decimal)
    found["leg_costs"] = [plain_number(leg, problem.whole) for leg in legs]
    if revisit:
        found["walk"] = np.append(stops[0], problem.travel.passed(*arcs)).tolist()
    if (strokes := problem.instance.strokes) is not None:
        found["directions"] = np.where(strokes[stops, 4], "reversed", "forward").tolist()
    if problem.day.prizes:
        found["prize"] = plain_number(problem.day.prize(order.tolist()))
    return found if problem.times is None else found | _schedule(problem, order)


def _schedule(problem: Problem, order: Array) -> dict[str, Any]:
    calls, rows, day = problem.calls(order), [], problem.day
    loads = day.loads(order.tolist())[1:] if day.has_loads else [None] * len(order)
    lateness = {call.visit: call.late for call in calls}
    for (visit, arrival, begin, departure, window), load in zip(calls, loads, strict=False):
        earliest, latest = (None if isinstance(side, float) else side for side in window)
        figures = {"arrival": arrival, "wait": begin - arrival, "departure": departure}
        named = {"earliest": earliest, "latest": latest, "late": lateness[visit], "load": load}
        shown = {name: x if x is None else plain_number(x) for name, x in (figures | named).items()}
        rows.append({"stop": int(problem.visits.stops[visit]), **shown})
    return {"schedule": rows, "finish": plain_number(calls[-1].departure)}


def problem_keywords(problem: Problem, asked: Settings) -> dict[str, Any]:
    if problem.is_plain:
        return {"start": problem.start, "end": problem.end}
    given: dict[str, Any] = {"revisit": asked.revisit, "maximize": asked.maximize}
    given["objective"] = asked.objective != "cost" and asked.objective
    given |= {"only": _as_json(asked.only), "rules": asked.rules and _as_json(asked.rules)}
    return {"start": asked.start, "end": asked.end} | {k: v for k, v in given.items() if v}


def _as_json(value: Any) -> Any:
    """JSON has no integer keys, so a rule's dict becomes a list of pairs."""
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
