"""A result in a few lines, for a person."""

from .._common.text import aligned, counted, listed, number, percent_at_most, printable
from .._instance import Instance
from .._result import Result
from .overview import headed, what_was_read
from .schedules import schedule_columns

_LONGEST_ROUTE_SHOWN = 100
# In percent: what rounding the costs to whole units can leave between a tour and its bound.
_ROUNDING_GAP = 1e-5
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


def _within_rounding(result: Result) -> bool:
    return not result.exact and result.gap is not None and result.gap < _ROUNDING_GAP


def quality(result: Result) -> str:
    if result.optimal:
        return "optimal"
    if result.prize is None or result.prize_bound is None:
        return _quality_of_cost(result)
    if result.prize < result.prize_bound:
        return f"no route earns more than {number(result.prize_bound)}"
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
        return f"the optimum is at {side} {number(result.lower_bound)}"
    return "no lower bound"


def stop_name(instance: Instance, stop: int) -> str:
    return str(stop) if instance.labels is None else printable(instance.labels[stop]) or f"#{stop}"


def _arrows(names: list[str]) -> str:
    if len(names) > _LONGEST_ROUTE_SHOWN + 1:
        names = [*names[:10], f"({len(names) - 15} more: see --output)", *names[-5:]]
    return " > ".join(names)


def summary(result: Result, instance: Instance, missing: float | None) -> str:
    names = result.route or map(str, result.tour)
    stops = [printable(name) or f"#{stop}" for name, stop in zip(names, result.tour, strict=True)]
    if result.closed and result.n > 1:
        stops.append(stops[0])
    device = result.device
    if device == "cpu":
        device += f" ({result.threads} thread{'s' * (result.threads > 1)})"

    ending = _ENDINGS[result.stopped_by]
    lines = {"Read": what_was_read(instance, missing), "Route": _arrows(stops)}
    if result.walk is not None and len(result.walk) > len(stops):
        lines["Walk"] = _arrows([stop_name(instance, stop) for stop in result.walk])
    if result.skipped:
        left_out = result.skipped_names or [stop_name(instance, stop) for stop in result.skipped]
        lines["Skipped"] = printable(listed(left_out, 20))
    lines |= {
        "Time": f"{result.seconds:.2f} s on {device}, seed {result.seed}; {ending}",
        **({} if result.prize is None else {"Prize": number(result.prize)}),
        "Cost": f"{number(result.cost)} for {counted(result.n, 'stop')}",
        "Quality": quality(result),
    }
    if result.method == "sample":
        chance = (
            "over 0.999999"
            if result.guarantee > 0.999999
            else f"at least {result.guarantee * 1e6 // 1 / 1e6:g}"
        )
        lines["Quality"] = (
            f"best of {result.runs:,} runs: among the cheapest 1/n^{result.r:g} of all tours "
            f"with probability {chance}"
        )
    elif result.lower_bound is not None and result.gap and not _within_rounding(result):
        side = "upper" if result.settings.get("maximize") else "lower"
        lines["Quality"] += f" ({side} bound {number(result.lower_bound)})"
    if result.schedule is None or len(stops) > _LONGEST_ROUTE_SHOWN + 1:
        return headed(lines)
    columns = {"stop": stops, **schedule_columns(result, instance)}
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return f"{headed(lines)}\n{aligned(rows)}\n"
