"""Chooses how a solve's stops and rules are held. Rules are imported only if there are any."""

from .._control.clock import Clock, Stop
from .._control.settings import Settings
from .._errors import InputError, NoTourError
from .._instance import Instance
from .._problem.problem import PlainProblem, Problem
from .._problem.route import Route
from .._ruleset import joined, names_of


def is_plain(instance: Instance, settings: Settings) -> bool:
    asked = settings.rules or settings.only is not None or settings.revisit or settings.maximize
    return not (
        asked or instance.rules or instance.jobs or instance.path or instance.strokes is not None
    )


def make_problem(instance: Instance, settings: Settings, clock: Clock) -> Problem:
    if is_plain(instance, settings):
        route = Route(instance, settings.closed, settings.start, settings.end)
        return PlainProblem(route, settings.missing)
    from .._rules.ruled import ruled_problem

    if settings.method == "sample" and (rules := joined(instance.rules, settings.rules)):
        raise InputError(f"method sample only draws tours, and cannot keep {names_of(rules)[0]}")
    try:
        return ruled_problem(instance, settings, clock.tick)
    except Stop:
        raise NoTourError(
            "time was up before the shortest ways between the stops were known"
        ) from None


def with_advice(error: NoTourError, instance: Instance, settings: Settings) -> NoTourError:
    if isinstance(error, InputError) or settings.revisit or settings.maximize:
        return error
    from .._rules.shortest import revisits_would_help

    if not revisits_would_help(instance, settings):
        return error
    advice = "if stops may be passed more than once, use --revisit (revisit=True)"
    return NoTourError(f"{error}; {advice}", error.proved)
