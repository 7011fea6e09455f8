"""`solve`: from a matrix and options to a checked result."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from time import perf_counter
from typing import Any

import numpy as np

from . import _guarantee
from ._arcs import Arcs
from ._costs import DIAGONAL, integer_costs
from ._devices import open_device
from ._devices.base import Device
from ._draws import record_winners, remaining_draws
from ._errors import DeviceError, InputError, NoTourError
from ._feasibility import check_connected
from ._instance import ROUNDED_TO_FLOAT, as_instance
from ._result import Progress, Result
from ._route import Route
from ._sampling import Sampler
from ._search.driver import Search
from ._settings import DEFAULT_ETA, Settings
from ._tracker import Stop, Tracker
from ._types import Array

_CLASS_SUMS_UP_TO = 500
_UNFORCED_ENDINGS = ("converged", "generations", "bound")
_SETTINGS = frozenset(Settings.__dataclass_fields__)


def solve(
    costs: Any,
    *,
    method: str = "search",
    sampler: str | None = None,
    r: float = 1.0,
    eta: float = DEFAULT_ETA,
    runs: int | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    target: float | None = None,
    initial_tour: Sequence[int] | None = None,
    generations: int | None = None,
    population: int | Sequence[int] | None = None,
    bound: str | None = None,
    gap: float | None = None,
    prove: bool = False,
    closed: bool = True,
    start: int | str | None = None,
    end: int | str | None = None,
    missing: float | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Finds a cheap tour through every stop, and says how good it is.

    Args:
        costs: An Instance, or a square matrix whose rows are origins: NumPy, CuPy, pandas or
            nested lists. NaN, infinity and None forbid an arc. The diagonal is ignored.
        method: "search" improves sampled tours; "sample" is the paper's algorithm alone.
        sampler: "class-sums" or "arc-first", which draw from the same law.
        r: The guarantee is about the cheapest 1/n^r of all tours.
        eta: An arc weighs (1 + eta) times the largest cost, less its own.
        runs: How many tours to sample. By default n^(r+1) for "sample".
        confidence: Samples enough to earn this guarantee. By default 1 - 1e-6 for "search".
        seed: Drawn and reported if absent.
        time_limit: Seconds for everything. The search uses them unless it proves optimality.
        device: "auto", "cpu", "cuda" or "cuda:N".
        threads: CPU threads; by default one for each core.
        target: Stops at a tour that costs this much or less.
        initial_tour: Stop indices. The result is never worse.
        generations: A budget of search steps that does not depend on the clock.
        population: The size of the first population, or of the first few.
        bound: "none", "assignment" or "held-karp"; by default the best that the size allows.
        gap: Stops once the tour is certain to be within so many percent of the optimum.
        prove: Goes on until the tour is proved optimal.
        closed: False for a path that does not return.
        start: The first stop, by index or label.
        end: The last stop of a path.
        missing: A cost that means "no arc".
        scheduler: A Dask scheduler's address, to spread the runs of method "sample".
        progress: Called with a Progress after improvements and about ten times a second.

    Ctrl-C returns the best tour so far, with `stopped_by == "interrupt"`.

    Raises:
        InputError: The costs or an option cannot be used.
        NoTourError: Forbidden arcs leave no tour, or none was found.
        DeviceError: The device or cluster cannot be used.
    """
    options = {name: value for name, value in locals().items() if name in _SETTINGS}
    started = perf_counter()
    settings = Settings(**options)
    if scheduler is not None and method != "sample":
        raise InputError("a scheduler splits only method sample; use batch for many searches")
    route = Route(as_instance(costs), settings.closed, settings.start, settings.end)
    tracker = Tracker(route, settings, progress, started)
    tracker.planned_runs = _planned_runs(settings, route.size)
    small = method == "sample" or route.size <= _CLASS_SUMS_UP_TO
    settings.sampler = settings.sampler or ("class-sums" if small else "arc-first")
    initial = None if initial_tour is None else route.vertices(initial_tour)

    with closing(open_device(settings.device, settings.threads)) as opened:
        try:
            stopped_by = _work(tracker, opened, initial, scheduler)
        except Stop as stop:
            stopped_by = str(stop)
        except KeyboardInterrupt:
            stopped_by = "interrupt"
    if tracker.best is None:  # stopped before the first sample
        tracker.offer(np.arange(route.size) if initial is None else initial)
    return _result(tracker, opened, stopped_by)


def _planned_runs(settings: Settings, n: int) -> int:
    if settings.runs is not None:
        return settings.runs
    if settings.confidence is None and settings.method == "sample":
        return _guarantee.paper_runs(n, settings.r)
    return _guarantee.runs_for(n, settings.r, settings.confidence or _guarantee.SEARCH_CONFIDENCE)


