"""Sets the prices at which the annealing trades a day's limits against its costs.

A route is to have the most prize before the least cost, and to keep its budgets. But at such
prices no run could give up one cluster for another. So prizes and overdrafts get moderate prices,
which follow how often the runs overdraw, and only a cycle's last launch has the true ones.
"""

import numpy as np

from .._common.types import Array, Units
from .._devices.native import struct
from .parameters import ConstrainedParameters
from .propagation import NEVER, Propagation

_MOST_ROWS_SAMPLED = 200


class Market:
    def __init__(self, implied: Propagation, parameters: ConstrainedParameters) -> None:
        self._implied, self._given = implied, parameters.day
        self._model = model = implied.model
        assert model.day is not None
        self._day, self._limits = model.day, model.day.limits[0]
        self._leg = self._typical_leg(model.matrix)
        self._per_length = self._per_tick = 0.0
        if model.day.lengths is not None:
            self._per_length = self._leg / self._typical_leg(model.day.lengths)
        if implied.timing is not None:
            self._per_tick = self._leg / self._typical_leg(implied.timing.times)
        self._has_budget = min(self._limits["longest_way"], self._limits["longest_day"]) < NEVER
        prizes = model.day.duties["prize"]
        self._prize = float(prizes[prizes > 0].mean()) if prizes.any() else 1
        self._worth, self._overdraft = self._given.prize_in_legs, self._given.overdraft
        self._has_all = False

    def _typical_leg(self, matrix: Units) -> float:
        rows = np.s_[:: 1 + len(matrix) // _MOST_ROWS_SAMPLED]
        arcs = np.sort(np.where(self._implied.live[rows], matrix[rows], np.inf))
        second = arcs[:, min(1, len(matrix) - 1)]
        return max(1.0, float(second[second < np.inf].mean())) if second.min() < np.inf else 1

    def closeness(self, live: Units) -> tuple[Units, Units]:
        """By which successors and neighbours are chosen. `live` has the arcs' costs, or NEVER."""
        implied, timing = self._implied, self._implied.timing
        successors = live if self._model.has_prizes else implied.reduced
        if timing is None or not self._limits["pays_lateness"]:
            return successors, live
        # As in Vidal et al. (2013): an arc that is sure to be late, or to wait, is a long one.
        late = (timing.earliest[:, None] + timing.times - timing.due).clip(0)
        early = (timing.earliest - timing.times - timing.due[:, None]).clip(0)
        late[:, 0] = early[0] = 0
        late_prices = np.minimum(self._day.duties["late_price"], self._per_tick)
        apart = late * late_prices + early * np.minimum(late_prices[:, None], 0.2 * self._per_tick)
        apart = apart.clip(0, self._model.forbidden).astype(np.int64) * implied.live
        return successors + apart, live + apart

    def open(self, tour: Array, heats: Array, reheat: float) -> Array:
        """Begins a cycle from a tour. Returns the heats that it needs, given those of its costs."""
        given, limits = self._given, self._limits
        self._has_all = self._day.duties["prize"][tour].sum() == limits["all_prizes"]
        if self._has_all:
            return heats * (given.heat_with_waits if limits["wait_price"] else 1)
        worth = self._leg * self._worth
        return np.geomspace(reheat * given.hottest * worth, given.coldest * worth, len(heats))

    def prices(self, level: int, levels: int, records: Array) -> Array:
        """Given the runs' records of the last launch."""
        given, model = self._given, self._model
        if level and self._has_budget and (kept := records["kept"].sum()):
            overdrawn = records["overdrawn"].sum() / kept
            if overdrawn > given.overdrawn[1]:
                self._overdraft = min(self._overdraft * given.growth, model.forbidden)
            elif overdrawn < given.overdrawn[0] and not self._has_all:
                self._worth = min(self._worth * given.growth, model.prize_step)
            elif overdrawn < given.overdrawn[0]:
                self._overdraft = max(self._overdraft / given.growth, given.overdraft)
        prize, overdraft = self._leg * self._worth / self._prize, self._overdraft
        budgets = overdraft * self._per_length, overdraft * self._per_tick
        if model.has_prizes and (self._has_all or level == levels - 1):
            prize, budgets = model.prize_step, (float(model.forbidden),) * 2
        return np.array(
            [(min(prize, model.prize_step), *budgets, given.wait_share)], struct("DayPrices")
        )
