"""What is proved about the best tour."""

import math

from ..._common.exact import Exact
from ..model import Model
from .best import Best

_LARGEST_GAP = 10**300


class Certificate:
    def __init__(self, model: Model, best: Best, sign: int) -> None:
        self._model, self._best, self._sign = model, best, sign
        self.bound: int | None = None
        """The lower bound to report, in units."""
        self.proved = False
        """No tour is cheaper than the best, in the user's own numbers."""

    def raise_bound(self, units: int) -> None:
        self.bound = units if self.bound is None else max(self.bound, units)

    def lower_bound(self) -> int | float | None:
        if (bound := self._exact_bound()) is None:
            return None
        shown, sign = self._best.shown(bound), self._sign
        if sign * shown == -math.inf:
            return None
        # A decimal's float stands for the decimal itself, so it needs no rounding down.
        if sign * shown > bound and not (self._model.scale.decimal or self.optimal()):
            return math.nextafter(shown, -sign * math.inf)
        return shown

    def prize_bound(self) -> Exact:
        model = self._model
        left = min(self.bound or 0, self._best.units) // model.prize_step
        return model.all_prizes - left * model.prize_unit

    def prize_gap(self) -> float | None:
        """In percent of the best tour's."""
        prize = self._best.prize
        return float(100 * (self.prize_bound() - prize) / prize) if prize else None

    def optimal(self) -> bool:
        bound = self._exact_bound()
        return bound is not None and self._best.cost == bound

    def gap(self) -> float | None:
        """The most, in percent, by which the tour can exceed the optimum."""
        bound, cost = self._exact_bound(), self._best.cost
        if bound is None or cost is None:
            return None
        if cost == bound:
            return 0.0
        if bound <= 0 <= cost:  # the optimum may be zero
            return None
        nearest_zero = bound if bound > 0 else -cost
        return float(min(100 * (cost - bound), _LARGEST_GAP * nearest_zero) / nearest_zero)

    def ruled_out(self) -> bool:
        """Whether it is certain that every tour uses a forbidden arc."""
        if self.proved:
            return not self._best.feasible
        return (self.bound or 0) >= self._model.forbidden

    def settled(self) -> bool:
        """Whether no search could find a tour of fewer units."""
        met = self.bound is not None and self.bound >= self._best.units
        return self.proved or met or self.ruled_out()

    def _exact_bound(self) -> Exact | None:
        best = self._best
        if self.proved and best.tour is not None:
            return best.cost
        if self.bound is None or self.prize_bound() != best.prize:
            return None
        bound = self._model.at_least(min(self.bound, best.units) % self._model.prize_step)
        # The last guard: a tour that the problem has priced refutes any bound above it.
        return None if best.cost is not None and bound > best.cost else bound
