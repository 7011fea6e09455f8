"""What steers one round's descent and crossover."""

from typing import NamedTuple

import numpy as np

from .._common.types import Array, Tick, Units
from .._problem.candidates import Candidates, nearest
from .._problem.costs import TOUR_LIMIT

_REFERENCE_VERTICES = 15
_SLACK_VERTICES = 900
# Turning segments round pays while a reversed tour loses less than this share of the gap.
_MOST_ASYMMETRY = 0.2


class Guide(NamedTuple):
    for_descent: Candidates
    for_merging: Candidates
    two_way: bool
    """Whether the crossover may turn segments round."""
    slack: int


def nearly_symmetric(costs: Units, tour: Array, bound: int) -> bool:
    following = np.roll(tour, -1)
    forward, backward = int(costs[tour, following].sum()), int(costs[following, tour].sum())
    return backward - forward < _MOST_ASYMMETRY * (forward - bound)


def one_way_guide(near: Candidates) -> Guide:
    return Guide(near.for_descent(), near, False, _slack(near))


def two_way_guide(costs: Units, tick: Tick, salt: int = 0) -> Guide:
    near = nearest(costs, _symmetrising_prices(costs), tick, salt)
    tails = np.arange(len(costs))[:, None]
    lengths = costs[tails, near.heads] + costs[near.heads, tails]
    order = lengths.argsort(axis=1, kind="stable")
    edges = Candidates(near.heads[tails, order], lengths[tails, order], np.zeros_like(near.prices))
    return Guide(near.for_descent(), edges, True, _slack(edges))


def _slack(near: Candidates) -> int:
    """The typical price of settling for a vertex's fifth-best arc; more where merging is cheap."""
    steps = np.sort(near.priced[:, :5][:, -1] - near.priced[:, 0])
    return min(
        (int(steps[len(steps) // 2]) + 1) * max(1, _SLACK_VERTICES // len(steps)), TOUR_LIMIT
    )


def _symmetrising_prices(costs: Units) -> Units:
    """Prices that undo a slope, such as uphill costing what downhill saves."""
    references = np.arange(0, len(costs), max(1, len(costs) // _REFERENCE_VERTICES))
    slopes = (costs[references] - costs[:, references].T) // 2
    slopes -= np.sort(slopes, axis=1)[:, len(costs) // 2, None]
    return np.asarray(np.sort(slopes, axis=0)[len(references) // 2])
