"""Sets the prices at which the annealing trades a day's limits against its costs.

A route is to have the most prize before the least cost, and to keep its budgets. But at such
prices no run could give up one cluster for another. So prizes and overdrafts get moderate prices,
which follow how often the runs overdraw, and only a cycle's last launch has the true ones.
"""

import numpy as np

from ...._common.types import Array, Units
from ...._devices.native import struct
from ..parameters import ConstrainedParameters
from ..propagation import Propagation
from .scales import Scales

# In legs. If runs still overdraw at this, it is not for the prizes.
_LEAST_WORTH = 0.1


class Market:
    def __init__(self, implied: Propagation, parameters: ConstrainedParameters) -> None:
        self._implied = implied
        self._given = parameters.day
        self._model = model = implied.model
        assert model.day is not None
        self._day = model.day
        self._limits = model.day.limits[0]
        self._scales = Scales(implied)
        prizes = model.day.duties["prize"]
        self._prize = float(prizes[prizes > 0].mean()) if prizes.any() else 1
        self._worth = self._given.prize_in_legs
        self._most_worth = np.inf
        self._overdraft = self._given.overdraft
        self._has_all = False
        self._swing = 0.0

    def closeness(self, live: Units) -> tuple[Units, Units]:
        """By which successors and neighbours are chosen. `live` has the arcs' costs, or NEVER."""
        implied = self._implied
        timing = self._implied.timing
        successors = live if self._model.has_prizes else implied.reduced
        if timing is None or not self._limits["pays_lateness"]:
            return successors, live
        # As in Vidal et al. (2013): an arc that is sure to be late, or to wait, is a long one.
        late = (timing.earliest[:, None] + timing.times - timing.due).clip(0)
        early = (timing.earliest - timing.times - timing.due[:, None]).clip(0)
        late[:, 0] = early[0] = 0
        per_tick = self._scales.per_tick
        late_prices = np.minimum(self._day.duties["late_price"], per_tick)
        apart = late * late_prices + early * np.minimum(late_prices[:, None], 0.2 * per_tick)
        apart = apart.clip(0, self._model.forbidden).astype(np.int64) * implied.live
        return successors + apart, live + apart

    def open(self, tour: Array, heats: Array, reheat: float) -> Array:
        """Begins a cycle from a tour. Returns the heats that it needs, given those of its costs."""
        given = self._given
        limits = self._limits
        scales = self._scales
        self._has_all = self._day.duties["prize"][tour].sum() == limits["all_prizes"]
        scales.go_by(tour, are_stays_charged=not self._has_all)
        if self._has_all:
            hottest = heats[0]
            scale = given.heat_with_waits if limits["wait_price"] else 1
            if limits["pays_lateness"]:
                usual, per_delay = given.heat_with_lateness
                hottest *= usual + per_delay * self._price_of_delay(tour)
            hottest *= min(max(1, self._overdraft), given.heat_with_overdraft)
            return np.geomspace(hottest, heats[-1], len(heats)) * scale
        # Where windows or loads keep stops out, no budget is overdrawn however dear prizes get.
        # So they are dear enough once one that is left out would pay for the farthest arc.
        prizes = np.delete(self._day.duties["prize"], tour)
        marginal = float(np.median(prizes[prizes > 0])) / self._prize if prizes.any() else 1
        farthest = max(given.prize_in_legs, scales.farthest / scales.leg)
        self._most_worth = farthest / marginal
        self._swing = given.swing * reheat**3
        dear = given.heat_of_dear_prizes * min(self._worth * min(marginal, 1), farthest)
        worth = scales.leg * max(given.prize_in_legs, dear)
        return np.geomspace(reheat * given.hottest * worth, given.coldest * worth, len(heats))

    def _price_of_delay(self, tour: Array) -> float:
        """What a longer leg early on adds in lateness, over what it costs itself."""
        timing = self._implied.timing
        duties = self._day.duties[tour]
        assert timing is not None
        busy = np.append(0, timing.times[tour[:-1], tour[1:]].cumsum())
        begins = busy + np.maximum.accumulate(timing.earliest[tour] - busy)
        return float(duties["late_price"][begins > duties["due"]].sum() / self._scales.per_tick)

    def prices(self, level: int, levels: int, records: Array) -> tuple[Array, Units]:
        """And what each visit earns, given the runs' records of the last launch."""
        given = self._given
        model = self._model
        if level and (kept := records["kept"].sum()):
            overdrawn = records["overdrawn"].sum() / kept
            if not self._has_all and (overdrawn < given.overdrawn or self._worth > _LEAST_WORTH):
                change = given.growth ** (1 - overdrawn / given.overdrawn)
                self._worth = min(self._worth * change, self._most_worth)
            elif overdrawn > given.overdrawn:
                self._overdraft = min(self._overdraft * given.growth, model.forbidden)
        scales = self._scales
        prizes = self._day.duties["prize"]
        budgets = self._overdraft * scales.per_length, self._overdraft * scales.per_tick
        done = level / (given.settled * levels)
        stretch = 1 + self._swing * max(0, 1 - done) * np.cos(2 * np.pi * given.swings * done)
        share = given.share_of_time ** min(1, (1 - level / (levels - 1)) / given.time_returns)
        if self._has_all:
            stretch = share = 1
        worths = prizes * model.prize_step if model.has_prizes else np.zeros_like(prizes)
        if model.has_prizes and (self._has_all or level == levels - 1):
            budgets = (float(model.forbidden),) * 2
        elif model.has_prizes:
            moderate = prizes * (scales.leg * self._worth / self._prize) - scales.stays
            worths = np.minimum(moderate, worths).astype(np.int64)
        figures = *budgets, stretch, given.wait_share * share, share
        return np.array([figures], struct("DayPrices")), worths
