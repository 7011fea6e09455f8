"""How hot the annealing runs, and on which moves it spends its work, by the look of a route."""

from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .network import NEVER, Network

# A typical step is what settling for a vertex's successor of this rank costs.
_TYPICAL_RANK = 3
_MOST_ROWS_SAMPLED = 200
# In typical steps. On random costs, a route freezes sooner.
_HOTTEST, _COLDEST, _COLDEST_IF_RANDOM = 0.7, 0.09, 0.27
# The work of each kind of move, beside 1 for rebuilds.
_SWAPS, _WALKS, _WALKS_IF_RANDOM, _REVERSALS = 0.15, 0.4, 3, 0.4
# Where a route costs less than this many times as much backwards, stretches may be turned round.
_NEARLY_SYMMETRIC = 1.5
# Costs are random if the stop after next is no nearer than this share of all the stops.
_RANDOM_RANK = 0.35


class Recipe(NamedTuple):
    hottest: float
    coldest: float
    shares: Array
    """Of the work, for rebuilds, swaps, walks and reversals."""


def recipe_for(network: Network, route: Array) -> Recipe:
    model, matrix, heads = network.model, network.model.matrix, np.roll(route, -1)
    step, sampled = (
        _typical_step(network, route),
        slice(None, None, 1 + len(route) // _MOST_ROWS_SAMPLED),
    )
    after_next = matrix[route, np.roll(route, -2)][sampled, None]
    is_random = np.median((matrix[route[sampled]] < after_next).mean(axis=1)) > _RANDOM_RANK
    hottest = _HOTTEST * step
    if not model.has_choices:  # with which the assignment is too far off for this to mean much
        paid = np.sort(network.reduced[route, heads])[: 1 + len(route) * 9 // 10]
        hottest += float(paid[paid != NEVER].sum()) / len(paid)

    walks = 0 if len(model.skips) < network.n else _WALKS_IF_RANDOM if is_random else _WALKS
    turns_round = network.timing is None and not is_random
    turns_round &= bool(matrix[heads, route].sum() < _NEARLY_SYMMETRIC * matrix[route, heads].sum())
    shares = np.array([1, _SWAPS, walks, _REVERSALS * turns_round])
    return Recipe(
        hottest, step * (_COLDEST_IF_RANDOM if is_random else _COLDEST), shares / shares.sum()
    )


def _typical_step(network: Network, route: Array) -> float:
    among = route if len(route) > 2 * _TYPICAL_RANK else np.arange(network.n)
    arcs = np.sort(network.reduced[np.ix_(among[:: 1 + len(among) // _MOST_ROWS_SAMPLED], among)])
    ranks = np.minimum((arcs != NEVER).sum(axis=1) - 1, _TYPICAL_RANK)
    steps = arcs[np.arange(len(arcs)), ranks.clip(0)] - arcs[:, 0]
    return float(np.median(steps[steps > 0])) if steps.any() else 1
