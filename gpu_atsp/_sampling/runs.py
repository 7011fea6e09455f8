"""Counts a solve's sampling runs towards the guarantee, and keeps the best of them."""

from collections.abc import Generator, Iterator

from .._control.best import Best
from .._control.progress import Tally
from .._control.settings import Plan
from .sampler import Sampler, Winner

Batches = Generator[None, None, None]


def record_winners(
    winners: Iterator[Winner], sampler: Sampler, name: str, best: Best, tally: Tally
) -> Batches:
    """Takes one batch a step. Batches must come in the order of their runs."""
    for winner in winners:
        if winner.units < best.units:
            best.offer(sampler.tour(name, winner.run), winner.units)
        tally.runs += winner.out_of
        yield


def remaining_runs(sampler: Sampler, plan: Plan, best: Best, tally: Tally) -> Batches:
    winners = sampler.winners(plan.sampler, range(tally.runs, plan.runs))
    return record_winners(winners, sampler, plan.sampler, best, tally)
