"""Gets more out of the tours that runs end with, mainly by iterative partial transcription
(Möbius et al., 1999).

Where two tours pass the same groups between the same two vertices, either may take the other's
stretch, and every precedence still holds. Runs err in different places, so that adds up.
"""

import numpy as np

from ..._bounds.assignment import patched_tour, solve_assignment
from ..._common.types import Array, Tick
from ..._model.ruled.constrained import ConstrainedModel
from ..._problem.units.scaling import DIAGONAL


def patched(model: ConstrainedModel, tour: Array, tick: Tick) -> Array:
    """Returns the same vertices in the order that their assignment gives, if that is cheaper.

    Where many costs tie it is often the best order, which lies beyond any few moves.
    """
    among = np.ix_(tour, tour)
    costs = np.where(model.allowed[among], model.matrix[among], model.forbidden)
    np.fill_diagonal(costs, DIAGONAL)
    assignment = solve_assignment(costs, tick)
    order = patched_tour(costs, assignment.successors, assignment.head_prices, tick)
    return min(tour, tour[np.roll(order, -int(order.argmin()))], key=model.units_of)


def merged(model: ConstrainedModel, tour: Array, other: Array) -> Array:
    """Returns `tour`, with each stretch that is cheaper in `other`. It keeps its first vertex."""
    common = np.intersect1d(tour, other)
    if len(common) < 2:
        return tour
    both = [np.roll(each, -int((each == common[0]).argmax())) for each in (tour, other)]
    both = [np.append(each, each[0]) for each in both]
    keys = np.random.default_rng(0).integers(1 << 62, size=len(model.skips))
    passed = [np.bitwise_xor.accumulate(keys[model.group_of[each]]).tolist() for each in both]
    paid = [np.append(0, model.matrix[each[:-1], each[1:]].cumsum()).tolist() for each in both]
    ours, theirs = (each.tolist() for each in both)
    place = {vertex: at for at, vertex in enumerate(theirs[:-1])}

    # By position: the most that can be gained up to it, and the stretch that ends there.
    gains = [0] * len(ours)
    taken = dict[int, tuple[int, int, int]]()
    last_alike: dict[int, tuple[int, int]] = {}
    for i, vertex in enumerate(ours):
        gains[i] = gains[i - 1] if i else 0
        if (j := len(theirs) - 1 if i == len(ours) - 1 else place.get(vertex)) is None:
            continue
        difference = passed[0][i] ^ passed[1][j]
        first, their_first = last_alike.get(difference, (i, j))
        gain = gains[first] + paid[0][i] - paid[0][first] - paid[1][j] + paid[1][their_first]
        if their_first < j and gain > gains[i]:
            gains[i] = gain
            taken[i] = (first, their_first, j)
        last_alike[difference] = i, j

    backwards = list[int]()
    i = len(ours) - 1
    while i:
        first, their_first, j = taken.get(i, (i - 1, 0, 0))
        backwards += theirs[their_first:j][::-1] or [ours[first]]
        i = first
    result = np.array(backwards[::-1])
    return np.roll(result, -int(model.group_of[result].argmin()))
