"""This module computes the paper's guarantee: the chance that the best run is among the cheapest
1/n^r of all tours.
"""

import math
from decimal import ROUND_CEILING, Decimal, localcontext

from ..._common.errors import InputError

MOST_RUNS = 1 << 62
SEARCH_CONFIDENCE = 1 - 1e-6


def earned(n: int, r: float, runs: int) -> float:
    share = float(n) ** -r
    if share == 1:
        return float(runs > 0)
    return -math.expm1(runs * math.log1p(-share))


def paper_runs(n: int, r: float) -> int:
    """Returns ⌈n^(r+1)⌉, where a float would push an exact power such as 100^1.5 past
    its ceiling.
    """
    _check_reachable(n, r + 1)
    with localcontext(prec=60):
        power = Decimal(n) ** (Decimal(repr(r)) + 1)
        return int((power - Decimal("1e-30")).to_integral_value(ROUND_CEILING))


def runs_for(n: int, r: float, confidence: float) -> int:
    """Returns the fewest runs that earn the confidence."""
    _check_reachable(n, r)
    share = float(n) ** -r
    if share == 1:
        return 1
    runs = max(1, math.ceil(math.log1p(-confidence) / math.log1p(-share)))
    if earned(n, r, runs) < confidence:
        runs += 1
    return min(runs, MOST_RUNS)


def _check_reachable(n: int, exponent: float) -> None:
    if exponent * math.log2(n) >= math.log2(MOST_RUNS):
        raise InputError(f"r is too large: {n}^{exponent:g} runs would never finish; set runs")
