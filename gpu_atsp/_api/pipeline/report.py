"""Checks the best tour against the user's own numbers, and makes the Result."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..._common.errors import DeviceError, InputError, NoTourError
from ..._common.exact import exactly, plain_number
from ..._common.notes import has_note
from ..._common.version import VERSION
from ..._devices.base import busiest, shares_of
from ..._engines.sampling import guarantee
from ..._engines.sampling.parameters import SamplingParameters
from ..._model.control.context import Context
from ..._model.feasibility import why_impossible
from ..._model.model import Model
from ..._model.ruled.constrained import ConstrainedModel
from ..._problem.result import Result
from ..._problem.stating import reading_notes, unit_of_objective
from .outcome import problem_keywords, tour_fields

_UNFORCED_ENDINGS = ("converged", "generations", "bound")


def checked_result(
    model: Model, sampling: SamplingParameters, context: Context, stopped_by: str
) -> Result:
    problem, settings, tally = context.problem, context.settings, context.tally
    best, certificate, device = context.best, context.certificate, context.device
    if best.tour is None or best.cost is None:
        raise _no_tour(context, stopped_by)
    order, scale = model.order_of(best.tour), model.scale
    if problem.price(order, scale.decimal) != best.cost:
        raise DeviceError(f"{device.name} gave a wrong tour or cost; run `gpu-atsp doctor`")
    if abs(best.shown(best.cost)) == math.inf:
        raise InputError("the tour's cost is beyond the range of 64-bit floats")

    imprecise = _precision_notes(model, context)
    warnings = reading_notes(problem.instance, settings)
    warnings += problem.warnings() + imprecise
    if settings.prove and not certificate.optimal() and stopped_by in _UNFORCED_ENDINGS:
        warnings.append(
            "no proof: too many partial routes"
            if isinstance(model, ConstrainedModel)
            else "no proof: too many arcs, or too many tours that tie within rounding"
        )
    bounded = settings.bound != "none"
    return Result(
        **tour_fields(problem, order, scale.decimal, settings.revisit),
        cost=best.shown(best.cost),
        prize_bound=_prize_bound(model, context) if problem.day.prizes else None,
        closed=problem.closed,
        lower_bound=certificate.lower_bound() if bounded else None,
        gap=certificate.gap() if bounded else None,
        optimal=bounded and certificate.optimal(),
        exact=not (imprecise or scale.rounded or has_note(problem.instance.warnings, "rounded")),
        guarantee=guarantee.earned(model.size, settings.r, tally.runs)
        * (not problem.is_constrained),
        runs=tally.runs,
        generations=tally.generations,
        method=settings.method,
        sampler=sampling.sampler,
        r=settings.r,
        eta=settings.eta,
        seed=context.seed,
        device=busiest(device.work),
        device_shares=shares_of(device.work),
        threads=device.threads,
        seconds=context.clock.seconds,
        stopped_by=stopped_by,
        history=best.history,
        warnings=warnings,
        settings=_repeating_settings(context, sampling.sampler),
        version=VERSION,
        unit=unit_of_objective(problem.instance, settings),
    )


def _prize_bound(model: Model, context: Context) -> int | float:
    day = context.problem.day
    bound = context.certificate.prize_bound() if model.has_prizes else day.prize(list(day.prizes))
    shown = plain_number(bound)
    return (
        shown
        if exactly(shown) >= bound or bound == context.best.prize
        else math.nextafter(shown, math.inf)
    )


def _precision_notes(model: Model, context: Context) -> list[str]:
    scale, best, notes = model.scale, context.best, []
    # Of a tour's cost. Under rules, surcharges leave floats fewer bits.
    harmless = Fraction(1, 10**11 if context.problem.is_plain else 10**8)
    if context.tally.by_regions:  # which come nowhere near so fine a difference
        harmless = Fraction(1, 10**4 * model.terms)
    if scale.rounded and scale.unit > harmless * abs(Fraction(best.cost or 0)):
        notes.append(
            f"tours were compared with costs rounded to steps of {float(scale.unit):.1e}; "
            "the cost and the bound reported are true"
        )
    if scale.rough_markers and best.tour_units >= scale.marker_step:
        notes.append("the tour needs some of the huge costs, which were compared only roughly")
    return notes


def _repeating_settings(context: Context, sampler: str) -> dict[str, Any]:
    """The keywords with which `solve` returns the same tour, on any device."""
    settings, tally = context.settings, context.tally
    repeating = {
        "method": "regions" if tally.by_regions else settings.method,
        "sampler": sampler,
        **{name: getattr(settings, name) for name in ("r", "eta", "seed", "closed", "missing")},
        "runs": max(1, tally.runs),
        **problem_keywords(context.problem, settings),
        **({} if settings.weight is None else {"weight": settings.weight}),
    }
    if settings.method != "sample":
        initial = settings.initial_tour
        repeating |= {
            "generations": tally.generations,
            "population": tally.populations or None,
            "bound": settings.bound,
            "prove": tally.proof_gave_tour,
            "initial_tour": None
            if initial is None
            else [stop.item() if isinstance(stop, np.generic) else stop for stop in initial],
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
