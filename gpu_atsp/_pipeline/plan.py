"""Fills in every default that depends on the matrix."""

import os

from .._control.settings import Plan, Settings
from .._sampling import guarantee

# Past this, a search would spend longer on the O(n²) sampler than on improving its tours.
_CLASS_SUMS_UP_TO = 200
# Up to here the LP is quick beside a default search.
_HELD_KARP_UP_TO = 2000


def make_plan(settings: Settings, n: int) -> Plan:
    small = settings.method == "sample" or n <= _CLASS_SUMS_UP_TO
    return Plan(
        settings=settings,
        seed=int.from_bytes(os.urandom(4)) if settings.seed is None else settings.seed,
        sampler=settings.sampler or ("class-sums" if small else "arc-first"),
        runs=_runs(settings, n),
        held_karp=n <= _HELD_KARP_UP_TO,
    )


def _runs(settings: Settings, n: int) -> int:
    if settings.runs is not None:
        return settings.runs
    if settings.confidence is None and settings.method == "sample":
        return guarantee.paper_runs(n, settings.r)
    return guarantee.runs_for(n, settings.r, settings.confidence or guarantee.SEARCH_CONFIDENCE)
