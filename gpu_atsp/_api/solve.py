"""This module has `solve`, which turns a matrix and options into a checked result."""

from collections.abc import Callable, Sequence
from typing import Any

from .._files.read.objects import as_instance
from .._model.control.clock import Clock
from .._problem.instance import is_drawing
from .._problem.result import Progress, Result
from .._problem.ruleset import Rules
from .._problem.settings import DEFAULT_ETA, BoundKind, Method, ObjectiveName, SamplerName, Settings
from .pipeline.stages import run

_SETTINGS = frozenset(Settings.__dataclass_fields__)


def solve(
    costs: Any,
    *,
    method: Method = "search",
    sampler: SamplerName | None = None,
    r: float = 1.0,
    eta: float = DEFAULT_ETA,
    runs: int | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    target: float | None = None,
    initial_tour: Sequence[int] | Sequence[Sequence[int]] | None = None,
    generations: int | None = None,
    population: int | Sequence[int] | None = None,
    bound: BoundKind | None = None,
    gap: float | None = None,
    prove: bool = False,
    closed: bool = True,
    start: int | str | None = None,
    end: int | str | None = None,
    missing: float | None = None,
    rules: Rules | None = None,
    only: Sequence[int | str] | None = None,
    revisit: bool = False,
    maximize: bool = False,
    objective: ObjectiveName = "cost",
    weight: str | None = None,
    from_plan: Any = None,
    now: float | str | None = None,
    keep_order: bool = False,
    keep_times: float | str | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Finds a cheap tour through every stop, and says how good it is.

    Args:
        costs: An Instance, or a square matrix whose rows are origins: an array, a tensor, a
            DataFrame, nested lists, a sparse matrix or a graph. It may also be a dict from each
            stop's name to its x and y.
            NaN, infinity and None forbid an arc. The diagonal is ignored.
        method: "search" improves sampled tours; "sample" is the paper's algorithm alone;
            "regions" improves a tour region by region, as "search" does where it is large.
        sampler: "class-sums" or "arc-first", which draw from the same law.
        r: The guarantee is about the cheapest 1/n^r of all tours.
        eta: An arc weighs (1 + eta) times the largest cost, less its own.
        runs: How many tours to sample. By default n^(r+1) for "sample".
        confidence: Samples enough to earn this guarantee. By default 1 - 1e-6 for "search".
        seed: Drawn and reported if absent.
        time_limit: Seconds for everything. The search uses them unless it proves optimality.
        device: "auto", "cpu", "cuda" or "cuda:N".
        threads: CPU threads; by default one for each core.
        target: Stops at a tour that costs this much or less; with prizes, that earns so much.
        initial_tour: Stop indices, or a list of them for each route. The result is never worse.
            Missing stops are put in and spare ones left out, with a warning.
        generations: A budget of search steps that does not depend on the clock.
        population: The size of the first population, or of the first few.
        bound: "none", "assignment" or "held-karp"; by default the best that the size allows.
        gap: Stops once the tour is certain to be within so many percent of the optimum.
        prove: Goes on until the tour is proved optimal.
        closed: False for a path that does not return.
        start: The first stop, by index or label.
        end: The last stop of a path.
        missing: A cost that means "no arc".
        rules: Fixed legs, zones, groups, optional stops, precedences, time windows, prizes,
            limits, pairs, loads, vehicles, reloads, breaks and due dates.
        only: The stops to visit, by index or label. One may be listed several times.
        revisit: Lets a leg pass through any other stops.
        maximize: Seeks the highest total.
        objective: "cost" for that of the legs, "finish" for the soonest end, "duration" for the
            shortest days, "longest" for the dearest route, or "lateness" for its price alone.
        weight: The attribute of a graph's edges that holds the costs.
        from_plan: An earlier result, or its JSON file, whose stops are matched by name. What is
            done by `now` stays, and the rest is planned again.
        now: A time of the schedule, or a time of day such as "11:22".
        keep_order: Keeps the plan's other stops on their routes, and in their order.
        keep_times: Keeps each of them within so long of its planned time: a number, or "20min".
        scheduler: A Dask scheduler's address, to spread the runs of method "sample", or the
            regions of a large tour.
        progress: Called with a Progress after improvements and about ten times a second.

    Ctrl-C returns the best tour so far, with `stopped_by == "interrupt"`.

    Raises:
        InputError: The costs or an option cannot be used.
        NoTourError: Forbidden arcs or rules leave no tour, or none was found.
        DeviceError: The device or cluster cannot be used.
    """
    options = {name: value for name, value in locals().items() if name in _SETTINGS}
    settings = Settings(**options).seeded()
    clock = Clock(settings.time_limit)
    instance = as_instance(costs, weight)
    if from_plan is not None:
        from .pipeline.replanning import replanned

        return replanned(instance, settings, clock, scheduler, progress)
    if is_drawing(instance):
        from .pipeline.drawings import DrawingSolve

        return DrawingSolve(instance, settings, clock, scheduler, progress).result()
    return run(instance, settings, clock, scheduler, progress)
