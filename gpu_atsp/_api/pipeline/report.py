"""Checks the best tour against the user's own numbers, and makes the Result."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..._common.errors import DeviceError, InputError, NoTourError
from ..._common.notes import has_note
from ..._common.version import VERSION
from ..._devices.base import busiest, shares_of
from ..._engines.sampling import guarantee
from ..._engines.sampling.parameters import SamplingParameters
from ..._model.control.context import Context
from ..._model.feasibility import why_impossible
from ..._model.model import Model
from ..._problem.outcome import problem_keywords, route_fields, score_fields
from ..._problem.problem import Problem
from ..._problem.result import Result
from ..._problem.routes.route import Route
from ..._problem.stating import reading_notes, unit_of_objective

_UNFORCED_ENDINGS = ("converged", "generations", "bound")


def checked_result(
    problem: Problem, model: Model, sampling: SamplingParameters, context: Context, stopped_by: str
) -> Result:
    """Judges the best tour, and returns its Result.

    `problem` is the whole of what was asked. The context's own may lack the caps.
    """
    settings = context.settings
    best = context.best
    certificate = context.certificate
    if best.tour is None or best.score is None:
        raise _no_tour(context, stopped_by)
    route = Route(problem, model.order_of(best.tour))
    cost = best.score[-1]
    if best.judge(best.tour) != best.score:
        raise DeviceError(f"{context.device.name} gave a wrong tour or cost; run `gpu-atsp doctor`")
    for rule in problem.rules:
        if rule not in context.problem.rules and rule.fault(route):
            rule.beyond_reach(cost, certificate.cost_bound())
    if abs(best.shown(cost)) == math.inf:
        raise InputError("the tour's cost is beyond the range of 64-bit floats")

    imprecise = _precision_notes(model, context, Fraction(cost))
    warnings = reading_notes(problem.instance, settings) + problem.warnings() + imprecise
    if settings.prove and not certificate.optimal() and stopped_by in _UNFORCED_ENDINGS:
        warnings.append(f"no proof: {certificate.obstacle}")
    is_rounded = imprecise or model.scale.rounded or has_note(problem.instance.warnings, "rounded")
    chance = guarantee.earned(model.size, settings.r, context.tally.runs)
    is_bounded = settings.bound != "none"
    return Result(
        **route_fields(problem, route, settings.revisit),
        **score_fields(problem, best.score, certificate.score_bound()),
        cost=best.shown(cost),
        closed=problem.closed,
        lower_bound=certificate.lower_bound() if is_bounded else None,
        gap=certificate.gap() if is_bounded else None,
        optimal=is_bounded and certificate.optimal(),
        exact=not is_rounded,
        guarantee=0.0 if context.problem.is_constrained else chance,
        runs=context.tally.runs,
        generations=context.tally.generations,
        method=settings.method,
        sampler=sampling.sampler,
        r=settings.r,
        eta=settings.eta,
        seed=context.seed,
        device=busiest(context.device.work),
        device_shares=shares_of(context.device.work),
        threads=context.device.threads,
        seconds=context.clock.seconds,
        stopped_by=stopped_by,
        history=best.history,
        warnings=warnings,
        settings=_repeating_settings(context, sampling.sampler),
        version=VERSION,
        unit=unit_of_objective(problem.instance, settings),
    )


def _precision_notes(model: Model, context: Context, cost: Fraction) -> list[str]:
    scale = model.scale
    # This is a share of a tour's cost. Under rules, surcharges leave floats fewer bits.
    harmless = Fraction(1, 10**11 if context.problem.is_plain else 10**8)
    if context.tally.by_regions:  # which come nowhere near so fine a difference
        harmless = Fraction(1, 10**4 * model.terms)
    notes = []
    if scale.rounded and scale.unit > harmless * abs(cost):
        notes.append(
            f"tours were compared with costs rounded to steps of {float(scale.unit):.1e}; "
            "the cost and the bound reported are true"
        )
    if scale.rough_markers and context.best.tour_units >= scale.marker_step:
        notes.append("the tour needs some of the huge costs, which were compared only roughly")
    return notes


def _repeating_settings(context: Context, sampler: str) -> dict[str, Any]:
    """Returns the keywords with which `solve` gives the same tour, on any device."""
    settings = context.settings
    tally = context.tally
    repeating = {
        "method": "regions" if tally.by_regions else settings.method,
        "sampler": sampler,
        **{name: getattr(settings, name) for name in ("r", "eta", "seed", "closed", "missing")},
        "runs": max(1, tally.runs),
        **problem_keywords(context.problem, settings),
    }
    if settings.weight is not None:
        repeating["weight"] = settings.weight
    if settings.method != "sample":
        initial = settings.initial_tour
        if initial is not None:
            initial = [stop.item() if isinstance(stop, np.generic) else stop for stop in initial]
        repeating |= {
            "generations": tally.generations,
            "population": tally.populations or None,
            "bound": settings.bound,
            "prove": tally.proof_gave_tour,
            "initial_tour": initial,
        }
    return repeating


def _no_tour(context: Context, stopped_by: str) -> BaseException:
    if context.certificate.ruled_out():
        return NoTourError(f"no tour exists: {why_impossible(context.problem)}", True)
    if stopped_by == "interrupt":
        return KeyboardInterrupt()
    wanted = "keeps the rules" if context.problem.is_constrained else "avoids the forbidden arcs"
    advice = "more time, or prove" if context.settings.method == "search" else "method search"
    return NoTourError(f"no tour that {wanted} was found, though one may exist; try {advice}")
