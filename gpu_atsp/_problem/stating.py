"""States the problem: what an instance and the settings ask, in terms of visits."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._common.errors import ContradictionError, InputError
from .._common.notes import without
from .._common.text import folded, listed
from .._common.types import Tick, never_stop
from .contradictions import check_groups, check_legs, check_loads
from .day import Day
from .instance import Instance, amended, cost_unit_of, time_unit_of
from .problem import Problem
from .routes.schedule import ALWAYS, spans
from .ruleset import DAY_RULES, Amount, Rules, Stop, joined, names_of, windows_in
from .settings import Settings
from .travel.shortest import ShortestPaths
from .travel.straight import Travel
from .visits import Visits

_NO_RULES = Rules()


def make_problem(instance: Instance, asked: Settings, tick: Tick = never_stop) -> Problem:
    instance = _woken(instance, asked)
    rules = joined(instance.rules, asked.rules) or _NO_RULES
    _check_combination(rules, asked)
    visits = Visits(instance, asked.only)

    def all_of(stops: Iterable[Stop], rule: str) -> list[int]:
        return list(dict.fromkeys(visit for stop in stops for visit in visits.find(stop, rule)))

    def by_visit(rule: str) -> dict[int, Any]:
        given = getattr(rules, rule).items()
        return {visit: value for stop, value in given for visit in visits.find(stop, rule)}

    groups = [all_of(group, "one_of") for group in rules.one_of]
    for group, given in zip(groups, rules.one_of, strict=True):
        if not group:
            names = listed(list(map(visits.name_of, given))) or "an empty group"
            raise ContradictionError(f"one_of: none of {names} is among the stops to visit")
    before = [
        (first, second)
        for one, other in rules.before
        for first in visits.find(one, "before")
        for second in visits.find(other, "before")
    ]
    windows = {visit: spans(windows_in(given)) for visit, given in by_visit("windows").items()}
    windows = {visit: own for visit, own in windows.items() if own != ALWAYS}
    prices: dict[int, Any] = (
        by_visit("late") if isinstance(rules.late, dict) else dict.fromkeys(windows, rules.late)
    )
    day = Day(
        asked.objective, by_visit("prizes"), rules.limit, rules.max_duration,
        {v: price for v, price in prices.items() if windows.get(v, ALWAYS)[-1][1] < math.inf},
        [pair for given in rules.pairs if (pair := _pair(visits, *given))],
        by_visit("deliveries"), by_visit("pickups"), rules.capacity,
    )  # fmt: skip
    before += [(first, second) for first, second, _ in day.pairs]
    closed = asked.closed and instance.path is None
    begins_somewhere = rules.before or day.pairs or day.prizes or day.has_loads or day.counts_time
    start, end = _ends(visits, asked, closed, bool(rules.windows or (begins_somewhere and closed)))
    legs = [(_one_visit(visits, a, "legs"), _one_visit(visits, b, "legs")) for a, b in rules.legs]
    legs = list(dict.fromkeys(legs))
    zones = [zone for given in rules.zones if len(zone := all_of(given, "zones")) > 1]
    optional, service, sign = by_visit("optional"), by_visit("service"), -1 if asked.maximize else 1
    optional = dict.fromkeys(day.prizes, 0) | optional
    is_timed = bool(windows or service or rules.times is not None or day.counts_time)
    if asked.revisit and rules.times is not None:
        raise InputError("revisit does not combine with times: the cheapest way may not be on time")
    if asked.revisit and asked.maximize and is_timed:
        raise InputError("revisit and maximize together do not combine with windows or service")
    if asked.revisit:
        penalties = list(optional.values())
        travel: Travel = ShortestPaths(instance, visits.stops, asked.missing, sign, penalties, tick)
    else:
        travel = Travel(instance, visits.stops, asked.missing)
    times = travel if is_timed or day.has_loads else None
    if rules.times is not None:
        times = Travel(_as_times(instance, rules.times), visits.stops, asked.missing)

    selects = asked.only is not None or instance.jobs or instance.path
    is_plain = not (rules or selects or asked.revisit or sign < 0 or instance.strokes is not None)
    is_plain &= not is_timed
    problem = Problem(
        visits, travel, times, closed, start, end, sign, is_plain, legs, zones,
        list({frozenset(group): group for group in groups}.values()), optional, before, windows,
        service, day,
    )  # fmt: skip
    if isinstance(travel, ShortestPaths) and problem.is_constrained:
        travel.find_all()
    check_legs(problem)
    check_groups(problem)
    check_loads(problem)
    return problem


def reading_notes(instance: Instance, asked: Settings) -> list[str]:
    """Without those whose advice has been taken."""
    taken = [f"missing {marker}" for marker in (0, -1) if asked.missing == marker]
    names = _awoken(instance, asked) if instance.dormant else []
    notes = without(instance.warnings, *taken, *["maximize"] * asked.maximize, *names)
    if instance.dormant:
        notes += [note for name in names for note in instance.dormant.notes.get(name, ())]
    return list(map(str, notes))


def unit_of_objective(instance: Instance, asked: Settings) -> str | None:
    if asked.objective == "cost":
        return cost_unit_of(instance)
    return time_unit_of(instance, asked.rules)


def _awoken(instance: Instance, asked: Settings) -> list[str]:
    """Those of the instance's dormant rules that count, given what is asked."""
    rules = joined(instance.rules, asked.rules) or _NO_RULES
    has_duration, has_capacity = rules.max_duration is not None, rules.capacity is not None
    counts = {
        "prizes": has_duration or rules.limit is not None,
        "service": has_duration or asked.objective != "cost",
        "deliveries": has_capacity,
        "pickups": has_capacity,
        "pairs": has_capacity,
    }
    return [name for name, is_awake in counts.items() if is_awake]


