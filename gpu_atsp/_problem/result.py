"""This module says what a solve reports, and how that reads in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any, NotRequired, TypedDict

from .._common.amounts import amount
from .._common.pickling import public
from .._common.text import counted, devices_used, headed, listed, percent_at_most, printable

FORMAT_VERSION = 1
"""This is the version of stored JSON results and batch lines."""

_LONGEST_PRINTED = 20
# In percent: what rounding the costs to whole units can leave between a tour and its bound.
_ROUNDING_GAP = 1e-5
_MEASURES = {
    "finish": "the time of the finish",
    "duration": "the day's length",
    "longest": "the dearest route",
    "lateness": "the price of lateness",
}
_ENDINGS = {
    "runs": "all runs done",
    "converged": "more search stopped paying",
    "bound": "the tour met its lower bound",
    "gap": "the gap was reached",
    "target": "the target was reached",
    "generations": "all generations done",
    "time_limit": "time was up",
    "interrupt": "interrupted",
}


@public
@dataclass(frozen=True)
class Progress:
    """This is what `progress` is called with while a solve runs.

    Attributes:
        seconds: Since the solve began.
        fraction: The share of the work that is done, or None if the end is not known in advance.
        cost: Of the best tour so far, or None before there is one.
        lower_bound: The best so far, or None.
        runs: Tours sampled; or in `solve_batch`, instances reached.
        generations: Search steps completed.
    """

    seconds: float
    fraction: float | None
    cost: int | float | None
    lower_bound: int | float | None
    runs: int
    generations: int


class ScheduleRow(TypedDict):
    """A row says when a route is at one stop. `Result.schedule` describes its keys."""

    stop: Any
    arrival: int | float
    wait: int | float
    departure: int | float
    earliest: int | float | None
    latest: int | float | None
    late: int | float
    load: Any
    route: NotRequired[int]
    kind: NotRequired[str]


class Move(TypedDict):
    name: str
    planned: int | float
    by: int | float
    planned_route: int
    route: int


class Changes(TypedDict):
    """This says how a new plan differs from the old one. `Result.changes` describes its keys."""

    done: list[str]
    added: list[str]
    dropped: list[str]
    moved: list[Move]
    cost_of_keeping: int | float | None
    prize_of_keeping: int | float | None


@public
@dataclass(frozen=True)
class Result:
    """A result is a tour that was checked against the user's costs and rules, and how good it is.

    Attributes:
        tour: The stops visited, as indices from 0. A closed tour does not repeat its start.
        cost: The objective's value, with penalties and the price of lateness, in the user's units.
            It is an int if all that goes into it is.
        n: The number of stops visited.
        route: The tour as labels, or None.
        closed: False for a path.
        lower_bound: No tour costs less; or with `maximize`, more. None if no bound was reached.
            With prizes it is about tours of the most prize, and None until that is proved.
        gap: The most, in percent, by which `cost` can miss the optimum. None without a bound, or
            if the optimum may be 0.
        optimal: True only with a proof, of both the prize and the cost.
        exact: False if tours were compared with rounded costs. The cost and bound are still true.
        guarantee: The chance that the best sample is among the cheapest 1/n^r of all tours.
        runs: Tours sampled.
        generations: Search steps completed.
        method: "search", "sample" or "regions", as it was asked for.
        sampler: "class-sums" or "arc-first".
        r: The guarantee's exponent.
        eta: The sampler's margin: an arc weighs (1 + eta) times the largest cost, less its own.
        seed: The one that was given or drawn.
        device: Where most of the work was done: "cpu" or "cuda:N".
        threads: CPU threads.
        seconds: For the whole call.
        stopped_by: "converged", "bound", "runs", "generations", "target", "gap", "time_limit" or
            "interrupt".
        history: (seconds, cost) for each improvement.
        warnings: Messages for the user.
        settings: Keywords with which this release's `solve` returns the same tour, on any device.
        version: The release that made the result.
        skipped: The optional stops that were left out.
        skipped_names: Their labels, or None.
        walk: With `revisit`, every stop that is passed, up to the return.
        leg_costs: Under rules, the cost of each leg.
        directions: For strokes, "forward" or "reversed".
        schedule: With times or loads, a dict for each stop: `stop`, `arrival`, `wait`, `departure`,
            the `earliest` and `latest` of the window that it is served in, how `late` it is, and
            the `load` on leaving it, or None. The start's `late` is that of the return.
            With vehicles, reloads or breaks, a row also has its `route`, from 0, and its `kind`:
            "start", "stop", "reload" or "break". A break's `stop` is None.
        finish: With times, when the route ends.
        prize: What the stops that are visited earn, or None without prizes.
        prize_bound: No tour earns more. None without prizes.
        unit: Of the cost and the bound, where the instance has one: "seconds", "metres" and so on.
        device_shares: Each device's share of the kernels' work, by its name, the largest first.
            Bounds and proofs, which always run on the cores, are mostly not kernels.
        entries: For a drawing with closed loops, the x and y at which each stroke is entered.
        cost_before: For a drawing, the pen's travel in the file's own order.
        routes: The stops of each route that is used, from the start, which a reload passes again.
            `tour`, `route`, `leg_costs` and `schedule` have all the routes one after another.
        finishes: With times, when each route ends.
        changes: With `from_plan`, the names of the stops that are `done`, `added` and `dropped`.
            Each that `moved` has its `name`, its `planned` begin and `planned_route`, how much
            later it is (`by`) and its `route`. `cost_of_keeping` and `prize_of_keeping` are what
            the promises lose against a free plan, or None without promises.
    """

    tour: list[int]
    cost: int | float
    n: int
    route: list[str] | None
    closed: bool
    lower_bound: int | float | None
    gap: float | None
    optimal: bool
    exact: bool
    guarantee: float
    runs: int
    generations: int
    method: str
    sampler: str
    r: float
    eta: float
    seed: int
    device: str
    threads: int
    seconds: float
    stopped_by: str
    history: list[tuple[float, int | float]]
    warnings: list[str]
    settings: dict[str, Any]
    # Each later field has a default, which is what a result pickled before it reads as.
    version: str = "0.1.0"
    skipped: Sequence[int] = ()
    skipped_names: list[str] | None = None
    walk: list[int] | None = None
    leg_costs: list[int | float] | None = None
    directions: list[str] | None = None
    schedule: list[ScheduleRow] | None = None
    finish: int | float | None = None
    prize: int | float | None = None
    prize_bound: int | float | None = None
    unit: str | None = None
    device_shares: dict[str, float] | None = None
    entries: list[list[float]] | None = None
    cost_before: float | None = None
    routes: list[list[int]] | None = None
    finishes: list[int | float] | None = None
    changes: Changes | None = None

    def __str__(self) -> str:
        return brief(self)

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"format_version": FORMAT_VERSION, **values}


def _within_rounding(result: Result) -> bool:
    most = _ROUNDING_GAP / 1000 if result.exact else _ROUNDING_GAP
    return result.gap is not None and result.gap < most


def quality(result: Result) -> str:
    if result.optimal:
        return "optimal"
    if result.prize is None or result.prize_bound is None:
        return _quality_of_cost(result)
    if result.prize < result.prize_bound:
        return f"no route earns more than {amount(result.prize_bound, None, math.ceil)}"
    return f"the most prize; in cost, {_quality_of_cost(result)}"


def _quality_of_cost(result: Result) -> str:
    if _within_rounding(result):
        return "optimal to within rounding"
    if result.gap is not None and result.settings.get("maximize"):
        return f"at most {percent_at_most(result.gap)} below the optimum"
    if result.gap is not None:
        return f"at most {percent_at_most(result.gap)} above the optimum"
    if result.lower_bound is not None:
        side = "most" if result.settings.get("maximize") else "least"
        return f"the optimum is at {side} {_bound(result)}"
    return "no lower bound"


def _bound(result: Result) -> str:
    rounding = math.ceil if result.settings.get("maximize") else math.floor
    return amount(result.lower_bound or 0, result.unit, rounding)


def _quality_in_full(result: Result) -> str:
    if result.method == "sample":
        chance = (
            "over 0.999999"
            if result.guarantee > 0.999999
            else f"at least {result.guarantee * 1e6 // 1 / 1e6:g}"
        )
        return (
            f"best of {result.runs:,} runs: among the cheapest 1/n^{result.r:g} of all tours "
            f"with probability {chance}"
        )
    if result.lower_bound is None or not result.gap or _within_rounding(result):
        return quality(result)
    side = "upper" if result.settings.get("maximize") else "lower"
    return f"{quality(result)} ({side} bound {_bound(result)})"


def with_return(result: Result, stops: list[Any]) -> list[Any]:
    """Returns what is listed for each stop, with the first again at the end of a closed tour."""
    return stops + stops[:1] if result.closed and result.n > 1 else stops


def route_names(result: Result) -> list[str]:
    """Returns the route's names, with the return."""
    names = result.route or map(str, result.tour)
    stops = [printable(name) or f"#{stop}" for name, stop in zip(names, result.tour, strict=True)]
    return with_return(result, stops)


