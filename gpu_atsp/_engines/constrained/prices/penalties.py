"""Sets the prices at which the annealing trades a day's limits against its costs.

A route is to have the most prize before the least cost, and to keep its budgets. But at such
prices no run could give up one cluster for another. So prizes get moderate values, and any excess
over a budget a moderate penalty. Those follow how often the runs exceed one, and only a cycle's
last launch has the true ones.
"""

import numpy as np

from ...._common.types import Array, Units
from ...._devices.native import struct
from ..parameters import ConstrainedParameters
from ..propagation import Propagation
from .scales import Scales

# If runs still exceed a budget when a prize is worth so few legs, it is not for the prizes.
_LEAST_PRIZE_VALUE = 0.1


class PenaltyManager:
    def __init__(self, implied: Propagation, parameters: ConstrainedParameters) -> None:
        self._implied = implied
        self._parameters = parameters.day
        self._model = model = implied.model
        assert model.day is not None
        self._day = model.day
        self._limits = model.day.limits[0]
        self._scales = Scales(implied)
        prizes = model.day.duties["prize"]
        self._typical_prize = float(prizes[prizes > 0].mean()) if prizes.any() else 1
        self._prize_value = self._parameters.prize_in_legs
        self._most_prize_value = np.inf
        self._penalty = self._parameters.penalty
        self._has_all = False
        self._amplitude = 0.0

    def closeness(self, live: Units) -> tuple[Units, Units]:
        """Returns the measures by which successors and neighbours are chosen.

        `live` has the arcs' costs, or NEVER.
        """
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

    def open(self, tour: Array, temperatures: Array, reheat: float) -> Array:
        """Begins a cycle from a tour. Returns its temperatures, given those for its costs."""
        parameters = self._parameters
        limits = self._limits
        scales = self._scales
        self._has_all = self._day.duties["prize"][tour].sum() == limits["all_prizes"]
        scales.go_by(tour, are_stays_charged=not self._has_all)
        if self._has_all:
            hottest = temperatures[0]
            scale = parameters.temperature_with_waits if limits["wait_price"] else 1
            if limits["pays_lateness"]:
                usual, per_delay = parameters.temperature_with_lateness
                hottest *= usual + per_delay * self._price_of_delay(tour)
            hottest *= min(max(1, self._penalty), parameters.temperature_with_penalty)
            return np.geomspace(hottest, temperatures[-1], len(temperatures)) * scale
        # Where windows or loads keep stops out, no budget is exceeded however dear prizes get.
        # So they are dear enough once one that is left out would pay for the farthest arc.
        prizes = np.delete(self._day.duties["prize"], tour)
        marginal = float(np.median(prizes[prizes > 0])) / self._typical_prize if prizes.any() else 1
        farthest = max(parameters.prize_in_legs, scales.farthest / scales.leg)
        self._most_prize_value = farthest / marginal
        self._amplitude = parameters.amplitude * reheat**3
        dear = parameters.temperature_of_dear_prizes * min(
            self._prize_value * min(marginal, 1), farthest
        )
        prize_value = scales.leg * max(parameters.prize_in_legs, dear)
        return np.geomspace(
            reheat * parameters.hottest * prize_value,
            parameters.coldest * prize_value,
            len(temperatures),
        )

    def _price_of_delay(self, tour: Array) -> float:
        """Returns what a longer leg early on adds in lateness, over what it costs itself."""
        timing = self._implied.timing
        duties = self._day.duties[tour]
        assert timing is not None
        busy = np.append(0, timing.times[tour[:-1], tour[1:]].cumsum())
        begins = busy + np.maximum.accumulate(timing.earliest[tour] - busy)
        return float(duties["late_price"][begins > duties["due"]].sum() / self._scales.per_tick)

    def prices(self, level: int, levels: int, records: Array) -> tuple[Array, Units]:
        """Returns the prices and what each visit earns, given the last launch's records."""
        parameters = self._parameters
        model = self._model
        if level and (kept := records["kept"].sum()):
            exceeding = records["exceeding"].sum() / kept
            if not self._has_all and (
                exceeding < parameters.exceeding_share or self._prize_value > _LEAST_PRIZE_VALUE
            ):
                change = parameters.growth ** (1 - exceeding / parameters.exceeding_share)
                self._prize_value = min(self._prize_value * change, self._most_prize_value)
            elif exceeding > parameters.exceeding_share:
                self._penalty = min(self._penalty * parameters.growth, model.forbidden)
        scales = self._scales
        prizes = self._day.duties["prize"]
        budgets = self._penalty * scales.per_length, self._penalty * scales.per_tick
        done = level / (parameters.settled * levels)
        stretch = 1 + self._amplitude * max(0, 1 - done) * np.cos(
            2 * np.pi * parameters.oscillations * done
        )
        share = parameters.share_of_time ** min(
            1, (1 - level / (levels - 1)) / parameters.time_returns
        )
        if self._has_all:
            stretch = share = 1
        prize_values = prizes * model.prize_step if model.has_prizes else np.zeros_like(prizes)
        if model.has_prizes and (self._has_all or level == levels - 1):
            budgets = (float(model.forbidden),) * 2
        elif model.has_prizes:
            moderate = (
                prizes * (scales.leg * self._prize_value / self._typical_prize) - scales.stays
            )
            prize_values = np.minimum(moderate, prize_values).astype(np.int64)
        figures = *budgets, stretch, parameters.wait_share * share, share
        return np.array([figures], struct("DayPrices")), prize_values
