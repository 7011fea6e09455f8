"""States the problem: what an instance and the settings ask, in terms of visits."""

import numpy as np

from .._common.errors import InputError
from .._common.notes import without
from .._common.types import Array, Tick, never_stop
from . import rules as rule_kinds
from .instance import Instance, amended, cost_unit_of, find_stop, time_unit_of
from .objective import OBJECTIVES, Objective
from .problem import Problem
from .routes.route import Timetable
from .rules.combining import check_fleet
from .rules.prizes import Penalties, Prizes
from .rules.rule import Rule
from .rules.shifts import Vehicles
from .ruleset import NO_RULES, Dormant, Job, Rules, joined, names_of
from .settings import Settings
from .travel.shortest import ShortestPaths
from .travel.straight import Travel
from .visits import Visits


def make_problem(instance: Instance, asked: Settings, tick: Tick = never_stop) -> Problem:
    instance = with_enabled_columns(instance, asked)
    visits = visits_for(instance, asked)
    stated = joined(instance.rules, asked.rules)
    if asked.objective == "lateness":
        stated = _with_late_prices(stated)
    rules = _read_rules(stated, visits, asked) if stated else ()
    objective = _objective(rules, asked)
    underway = None
    if asked.from_plan is not None:
        from .replanning.plan import Plan
        from .replanning.underway import Underway

        rules = (*rules, underway := Underway(Plan(asked.from_plan, visits), asked, rules))

    closed = asked.closed and instance.path is None
    needs_start = any(rule.needs_start(closed) for rule in rules)
    needs_start &= not _starts_anywhere(instance, asked)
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
    if problem.is_for_a_fleet:
        check_fleet(problem)
    if underway is not None:
        underway.settle(problem)
    for rule in rules:
        rule.check(problem)
    return problem


def visits_for(instance: Instance, asked: Settings) -> Visits:
    return Visits(_with_start_as_job(instance, asked.start), asked.only)


def _with_start_as_job(instance: Instance, start: int | str | None) -> Instance:
    """A machine may start from a state of the matrix for which the sheet has no job."""
    jobs = instance.jobs
    if not jobs or not isinstance(start, str) or start not in (instance.labels or ()):
        return instance
    stop = find_stop(instance, start, "start")
    if any(job.stop == stop or job.name == start for job in jobs):
        return instance
    return amended(instance, jobs=(*jobs, Job(start, stop, len(jobs))))


def _starts_anywhere(instance: Instance, asked: Settings) -> bool:
    """One machine with nothing but due dates may begin with any job, at time 0."""
    if asked.closed or asked.objective != "lateness" or asked.from_plan is not None:
        return False
    rules = joined(instance.rules, asked.rules) or NO_RULES
    return not (rules.windows or rules.breaks or rules.vehicles) and rules.reload is None


def _with_late_prices(stated: Rules | None) -> Rules | None:
    """Lateness costs 1 wherever it has no price."""
    if stated is None or not (stated.windows or stated.due):
        raise InputError("the objective lateness needs due dates or windows")
    return joined(Rules(late=1), stated)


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
    has_routes = any(isinstance(rule, Vehicles) and rule.needs for rule in rules)
    name = "cost" if asked.objective == "longest" and not has_routes else asked.objective
    return OBJECTIVES[name](-1 if asked.maximize else 1, prizes)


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
    if asked.rules is not None and asked.rules.vehicles is not None:
        taken.append("fleet")
    if asked.start is not None or _starts_anywhere(instance, asked):
        taken.append("first job")
    enabled = _enabled_columns(instance, asked)
    if {"deliveries", "late"}.intersection(enabled):
        taken.append("weights")
    notes = without(instance.warnings, *taken, *enabled)
    if instance.dormant:
        if "kinds" in enabled:  # whose notes replace those on a single kind
            enabled.remove("deliveries")
        notes += [note for name in enabled for note in instance.dormant.notes.get(name, ())]
    return list(map(str, notes))


def unit_of_objective(instance: Instance, asked: Settings) -> str | None:
    if asked.objective in ("cost", "longest"):
        return cost_unit_of(instance)
    if asked.objective == "lateness" and (joined(instance.rules, asked.rules) or NO_RULES).late:
        return None
    return time_unit_of(instance, asked.rules)


def _enabled_columns(instance: Instance, asked: Settings) -> list[str]:
    """Returns the names of the sheet's dormant rules that count, given what is asked."""
    if instance.dormant is None:
        return []
    rules = joined(instance.rules, asked.rules) or NO_RULES
    dormant = instance.dormant
    if dormant.is_for_a_fleet:
        is_asked = rules.vehicles is not None or rules.reload is not None
        return ["left out", *names_of(dormant.rules)] if is_asked else []
    names = []
    may_skip = rules.max_duration is not None or rules.limit is not None
    if rules.capacity is not None and rules.reload is None and dormant.rules.prizes:
        may_skip |= _is_overloaded(_loads_of(dormant, rules), rules)
    if may_skip:
        names.append("prizes")
    if rules.max_duration is not None or rules.breaks or asked.objective not in ("cost", "longest"):
        names.append("service")
    if rules.capacity is not None:
        names += ["deliveries", "pickups", "pairs"]
    if isinstance(rules.capacity, tuple):
        names.append("kinds")
    if asked.objective == "lateness" and dormant.rules.late and not (asked.rules or NO_RULES).late:
        names.append("late")
    return names


def _loads_of(dormant: Dormant, rules: Rules) -> Rules:
    has_kinds = isinstance(rules.capacity, tuple) and dormant.several_loads is not None
    return (has_kinds and dormant.several_loads) or dormant.rules


def _is_overloaded(loads: Rules, rules: Rules) -> bool:
    room = np.array(rules.capacity, float) * (rules.vehicles or 1) * (1 + 1e-12)
    totals = (
        np.array(list(x.values()), float).sum(axis=0) for x in (loads.deliveries, loads.pickups)
    )
    return any(total.shape == room.shape and (total > room).any() for total in totals)


def with_enabled_columns(instance: Instance, asked: Settings) -> Instance:
    """Adds the sheet's prizes, service and loads where a limit or the objective uses them."""
    dormant = instance.dormant
    names = _enabled_columns(instance, asked)
    if dormant is None or not names:
        return instance
    for name in dormant.faults.keys() & names:
        raise InputError(dormant.faults[name])
    loads = _loads_of(dormant, joined(instance.rules, asked.rules) or NO_RULES)
    given = vars(dormant.rules) | {x: vars(loads)[x] for x in ("deliveries", "pickups", "pairs")}
    rules = joined(Rules(**{name: given[name] for name in names if name in given}), instance.rules)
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