def arrows(names: list[str], most: int, advice: str) -> str:
    if len(names) > most + 1:
        names = [*names[:10], f"({len(names) - 15} more: see {advice})", *names[-5:]]
    return " > ".join(names)


def _make_up(result: Result) -> str:
    """Returns what the cost is, where that is not simply the legs'."""
    if (objective := result.settings.get("objective")) in _MEASURES:
        return f", as {_MEASURES[objective]}"
    legs = sum(result.leg_costs or [result.cost])
    is_all = math.isclose(legs, result.cost, rel_tol=1e-9, abs_tol=1e-9)
    return "" if is_all else f", of which the legs are {amount(legs, result.unit)}"


def outcome_lines(result: Result, skipped: list[str]) -> dict[str, str]:
    device = devices_used(result.device_shares or {result.device: 1})
    if device == "cpu":
        device += f" ({counted(result.threads, 'thread')})"
    ending = _ENDINGS[result.stopped_by]
    cost = f"{amount(result.cost, result.unit)} for {counted(result.n, 'stop')}"
    if len(result.routes or ()) > 1:
        cost += f" on {len(result.routes or ())} routes"
    return {
        **({"Skipped": printable(listed(skipped, 20))} if skipped else {}),
        "Time": f"{result.seconds:.2f} s on {device}, seed {result.seed}; {ending}",
        **({} if result.prize is None else {"Prize": amount(result.prize)}),
        "Cost": cost + _make_up(result),
        "Quality": _quality_in_full(result),
    }


