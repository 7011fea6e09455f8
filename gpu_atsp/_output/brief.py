"""What a result says of itself, with no instance at hand."""

import math

from .._common.amounts import amount
from .._common.text import counted, devices_used, headed, listed, percent_at_most, printable
from .._result import Result

_LONGEST_PRINTED = 20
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


def route_names(result: Result) -> list[str]:
    """With the return."""
    names = result.route or map(str, result.tour)
    stops = [printable(name) or f"#{stop}" for name, stop in zip(names, result.tour, strict=True)]
    return stops + stops[: result.closed and result.n > 1]


def arrows(names: list[str], most: int, advice: str) -> str:
    if len(names) > most + 1:
        names = [*names[:10], f"({len(names) - 15} more: see {advice})", *names[-5:]]
    return " > ".join(names)


def _make_up(result: Result) -> str:
    """What the cost is, where that is not simply the legs'."""
    if objective := result.settings.get("objective"):
        return ", as the time of the finish" if objective == "finish" else ", as the day's length"
    legs = sum(result.leg_costs or [result.cost])
    is_all = math.isclose(legs, result.cost, rel_tol=1e-9, abs_tol=1e-9)
    return "" if is_all else f", of which the legs are {amount(legs, result.unit)}"


def outcome_lines(result: Result, skipped: list[str]) -> dict[str, str]:
    device = devices_used(result.device_shares or {result.device: 1})
    if device == "cpu":
        device += f" ({counted(result.threads, 'thread')})"
    ending = _ENDINGS[result.stopped_by]
    cost = f"{amount(result.cost, result.unit)} for {counted(result.n, 'stop')}"
    return {
        **({"Skipped": printable(listed(skipped, 20))} if skipped else {}),
        "Time": f"{result.seconds:.2f} s on {device}, seed {result.seed}; {ending}",
        **({} if result.prize is None else {"Prize": amount(result.prize)}),
        "Cost": cost + _make_up(result),
        "Quality": _quality_in_full(result),
    }


def brief(result: Result) -> str:
    lines = {"Route": arrows(route_names(result), _LONGEST_PRINTED, "tour")}
    lines |= outcome_lines(result, result.skipped_names or list(map(str, result.skipped)))
    if result.warnings:
        more = f" (and {len(result.warnings) - 1} more)" * (len(result.warnings) > 1)
        lines["Warning"] = printable(result.warnings[0]) + more
    return headed(lines).rstrip()
