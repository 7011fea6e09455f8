"""Chooses where the kernels look for new arcs."""

from typing import NamedTuple

import numpy as np

from .._costs import TOUR_LIMIT
from .._devices.native import address, library
from .._types import Array, Tick, Units
from .assignment import rows_per_call

_WIDTH = 24
_DESCENT_WIDTH = 8
_REFERENCE_VERTICES = 15
_SLACK_VERTICES = 900
# Turning segments round pays while a reversed tour loses less than this share of the gap.
_MOST_ASYMMETRY = 0.2


class Candidates(NamedTuple):
    """Each vertex's likeliest successors, in rising order of cost less the head's price."""

    heads: Array
    priced: Units
    prices: Units

    def for_descent(self) -> "Candidates":
        """Descent tries pairs of candidates, and the later ones seldom repay that."""
        heads, priced = (values[:, :_DESCENT_WIDTH].copy() for values in (self.heads, self.priced))
        return Candidates(heads, priced, self.prices)


class Guide(NamedTuple):
    for_descent: Candidates
    for_merging: Candidates
    two_way: bool
    """Whether the crossover may turn segments round."""
    slack: int


def nearest(costs: Units, prices: Units, tick: Tick, salt: int = 0) -> Candidates:
    """Each salt breaks ties in another way."""
    n = len(costs)
    width = min(_WIDTH, n - 1)
    heads, priced = np.empty((n, width), np.uint16), np.empty((n, width), np.int64)
    for first in range(0, n, rows_per_call(n)):
        if first:
            tick()
        library().nearest_heads(
            address(costs),
            n,
            address(prices),
            width,
            salt,
            first,
            min(n, first + rows_per_call(n)),
            address(heads),
            address(priced),
        )
    return Candidates(heads, priced, prices)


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