def _woken(instance: Instance, asked: Settings) -> Instance:
    """With those rules among its own."""
    if (dormant := instance.dormant) is None or not (names := _awoken(instance, asked)):
        return instance
    for name in dormant.faults.keys() & names:
        raise InputError(dormant.faults[name])
    rules = joined(Rules(**{name: vars(dormant.rules)[name] for name in names}), instance.rules)
    start = dormant.start if instance.start is None else instance.start
    return amended(instance, rules=rules, start=start)


def _check_combination(rules: Rules, asked: Settings) -> None:
    given = (
        [name for name in names_of(rules) if name in DAY_RULES] if rules is not _NO_RULES else []
    )
    given += [f"the objective {asked.objective}"] * (asked.objective != "cost")
    if asked.maximize and given:
        raise InputError(f"maximize does not combine with {given[0]}")
    if "late" in given and (asked.objective == "duration" or "max_duration" in given):
        raise InputError(
            "late does not combine with max_duration or the objective duration: the route could "
            "not tell when to leave"
        )


def _ends(
    visits: Visits, asked: Settings, closed: bool, needs_start: bool
) -> tuple[int | None, int | None]:
    by_file = visits.instance.path or (None, None)
    first = by_file[0] if asked.start is None else asked.start
    last = by_file[1] if asked.end is None else asked.end
    if closed and last is not None:
        raise InputError("an end needs an open path: add --open (closed=False)")
    start = None if first is None else visits.at_least_one(first, "start")[0]
    end = None if last is None else visits.at_least_one(last, "end")[-1]
    if start is None and visits.instance.start is not None:
        start = next(
            (own for own in visits.find(visits.instance.start, "start") if own != end), None
        )
    if start is None and needs_start:
        start = 0 if visits.jobs else (visits.find(0, "start") or [0])[0]
    if start is not None and start == end and len(visits) > 1:
        raise InputError("an open path cannot end at its start; leave out --open and --end")
    return start, end


def _one_visit(visits: Visits, stop: Stop, rule: str) -> int:
    found = visits.find(stop, rule)
    if not found:
        raise ContradictionError(f"{rule}: {visits.name_of(stop)} is not among the stops to visit")
    if len(found) > 1:
        raise InputError(
            f"{rule}: {visits.name_of(stop)} is visited {len(found)} times, so its {rule[:-1]} is "
            "unclear; name the jobs in a sheet of stops"
        )
    return found[0]


def _pair(
    visits: Visits, first: Stop, second: Stop, load: Amount = 0
) -> tuple[int, int, Amount] | None:
    """None if neither is to be visited."""
    if not (visits.find(first, "pairs") or visits.find(second, "pairs")):
        return None
    ends = _one_visit(visits, first, "pairs"), _one_visit(visits, second, "pairs")
    if ends[0] == ends[1]:
        raise InputError(f"pairs: {visits.name_of(first)} is paired with itself")
    return *ends, load


def _as_times(instance: Instance, given: Any) -> Instance:
    """In the order of the costs' stops."""
    labels = list(map(str, given.index)) if hasattr(given, "columns") else None
    if labels is not None and sorted(labels) == sorted(map(str, given.columns)):
        given = given.rename(columns=str)[labels]
    times = given if isinstance(given, Instance) else Instance(given, labels)
    if times.n != instance.n:
        raise InputError(f"times: the matrix has {times.n} stops, but the costs have {instance.n}")
    if times.labels is None or instance.labels is None or times.labels == instance.labels:
        return times
    row_of = {folded(label): row for row, label in enumerate(times.labels)}
    strays = [label for label in instance.labels if folded(label) not in row_of]
    if len(strays) == instance.n or (all(map(str.isdecimal, times.labels)) and strays):
        return times
    if strays or len(row_of) < times.n:
        raise InputError(f"times: no one row is called {(strays or times.labels)[0]!r}")
    rows = [row_of[folded(label)] for label in instance.labels]
    return Instance(times.costs[np.ix_(rows, rows)])
