"""This module turns an LP's solution into a tour that keeps a loose order.

The solution's nearest assignment is patched. Neighbouring stretches of that tour then swap places,
for as long as this mends a precedence or lowers the cost.
"""

import numpy as np

from ...._bounds.assignment import patched_tour, solve_assignment
from ...._bounds.cuts.relaxation import Relaxation
from ...._common.types import Array, Tick
from ...._problem.units.scaling import DIAGONAL
from ..propagation import Propagation

_SUCCESSORS = 8
_SWAPS_JUDGED = 2000
# Costs are counted in so many steps of the dearest likely successor's, up to a cap.
_STEPS = 1000
_CAP = 1000 * _STEPS


class Rounding:
    def __init__(self, implied: Propagation, tick: Tick) -> None:
        self._tick = tick
        self._near = np.argsort(implied.reduced, axis=1, kind="stable")[:, :_SUCCESSORS]
        reach = np.median(implied.reduced[np.arange(implied.n), self._near[:, -1]])
        self._costs = np.minimum(implied.reduced * (_STEPS / max(1, reach)), _CAP).astype(np.int64)
        np.fill_diagonal(self._costs, DIAGONAL)
        model = implied.model
        pairs = np.argwhere(implied.links)
        # The costs already keep the ends in their places.
        self._pairs = pairs[~np.isin(pairs, (0, model.start or 0, model.end or 0)).any(axis=1)].T

    def tour_near(self, relaxation: Relaxation) -> Array | None:
        if relaxation.values is None:
            return None
        program = relaxation.program
        columns = relaxation.core.columns
        arcs = program.tails[columns], program.heads[columns]
        costs = self._costs + _STEPS
        costs[arcs] = costs[arcs] * (1 - relaxation.values.clip(0, 1))
        np.fill_diagonal(costs, DIAGONAL)
        successors = solve_assignment(costs, self._tick).successors
        no_prices = np.zeros(len(costs), np.int64)
        tour = patched_tour(self._costs, successors, no_prices, self._tick).astype(np.intp)
        tour = np.roll(tour, -int(tour.argmin()))
        while (swapped := self._swapped(tour)) is not None:
            self._tick()
            tour = swapped
        return tour

    def _swapped(self, tour: Array) -> Array | None:
        """Makes the swap that costs least for each precedence that it mends, or gains most."""
        place = tour.argsort()
        cuts, rises = self._cheap_swaps(tour, place)
        firsts, seconds = place[self._pairs]
        low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        start, middle, stop = cuts[:, :, None]
        is_turned = (start <= low) & (low < middle) & (middle <= high) & (high < stop)
        mended = is_turned @ np.where(firsts > seconds, 1, -1)
        helps = np.flatnonzero((mended > 0) | ((mended == 0) & (rises < 0)))
        if not len(helps):
            return None
        start, middle, stop = cuts[:, helps[(rises[helps] / mended[helps].clip(1)).argmin()]]
        return np.concatenate((tour[:start], tour[middle:stop], tour[start:middle], tour[stop:]))

    def _cheap_swaps(self, tour: Array, place: Array) -> tuple[Array, Array]:
        """Returns the three cuts of swaps with two likely arcs, and what each adds to the cost.

        A cut is known by the place that follows it, which is n for the way back to the start.
        """
        n = len(tour)
        likely = (place[self._near[tour]] - 1) % n + 1
        first = np.arange(1, n + 1)[:, None, None]
        second = likely[:, :, None]
        third = likely[likely - 1]
        cuts = np.reshape(np.broadcast_arrays(first, second, third), (3, -1))
        # Only cuts that come in the tour's own order, from any of them, leave a single cycle.
        cuts = np.sort(cuts[:, (cuts < np.roll(cuts, -1, axis=0)).sum(axis=0) == 2], axis=0)
        tails, heads = tour[cuts - 1], tour[cuts % n]
        added = self._costs[tails, np.roll(heads, -1, axis=0)]
        rises = (added - self._costs[tails, heads]).sum(axis=0)
        cheapest = rises.argsort(kind="stable")[:_SWAPS_JUDGED]
        return cuts[:, cheapest], rises[cheapest]
