"""Counts a solve's sampling runs towards the guarantee, and keeps the best of them."""

from collections.abc import Generator, Iterator

from ._sampling import Sampler, Winner
from ._tracker import Tracker


def record_winners(
    tracker: Tracker, sampler: Sampler, name: str, winners: Iterator[Winner]
) -> Generator[None, None, None]:
    """Takes one batch a step. Batches must come in the order of their runs."""
    for winner in winners:
        if winner.units < tracker.units:
            tracker.offer(sampler.tour(name, winner.run), winner.units)
        tracker.runs += winner.out_of
        yield


def remaining_draws(tracker: Tracker, sampler: Sampler, name: str) -> Generator[None, None, None]:
    runs = range(tracker.runs, tracker.planned_runs)
    return record_winners(tracker, sampler, name, sampler.winners(name, runs))