def _work(tracker: Tracker, device: Device, initial: Array | None, scheduler: str | None) -> str:
    """Returns why it ended, unless a Stop says so first."""
    route, settings = tracker.route, tracker.settings
    name, seed = str(settings.sampler), settings.drawn_seed()
    if route.size == 1:  # one stop, or a path's two fixed ends
        tracker.offer(np.zeros(1, np.intp))
        tracker.runs, tracker.proved = tracker.planned_runs, True
        return "runs" if settings.method == "sample" else "bound"

    tracker.costs = costs = integer_costs(Arcs(route, settings.missing, tracker.tick))
    if costs.forbidden < DIAGONAL:
        check_connected(route, costs)
    if initial is not None:
        tracker.offer(initial)
    sampler = Sampler(device, costs, settings.eta, seed, tracker.tick)
    if settings.method == "search":
        return Search(tracker, costs, sampler).run()
    if scheduler is None:
        draws = remaining_draws(tracker, sampler, name)
    else:
        from ._batch.spread import spread_winners

        draws = record_winners(tracker, sampler, name, spread_winners(scheduler, tracker, costs))
    with closing(draws):
        for _ in draws:
            if tracker.runs < tracker.planned_runs:
                tracker.check_goals()
                tracker.tick()
    return "runs"


def _result(tracker: Tracker, device: Device, stopped_by: str) -> Result:
    route, settings, best = tracker.route, tracker.settings, tracker.best
    if best is None or best.cost is None:
        raise _no_tour(tracker, stopped_by)
    is_tour = len(best.tour) == route.size and np.bincount(best.tour).max() == 1
    if not is_tour or tracker.price(best.tour) != best.cost:
        raise DeviceError(f"{device.name} gave a wrong tour or cost; run `gpu-atsp doctor`")
    if abs(tracker.shown(best.cost)) == math.inf:
        raise InputError("the tour's cost is beyond the range of 64-bit floats")
    tracker.report()

    instance, stops = route.instance, route.stops(best.tour).tolist()
    imprecise = _precision_notes(tracker)
    warnings = [*instance.warnings, *imprecise]
    if settings.prove and not tracker.optimal() and stopped_by in _UNFORCED_ENDINGS:
        warnings.append("no proof: too many arcs, or too many tours that tie within rounding")
    bounded = settings.bound != "none"
    return Result(
        tour=stops,
        cost=tracker.shown(best.cost),
        n=instance.n,
        route=None if instance.labels is None else [instance.labels[stop] for stop in stops],
        closed=route.closed,
        lower_bound=tracker.lower_bound() if bounded else None,
        gap=tracker.gap() if bounded else None,
        optimal=bounded and tracker.optimal(),
        exact=not imprecise and ROUNDED_TO_FLOAT not in warnings,
        guarantee=_guarantee.earned(route.size, settings.r, tracker.runs),
        runs=tracker.runs,
        generations=tracker.generations,
        method=settings.method,
        sampler=str(settings.sampler),
        r=settings.r,
        eta=settings.eta,
        seed=settings.drawn_seed(),
        device=device.name,
        threads=device.threads,
        seconds=tracker.seconds,
        stopped_by=stopped_by,
        history=tracker.history,
        warnings=warnings,
        settings=_repeating_settings(tracker),
    )


def _precision_notes(tracker: Tracker) -> list[str]:
    costs, best = tracker.costs, tracker.best
    if costs is None or best is None:
        return []
    notes = []
    if costs.rounded:
        notes.append(
            f"tours were compared with costs rounded to steps of {float(costs.unit):.1e}; "
            "the cost and the bound reported are true"
        )
    if costs.rough_markers and best.units >= costs.marker_step:
        notes.append("the tour needs some of the huge costs, which were compared only roughly")
    return notes


def _repeating_settings(tracker: Tracker) -> dict[str, Any]:
    """The keywords with which `solve` returns the same tour, on any device."""
    route, settings = tracker.route, tracker.settings
    repeating = {
        name: getattr(settings, name)
        for name in ("method", "sampler", "r", "eta", "seed", "closed", "missing")
    }
    repeating |= {"runs": max(1, tracker.runs), "start": route.start, "end": route.end}
    if settings.method == "search":
        initial = settings.initial_tour
        repeating |= {
            "generations": tracker.generations,
            "population": tracker.populations or None,
            "bound": settings.bound,
            "prove": tracker.proof_gave_tour,
            "initial_tour": None if initial is None else np.asarray(initial).tolist(),
        }
    return repeating


def _no_tour(tracker: Tracker, stopped_by: str) -> BaseException:
    if tracker.ruled_out():
        return NoTourError("no tour exists: every order of the stops uses a forbidden arc", True)
    if stopped_by == "interrupt":
        return KeyboardInterrupt()
    advice = "more time, or prove" if tracker.settings.method == "search" else "method search"
    return NoTourError(
        f"no tour that avoids the forbidden arcs was found, though one may exist; try {advice}"
    )