def each_route(result: Result) -> list[Result]:
    """Returns each vehicle's route as a result of its own, whose cost is that of its legs."""
    if result.routes is None or len(result.tour) == result.n:
        return [result]
    parts = []
    names, directions = iter(result.route or ()), iter(result.directions or ())
    legs, walk = iter(result.leg_costs or ()), iter(result.walk or ())
    schedules = defaultdict(list)
    for row in result.schedule or ():
        schedules[row["route"]].append(row)
    for number, tour in enumerate(result.routes):
        stops = [*tour, tour[0]] if result.closed and len(tour) > 1 else tour
        costs = list(islice(legs, len(stops) - 1))
        own: dict[str, Any] = {
            "route": result.route and list(islice(names, len(tour))),
            "directions": result.directions and list(islice(directions, len(tour))),
            "schedule": result.schedule and schedules[number],
            "finish": result.finishes and result.finishes[number],
            "walk": result.walk
            and [next(walk), *(x for stop in stops[1:] for x in _up_to(stop, walk))],
        }
        shared: dict[str, Any] = {"routes": [tour], "skipped": (), "skipped_names": None}
        parts.append(
            replace(
                result, tour=tour, n=len(tour), cost=sum(costs), leg_costs=costs, **own, **shared
            )
        )
    return parts


def _up_to(stop: int, walk: Iterator[int]) -> Iterator[int]:
    for passed in walk:
        yield passed
        if passed == stop:
            return


def route_lines(result: Result, most: int, advice: str) -> dict[str, str]:
    texts = [arrows(route_names(part), most, advice) for part in each_route(result)]
    if len(texts) == 1:
        return {"Route": texts[0]}
    return {f"Route {number}": text for number, text in enumerate(texts, 1)}


def brief(result: Result) -> str:
    lines = route_lines(result, _LONGEST_PRINTED, "tour")
    lines |= outcome_lines(result, result.skipped_names or list(map(str, result.skipped)))
    if result.warnings:
        more = f" (and {len(result.warnings) - 1} more)" if len(result.warnings) > 1 else ""
        lines["Warning"] = printable(result.warnings[0]) + more
    return headed(lines).rstrip()
