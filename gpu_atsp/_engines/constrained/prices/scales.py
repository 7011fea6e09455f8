"""This module computes the typical sizes of a day's arcs, by which its budgets are priced in units
of cost.

The annealing shortens the costs, though prizes are won by sparing the budget. Where that is time,
a long service would look free. So each stop is also charged for its stay: what it takes of the
budget beyond the share that its arcs' costs stand for.
"""

from typing import NamedTuple

import numpy as np

from ...._common.types import Array, Units
from ..propagation import Propagation

_MOST_SAMPLED = 200
# A budget weighs the share of it that a tour uses, to this power. Free stays weigh a little too,
# so that a budget with room to spare counts for nothing.
_SHARPNESS = 4
_WEIGHT_OF_NONE = 0.01


class _Budget(NamedTuple):
    uses: Units
    size: float
    stays: Array


class Scales:
    def __init__(self, implied: Propagation) -> None:
        model = implied.model
        day = implied.model.day
        timing = implied.timing
        assert day is not None
        self._live = implied.live
        self._costs = model.matrix
        self._some = np.s_[:: 1 + model.size // _MOST_SAMPLED]
        self._leg = self._typical_leg(model.matrix)
        arcs = np.where(self._live[self._some], model.matrix[self._some], 0)
        self._farthest = float(np.median(arcs.max(axis=1)))
        self._length = self._ticks = np.inf
        limits = day.limits[0]
        budgets = []
        if day.lengths is not None:
            self._length = self._typical_leg(day.lengths)
            budgets.append((day.lengths, limits["longest_way"]))
        if timing is not None:
            self._ticks = self._typical_leg(timing.times)
            close = min(timing.latest[0], timing.latest[1:].max(initial=0))
            budgets.append((timing.times, min(close - timing.earliest[0], limits["longest_day"])))
        self._budgets = [
            _Budget(uses, max(1.0, float(size)), self._stays_of(uses))
            for uses, size in budgets
            if model.has_prizes
        ]
        self.go_by(np.zeros(1, np.intp), are_stays_charged=False)

    def go_by(self, tour: Array, are_stays_charged: bool) -> None:
        """Sets the stays and the sizes, by the budgets that this tour comes near."""
        self.stays = np.zeros(len(self._costs))
        total = _WEIGHT_OF_NONE
        for uses, size, stays in self._budgets if are_stays_charged else ():
            used = uses[tour[:-1], tour[1:]].sum(dtype=float) / size if len(tour) > 1 else 1
            weight = min(1, used) ** _SHARPNESS
            self.stays = self.stays + weight * stays
            total = total + weight
        self.stays /= total
        stay = float(np.median(self.stays))
        self.leg = max(1.0, self._leg + stay)
        self.farthest = self._farthest + stay
        self.per_length = self.leg / self._length
        self.per_tick = self.leg / self._ticks

    def _typical_leg(self, matrix: Units) -> float:
        arcs = np.sort(np.where(self._live[self._some], matrix[self._some], np.inf))
        second = arcs[:, min(1, len(matrix) - 1)]
        return max(1.0, float(second[second < np.inf].mean())) if second.min() < np.inf else 1

    def _stays_of(self, uses: Units) -> Array:
        """Returns what each stop takes of a budget, in units of cost.

        The rate between the two is that at which they vary among one stop's arcs.
        """
        live = self._live[:, self._some]
        arcs = np.where(live, [self._costs[:, self._some], uses[:, self._some]], 0).astype(float)
        means = arcs.sum(axis=2) / live.sum(axis=1).clip(1)
        cost_spread, use_spread = (live * abs(arcs - means[..., None])).sum(axis=(1, 2))
        if not (cost_spread and use_spread):  # a typical stay then weighs as much as any arc
            return np.asarray(means[1] * self._farthest / max(1, means[1].mean()))
        return np.asarray(cost_spread / use_spread * means[1] - means[0])
