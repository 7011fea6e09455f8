"""This module takes one solve from the problem to its model, and through an engine to a checked
result.
"""

from collections.abc import Callable
from contextlib import closing, suppress

from ..._common.errors import InputError, NoTourError
from ..._common.notes import has_note
from ..._common.types import Array
from ..._devices import open_device
from ..._engines.constrained.greedy import easy_order
from ..._engines.sampling.parameters import SamplingParameters
from ..._model.building import given_order
from ..._model.control.clock import Clock, Halt
from ..._model.control.context import Context
from ..._model.control.progress import Reporter
from ..._model.feasibility import revisits_would_help
from ..._model.model import Model
from ..._problem.easing import advice_from, eased
from ..._problem.instance import Instance
from ..._problem.problem import Problem
from ..._problem.result import Progress, Result
from ..._problem.settings import Settings
from ..._problem.stating import make_problem
from .choosing import Engine, check_limits, choose
from .given import initial_order
from .report import checked_result

# With so many stops, the time may be up before any engine has a tour within the rules.
_SLOW_TO_MODEL = range(1500, 6001)
_FLEET_ADVICE = (
    "the file is made for a fleet: give --vehicles, or --ignore-rules for one tour of it"
)
# An eased problem gets so many steps of the search, and between these two times in seconds.
_ADVICE_STEPS = 45
_ADVICE_SECONDS = (0.1, 2)


def run(
    instance: Instance,
    settings: Settings,
    clock: Clock,
    scheduler: str | None,
    progress: Callable[[Progress], object] | None,
) -> Result:
    try:
        problem = make_problem(instance, settings, clock.tick)
    except NoTourError as error:
        if _lacks_its_fleet(instance, settings) and not isinstance(error, InputError):
            raise NoTourError(f"{error}; {_FLEET_ADVICE}", error.proved) from None
        raise
    except Halt:
        raise NoTourError(
            "time was up before the shortest ways between the stops were known"
        ) from None
    try:
        return solve_problem(problem, settings, clock, scheduler, progress)
    except NoTourError as error:
        advice = _advice(problem, settings, clock)
        raise (NoTourError(f"{error}; {advice}", error.proved) if advice else error) from None


def _lacks_its_fleet(instance: Instance, settings: Settings) -> bool:
    return has_note(instance.warnings, "fleet") and not (settings.rules and settings.rules.vehicles)


def _advice(problem: Problem, settings: Settings, clock: Clock) -> str | None:
    """Returns what to try on a problem that has no tour, as far as is known."""
    if _lacks_its_fleet(problem.instance, settings) and problem.is_constrained:
        return _FLEET_ADVICE
    if (easier := eased(problem)) is not None:
        brief = Settings(
            seed=0, device="cpu", threads=settings.threads, generations=_ADVICE_STEPS, bound="none"
        )
        seconds = min(_ADVICE_SECONDS[1], max(_ADVICE_SECONDS[0], clock.seconds_left))
        with suppress(NoTourError):
            return advice_from(problem, solve_problem(easier, brief, Clock(seconds)))
    if not (
        settings.revisit or settings.maximize or problem.is_for_a_fleet
    ) and revisits_would_help(problem):
        return "if stops may be passed more than once, use --revisit (revisit=True)"
    return None


def solve_problem(
    stated: Problem,
    settings: Settings,
    clock: Clock,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    problem = stated.without_caps()
    check_limits(problem, settings)
    initial = None
    notes: list[str] = []
    if settings.initial_tour is not None:
        initial, notes = initial_order(stated, settings.initial_tour)
    elif len(problem.visits) in _SLOW_TO_MODEL:
        initial = easy_order(problem)

    with closing(open_device(settings.device, settings.threads, clock.limit)) as device:
        stopped_by = None
        try:
            model, engine = choose(problem, settings, device, clock, scheduler is not None)
        except (Halt, KeyboardInterrupt) as halt:
            model = given_order(problem)
            stopped_by = _reason(halt)
        context = Context(problem, model, settings, device, clock, scheduler)
        sampling = SamplingParameters.for_size(model.size, settings)
        reporter = progress and Reporter(progress, context, sampling.runs)
        if reporter is not None:
            clock.watch(reporter.report_if_due)
        try:
            if initial is not None:
                context.best.offer(model.tour_of(initial))
            stopped_by = stopped_by or _work(model, engine, context, sampling.runs)
        except (Halt, KeyboardInterrupt) as halt:
            stopped_by = _reason(halt)
        if stopped_by in ("time_limit", "interrupt") and not context.best.feasible:
            _fall_back(model, context, initial)
        try:
            result = checked_result(stated, model, sampling, context, stopped_by)
        except KeyboardInterrupt:  # a large tour takes seconds to check
            result = checked_result(stated, model, sampling, context, "interrupt")
    if reporter is not None:
        reporter.report()
    result.warnings.extend(notes)
    return result


def _reason(halt: BaseException) -> str:
    return halt.reason if isinstance(halt, Halt) else "interrupt"


def _work(model: Model, engine: Engine, context: Context, runs: int) -> str:
    if model.size > 1:
        return engine(model, context)
    context.best.offer(model.any_tour())
    context.tally.runs = runs
    context.certificate.proved = True
    return "runs" if context.settings.method == "sample" else "bound"


def _fall_back(model: Model, context: Context, initial: Array | None) -> None:
    """Offers what can be had at once, for work that was stopped before it had a tour."""
    order = easy_order(context.problem) if initial is None else initial
    context.best.offer(model.any_tour() if order is None else model.tour_of(order))
