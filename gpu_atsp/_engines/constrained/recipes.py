"""This module decides how hot the annealing runs, and on which moves it spends its work, by the
look of a tour.
"""

from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..._problem.units.scaling import NEVER
from .parameters import ConstrainedParameters
from .propagation import Propagation

# A typical step is what settling for a vertex's successor of this rank costs.
_TYPICAL_RANK = 3
_MOST_ROWS_SAMPLED = 200


class Recipe(NamedTuple):
    hottest: float
    coldest: float
    shares: Array
    """Each kind of move gets one of these shares of the work."""


def recipe_for(implied: Propagation, parameters: ConstrainedParameters, tour: Array) -> Recipe:
    model = implied.model
    matrix = implied.model.matrix
    heads = np.roll(tour, -1)
    step = _typical_step(implied, tour)
    is_random = looks_random(matrix, parameters, tour)
    hottest = parameters.hottest * step
    if not model.has_choices:  # with which the assignment is too far off for this to mean much
        paid = np.sort(implied.reduced[tour, heads])[: 1 + len(tour) * 9 // 10]
        hottest += float(paid[paid != NEVER].sum()) / len(paid)

    is_soft = model.day is not None and model.day.limits["pays_lateness"].item()
    moves = parameters.moves_with_lateness if is_soft and not model.has_prizes else parameters.moves
    if model.has_groups or is_random:
        moves = moves._replace(chains=0 if model.has_groups else parameters.chains_if_random)
    if model.has_pairs:
        first, last = parameters.temperature_with_pairs
        moves = parameters.moves_with_pairs
        hottest = first * hottest
        step = last * step
    if model.day is not None:
        moves = moves._replace(chains=0)
    is_symmetric = (
        matrix[heads, tour].sum() < parameters.nearly_symmetric * matrix[tour, heads].sum()
    )
    if (implied.timing is not None and model.day is None) or is_random or not is_symmetric:
        moves = moves._replace(two_opt=0)
    coldest = parameters.coldest_if_random if is_random else parameters.coldest
    return Recipe(hottest, step * coldest, np.array(moves) / sum(moves))


def looks_random(matrix: Array, parameters: ConstrainedParameters, tour: Array) -> bool:
    sampled = np.s_[:: 1 + len(tour) // _MOST_ROWS_SAMPLED]
    after_next = matrix[tour, np.roll(tour, -2)][sampled, None]
    rank = np.median((matrix[tour[sampled]] < after_next).mean(axis=1))
    return bool(rank > parameters.random_rank)


def _typical_step(implied: Propagation, tour: Array) -> float:
    among = tour if len(tour) > 2 * _TYPICAL_RANK else np.arange(implied.n)
    cells = np.ix_(among[:: 1 + len(among) // _MOST_ROWS_SAMPLED], among)
    arcs = implied.reduced[cells]
    if implied.model.has_prizes:  # which the reduced costs would show
        arcs = np.where(arcs == NEVER, NEVER, implied.model.matrix[cells])
    arcs = np.sort(arcs)
    ranks = np.minimum((arcs != NEVER).sum(axis=1) - 1, _TYPICAL_RANK)
    steps = arcs[np.arange(len(arcs)), ranks.clip(0)] - arcs[:, 0]
    return float(np.median(steps[steps > 0])) if steps.any() else 1
