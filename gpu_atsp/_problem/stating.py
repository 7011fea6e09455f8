"""States the problem: what an instance and the settings ask, in terms of visits."""

import numpy as np

from .._common.errors import InputError
from .._common.exact import exactly
from .._common.notes import without
from .._common.types import Array, Tick, never_stop
from . import rules as rule_kinds
from .instance import Instance, amended, cost_unit_of, time_unit_of
from .objective import OBJECTIVES, Objective
from .problem import Problem
from .routes.route import Timetable
from .rules.prizes import Penalties, Prizes
from .rules.rule import Rule
from .ruleset import NO_RULES, Rules, joined, names_of
from .settings import Settings
from .travel.shortest import ShortestPaths
from .travel.straight import Travel
from .visits import Visits


def make_problem(instance: Instance, asked: Settings, tick: Tick = never_stop) -> Problem:
    instance = with_enabled_columns(instance, asked)
    visits = Visits(instance, asked.only)
    stated = joined(instance.rules, asked.rules)
    rules = _read_rules(stated, visits, asked) if stated else ()
    objective = _objective(rules, asked)

    closed = asked.closed and instance.path is None
    needs_start = any(rule.needs_start(closed) for rule in rules)
    start, end = _ends(visits, asked, closed, needs_start or bool(closed and objective.needs))
    skippable = {visit for rule in rules for visit in rule.skippable()}
    pinned = _pinned(rules, skippable, start, end)
    required = np.ones(len(visits), bool)
    required[list(skippable - pinned)] = False

    travel = _travel(visits, rules, objective.sign, asked, tick, required & closed)
    timetable = Timetable()
    for rule in rules:
        rule.fill_in(timetable, travel)
    objective.fill_in(timetable, travel)
    if asked.revisit and timetable.times not in (None, travel):
        raise InputError("revisit does not combine with times: the cheapest way may not be on time")
    if asked.revisit and asked.maximize and timetable.times is not None:
        raise InputError("revisit and maximize together do not combine with windows or service")

    selects = asked.only is not None or instance.jobs or instance.path
    is_special = rules or selects or asked.revisit or instance.strokes is not None
    is_plain = not is_special and objective == Objective()
    problem = Problem(
        visits, travel, closed, start, end, timetable, pinned, required, rules, objective, is_plain
    )
    if isinstance(travel, ShortestPaths) and problem.is_constrained:
        travel.find_all()
    for rule in rules:
        rule.check(problem)
    return problem


def _read_rules(stated: Rules, visits: Visits, asked: Settings) -> tuple[Rule, ...]:
    kinds = set()
    for name in names_of(stated):
        readers = [kind for kind in rule_kinds.KINDS if name in kind.fields]
        if not readers:
            raise InputError(f"this release cannot keep the rule {name}")
        if asked.maximize and not all(kind.allows_maximize for kind in readers):
            raise InputError(f"maximize does not combine with {name}")
        kinds.update(readers)
    return tuple(kind(stated, visits, asked.missing) for kind in rule_kinds.KINDS if kind in kinds)


def _objective(rules: tuple[Rule, ...], asked: Settings) -> Objective:
    if asked.maximize and asked.objective != "cost":
        raise InputError(f"maximize does not combine with the objective {asked.objective}")
    prizes = next((rule for rule in rules if isinstance(rule, Prizes) and rule.amounts), None)
    return OBJECTIVES[asked.objective](-1 if asked.maximize else 1, prizes)


def _pinned(rules: tuple[Rule, ...], skippable: set[int], *ends: int | None) -> set[int]:
    pinned = {visit for visit in ends if visit is not None}
    pinned.update(*(rule.pinned() for rule in rules))
    free = skippable - pinned
    sets = (visits for rule in rules for visits in rule.together())
    return pinned.union(*(visits for visits in sets if not free.issuperset(visits)))


def _travel(
    visits: Visits,
    rules: tuple[Rule, ...],
    sign: int,
    asked: Settings,
    tick: Tick,
    on_round_trip: Array,
) -> Travel:
    if not asked.revisit:
        return Travel(visits.instance, visits.stops, asked.missing)
    penalties = next((rule.amounts for rule in rules if isinstance(rule, Penalties)), {})
    amounts = list(penalties.values())
    return ShortestPaths(
        visits.instance, visits.stops, asked.missing, sign, amounts, tick, on_round_trip
    )


def reading_notes(instance: Instance, asked: Settings) -> list[str]:
    """Returns the reader's warnings, without those whose advice has been taken."""
    taken = [f"missing {marker}" for marker in (0, -1) if asked.missing == marker]
    if asked.maximize:
        taken.append("maximize")
    enabled = _enabled_columns(instance, asked)
    notes = without(instance.warnings, *taken, *enabled)
    if instance.dormant:
        notes += [note for name in enabled for note in instance.dormant.notes.get(name, ())]
    return list(map(str, notes))


def unit_of_objective(instance: Instance, asked: Settings) -> str | None:
    if asked.objective == "cost":
        return cost_unit_of(instance)
    return time_unit_of(instance, asked.rules)


def _enabled_columns(instance: Instance, asked: Settings) -> list[str]:
    """Returns the names of the sheet's dormant rules that count, given what is asked."""
    if instance.dormant is None:
        return []
    rules = joined(instance.rules, asked.rules) or NO_RULES
    names = []
    loads = (instance.dormant.rules.deliveries, instance.dormant.rules.pickups)
    is_overloaded = rules.capacity is not None and any(
        sum(map(exactly, each.values())) > exactly(rules.capacity) for each in loads
    )
    if rules.max_duration is not None or rules.limit is not None or is_overloaded:
        names.append("prizes")
    if rules.max_duration is not None or asked.objective != "cost":
        names.append("service")
    if rules.capacity is not None:
        names += ["deliveries", "pickups", "pairs"]
    return names


def with_enabled_columns(instance: Instance, asked: Settings) -> Instance:
    """Adds the sheet's prizes, service and loads where a limit or the objective uses them."""
    dormant = instance.dormant
    names = _enabled_columns(instance, asked)
    if dormant is None or not names:
        return instance
    for name in dormant.faults.keys() & names:
        raise InputError(dormant.faults[name])
    rules = joined(Rules(**{name: vars(dormant.rules)[name] for name in names}), instance.rules)
    start = dormant.start if instance.start is None else instance.start
    return amended(instance, rules=rules, start=start)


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
        at_depot = visits.find(visits.instance.start, "start")
        start = next((visit for visit in at_depot if visit != end), None)
    if start is None and needs_start:
        start = 0 if visits.jobs else (visits.find(0, "start") or [0])[0]
    if start is not None and start == end and len(visits) > 1:
        raise InputError("an open path cannot end at its start; leave out --open and --end")
    return start, end
