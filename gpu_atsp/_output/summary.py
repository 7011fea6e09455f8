"""A result in a few lines, for a person."""

from .._common.text import number, percent_at_most, printable
from .._result import Result

_LONGEST_ROUTE_SHOWN = 100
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


def quality(result: Result) -> str:
    if result.optimal:
        return "optimal"
    if result.gap is not None:
        return f"at most {percent_at_most(result.gap)} above the optimum"
    if result.lower_bound is not None:
        return f"the optimum is at least {number(result.lower_bound)}"
    return "no lower bound"


def summary(result: Result) -> str:
    names = result.route or map(str, result.tour)
    stops = [printable(name) or f"#{stop}" for name, stop in zip(names, result.tour, strict=True)]
    if result.closed and result.n > 1:
        stops.append(stops[0])
    if len(stops) > _LONGEST_ROUTE_SHOWN + 1:
        stops[10:-5] = [f"({len(stops) - 15} more: see --output)"]
    device = result.device
    if device == "cpu":
        device += f" ({result.threads} thread{'s' * (result.threads > 1)})"

    ending = _ENDINGS[result.stopped_by]
    lines = {
        "Route": " > ".join(stops),
        "Time": f"{result.seconds:.2f} s on {device}, seed {result.seed}; {ending}",
        "Cost": f"{number(result.cost)} for {result.n} stop{'s' * (result.n > 1)}",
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
    elif result.lower_bound is not None and result.gap:
        lines["Quality"] += f" (lower bound {number(result.lower_bound)})"
    return "".join(f"{name + ':':9}{text}\n" for name, text in lines.items())
