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
# In legs. If runs still overdraw at this, it is not for the prizes.
_LEAST_WORTH = 0.1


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
        self._has_all, self._swing = False, 0.0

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
            hottest = heats[0] * (1 + given.heat_with_lateness * self._price_of_delay(tour))
            scale = given.heat_with_waits if limits["wait_price"] else 1
            return np.geomspace(hottest, heats[-1], len(heats)) * scale
        worth, self._swing = self._leg * given.prize_in_legs, given.swing * reheat**3
        return np.geomspace(reheat * given.hottest * worth, given.coldest * worth, len(heats))

    def _price_of_delay(self, tour: Array) -> float:
        """What a longer leg early on adds in lateness, over what it costs itself."""
        timing, duties = self._implied.timing, self._day.duties[tour]
        if timing is None or not self._limits["pays_lateness"]:
            return 0
        busy = np.append(0, timing.times[tour[:-1], tour[1:]].cumsum())
        begins = busy + np.maximum.accumulate(timing.earliest[tour] - busy)
        return float(duties["late_price"][begins > duties["due"]].sum() / self._per_tick)

    def prices(self, level: int, levels: int, records: Array) -> Array:
        """Given the runs' records of the last launch."""
        given, model = self._given, self._model
        if level and self._has_budget and (kept := records["kept"].sum()):
            overdrawn = records["overdrawn"].sum() / kept
            if not self._has_all and (overdrawn < given.overdrawn or self._worth > _LEAST_WORTH):
                change = given.growth ** (1 - overdrawn / given.overdrawn)
                self._worth = min(self._worth * change, model.prize_step / self._leg * self._prize)
            elif overdrawn > given.overdrawn:
                self._overdraft = min(self._overdraft * given.growth, model.forbidden)
        prize, overdraft = self._leg * self._worth / self._prize, self._overdraft
        budgets = overdraft * self._per_length, overdraft * self._per_tick
        done = level / (given.settled * levels)
        stretch = 1 + self._swing * max(0, 1 - done) * np.cos(2 * np.pi * given.swings * done)
        if self._has_all:
            stretch = 1
        if model.has_prizes and (self._has_all or level == levels - 1):
            prize, budgets = model.prize_step, (float(model.forbidden),) * 2
        figures = min(prize, model.prize_step), *budgets, stretch, given.wait_share
        return np.array([figures], struct("DayPrices"))
