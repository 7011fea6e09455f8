"""One solve: from the problem to its model, through an engine, to a checked result."""

from collections.abc import Callable
from contextlib import closing, suppress

import numpy as np

from ..._common.errors import InputError, NoTourError
from ..._common.notes import has_note
from ..._common.types import Array
from ..._devices import open_device
from ..._engines.constrained.greedy import easy_order
from ..._engines.sampling.engine import Sampling
from ..._engines.sampling.parameters import SamplingParameters
from ..._engines.sampling.sampler import ArcCosts
from ..._engines.search.engine import Search
from ..._engines.search.parameters import SearchParameters
from ..._model.building import given_order
from ..._model.control.clock import Clock, Halt
from ..._model.control.context import Context
from ..._model.feasibility import check_connected, revisits_would_help
from ..._model.model import Model
from ..._model.ruled.constrained import ConstrainedModel
from ..._model.spatial import SpatialModel
from ..._problem.instance import Instance
from ..._problem.problem import Problem
from ..._problem.result import Progress, Reporter, Result
from ..._problem.ruleset import joined, names_of
from ..._problem.settings import Settings
from ..._problem.stating import make_problem
from ..._problem.units.scaling import DIAGONAL
from .checking import initial_order
from .choosing import model_for
from .easing import lateness_advice, with_lateness_allowed, within_ceiling, without_ceiling
from .report import checked_result

# Stops. With so many, the time may be up before any engine has a tour within the rules.
_SLOW_TO_MODEL = range(1500, 6001)
_FLEET_ADVICE = "the file is made for a fleet, and --ignore-rules gives one tour of it"
# For the least lateness of a problem with no tour: the search's steps, and its least and most time.
_ADVICE_STEPS, _ADVICE_SECONDS = 45, (0.1, 2)


def run(
    instance: Instance,
    settings: Settings,
    clock: Clock,
    scheduler: str | None,
    progress: Callable[[Progress], object] | None,
) -> Result:
    if settings.method == "sample" and (rules := joined(instance.rules, settings.rules)):
        raise InputError(f"method sample only draws tours, and cannot keep {names_of(rules)[0]}")
    try:
        problem = make_problem(instance, settings, clock.tick)
    except NoTourError as error:
        if has_note(instance.warnings, "fleet") and not isinstance(error, InputError):
            raise NoTourError(f"{error}; {_FLEET_ADVICE}", error.proved) from None
        raise
    except Halt:
        raise NoTourError(
            "time was up before the shortest ways between the stops were known"
        ) from None
    initial = (
        None if settings.initial_tour is None else initial_order(problem, settings.initial_tour)
    )

    try:
        relaxed = without_ceiling(problem)
        result = _solved(relaxed, settings, clock, initial, scheduler, progress)
    except NoTourError as error:
        advice = _advice(problem, settings, clock)
        raise (NoTourError(f"{error}; {advice}", error.proved) if advice else error) from None
    return result if relaxed is problem else within_ceiling(result, problem)


def _advice(problem: Problem, settings: Settings, clock: Clock) -> str | None:
    """For a problem that has no tour, as far as is known."""
    if has_note(problem.instance.warnings, "fleet") and problem.is_constrained:
        return _FLEET_ADVICE
    if (lenient := with_lateness_allowed(problem)) is not None:
        brief = Settings(
            seed=0, device="cpu", threads=settings.threads, generations=_ADVICE_STEPS, bound="none"
        )
        seconds = min(_ADVICE_SECONDS[1], max(_ADVICE_SECONDS[0], clock.seconds_left))
        with suppress(NoTourError):
            return lateness_advice(
                problem, _solved(lenient, brief, Clock(seconds), None, None, None)
            )
    if not (settings.revisit or settings.maximize) and revisits_would_help(problem):
        return "if stops may be passed more than once, use --revisit (revisit=True)"
    return None


def _solved(
    problem: Problem,
    settings: Settings,
    clock: Clock,
    initial: Array | None,
    scheduler: str | None,
    progress: Callable[[Progress], object] | None,
) -> Result:
    if initial is None and problem.is_constrained and len(problem.visits) in _SLOW_TO_MODEL:
        initial = easy_order(problem)

    with closing(open_device(settings.device, settings.threads, clock.limit)) as device:
        try:
            model, stopped_by = model_for(problem, settings, device, clock), None
        except (Halt, KeyboardInterrupt) as halt:
            initial = easy_order(problem) if initial is None and problem.is_constrained else initial
            model, stopped_by = given_order(problem, initial), _reason(halt)
        context = Context(problem, model, settings, device, clock)
        sampling = SamplingParameters.for_size(model.size, settings)
        if (reporter := progress and Reporter(progress, context, sampling.runs)) is not None:
            clock.watch(reporter.report_if_due)
        try:
            stopped_by = stopped_by or _work(model, sampling, context, initial, scheduler)
        except (Halt, KeyboardInterrupt) as halt:
            stopped_by = _reason(halt)
        was_cut_short = stopped_by in ("time_limit", "interrupt") and problem.is_constrained
        if was_cut_short and not context.best.feasible and model.size > 1:
            if (easy := easy_order(problem)) is not None:
                context.best.offer(model.tour_of(easy))
        if context.best.tour is None:  # stopped before the first sample
            context.best.offer(np.arange(model.size) if initial is None else model.tour_of(initial))
        result = checked_result(model, sampling, context, stopped_by)
    if reporter is not None:
        reporter.report()
    return result


def _reason(halt: BaseException) -> str:
    return halt.reason if isinstance(halt, Halt) else "interrupt"


def _work(
    model: Model,
    sampling: SamplingParameters,
    context: Context,
    initial: Array | None,
    scheduler: str | None,
) -> str:
    """Returns why it ended, unless a Halt says so first."""
    settings = context.settings
    if model.size == 1:
        context.best.offer(np.arange(model.size))
        context.tally.runs, context.certificate.proved = sampling.runs, True
        return "runs" if settings.method == "sample" else "bound"
    if initial is not None:
        context.best.offer(model.tour_of(initial))
    if isinstance(model, SpatialModel):
        from ..._engines.regions.engine import Regions
        from ..._engines.regions.parameters import RegionParameters

        return Regions(model, RegionParameters(), context).run()
    if isinstance(model, ConstrainedModel):
        from ..._engines.constrained.engine import ConstrainedSearch
        from ..._engines.constrained.parameters import ConstrainedParameters

        return ConstrainedSearch(model, ConstrainedParameters(), context).run()
    if model.forbidden < DIAGONAL:
        check_connected(context.problem, model)
    if settings.method != "sample":
        return Search(model, SearchParameters(), context).run()
    if scheduler is None:
        return Sampling(model, sampling, context).run()
    from ..cluster.spread import spread_winners

    winners = spread_winners(scheduler, ArcCosts.of(model), sampling, context)
    with closing(winners):
        return Sampling(model, sampling, context).run(winners)
