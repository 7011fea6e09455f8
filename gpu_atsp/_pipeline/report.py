"""Checks the best tour against the user's own numbers, and makes the Result."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._common.version import VERSION
from .._control.best import Best
from .._control.certificate import Certificate
from .._control.clock import Clock
from .._control.goals import Goals
from .._control.progress import Tally
from .._control.settings import Plan
from .._devices.base import Device
from .._errors import DeviceError, InputError, NoTourError
from .._formats.review import still_relevant
from .._instance import ROUNDED_TO_FLOAT
from .._problem.problem import Problem
from .._result import Result
from .._sampling import guarantee

_UNFORCED_ENDINGS = ("converged", "generations", "bound")


def checked_result(
    plan: Plan, device: Device, clock: Clock, goals: Goals, tally: Tally, stopped_by: str
) -> Result:
    settings, best, certificate = plan.settings, goals.best, goals.certificate
    problem, tour = best.problem, best.tour
    if tour is None or best.cost is None:
        raise _no_tour(problem, certificate, settings.method, stopped_by)
    if best.price(tour) != best.cost:
        raise DeviceError(f"{device.name} gave a wrong tour or cost; run `gpu-atsp doctor`")
    if abs(best.shown(best.cost)) == math.inf:
        raise InputError("the tour's cost is beyond the range of 64-bit floats")

    imprecise = _precision_notes(best)
    warnings = still_relevant(problem.instance.warnings, settings.missing, settings.maximize)
    warnings += [*problem.warnings(), *imprecise]
    if settings.prove and not certificate.optimal() and stopped_by in _UNFORCED_ENDINGS:
        obstacle = "too many arcs, or too many tours that tie within rounding"
        warnings.append(f"no proof: {obstacle if problem.is_matrix else 'too many partial routes'}")
    bounded = settings.bound != "none"
    return Result(
        **problem.outcome(tour),
        cost=best.shown(best.cost),
        closed=problem.closed,
        lower_bound=certificate.lower_bound() if bounded else None,
        gap=certificate.gap() if bounded else None,
        optimal=bounded and certificate.optimal(),
        exact=not (imprecise or (best.costs and best.costs.rounded))
        and ROUNDED_TO_FLOAT not in warnings,
        guarantee=guarantee.earned(problem.size, settings.r, tally.runs) * problem.keeps_guarantee,
        runs=tally.runs,
        generations=tally.generations,
        method=settings.method,
        sampler=plan.sampler,
        r=settings.r,
        eta=settings.eta,
        seed=plan.seed,
        device=device.name,
        threads=device.threads,
        seconds=clock.seconds,
        stopped_by=stopped_by,
        history=best.history,
        warnings=warnings,
        settings=_repeating_settings(plan, problem, tally),
        version=VERSION,
    )


def _precision_notes(best: Best) -> list[str]:
    costs = best.costs
    if costs is None:
        return []
    notes = []
    if costs.rounded and costs.unit > best.problem.harmless_step * abs(Fraction(best.cost or 0)):
        notes.append(
            f"tours were compared with costs rounded to steps of {float(costs.unit):.1e}; "
            "the cost and the bound reported are true"
        )
    if costs.rough_markers and best.tour_units >= costs.marker_step:
        notes.append("the tour needs some of the huge costs, which were compared only roughly")
    return notes


def _repeating_settings(plan: Plan, problem: Problem, tally: Tally) -> dict[str, Any]:
    """The keywords with which `solve` returns the same tour, on any device."""
    settings = plan.settings
    repeating = {
        "method": settings.method,
        "sampler": plan.sampler,
        "r": settings.r,
        "eta": settings.eta,
        "seed": plan.seed,
        "closed": settings.closed,
        "missing": settings.missing,
        "runs": max(1, tally.runs),
        **problem.keywords(),
    }
    if settings.method == "search":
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


def _no_tour(
    problem: Problem, certificate: Certificate, method: str, stopped_by: str
) -> BaseException:
    if certificate.ruled_out():
        return NoTourError(f"no tour exists: {problem.impossible}", True)
    if stopped_by == "interrupt":
        return KeyboardInterrupt()
    advice = "more time, or prove" if method == "search" else "method search"
    return NoTourError(f"{problem.unfound}; try {advice}")
