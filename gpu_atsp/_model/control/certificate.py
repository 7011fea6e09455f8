"""This module keeps what is proved about the best tour."""

import math

from ..._common.exact import Exact, exactly
from ..._problem.objective import Score
from ..model import Model
from .best import Best

_LARGEST_GAP = 10**300


class Certificate:
    def __init__(self, model: Model, best: Best, sign: int) -> None:
        self._model = model
        self._best = best
        self._sign = sign
        self.bound: int | None = None
        """No tour has fewer units than this."""
        self.proved = False
        """No tour is cheaper than the best, in the user's own numbers."""
        self.obstacle = "too many arcs, or too many tours that tie within rounding"
        """This is the reason to give if a proof ends unfinished."""

    def raise_bound(self, units: int) -> None:
        self.bound = units if self.bound is None else max(self.bound, units)

    def score_bound(self) -> Score | None:
        """Returns a score that no tour beats, or None if none is known."""
        best = self._best
        if self.proved and best.tour is not None:
            return best.score
        if self.bound is None:
            return None
        return self._model.least_score(min(self.bound, best.units))

    def cost_bound(self) -> Exact | None:
        """Returns a bound on the cost, once all that comes before it in the score is proved."""
        bound = self.score_bound()
        score = self._best.score
        if bound is None or bound[:-1] != (score or ())[:-1]:
            return None
        # This is the last guard: a tour that the judge has priced refutes any bound above it.
        return None if score is not None and bound > score else bound[-1]

    def lower_bound(self) -> int | float | None:
        """Returns the bound on the cost as users see it."""
        bound = self.cost_bound()
        if bound is None:
            return None
        shown = self._best.shown(bound)
        if self._sign * shown == -math.inf:
            return None
        # The float of a decimal or a simple fraction stands for it, and needs no rounding down.
        is_faithful = self.optimal() or self._sign * exactly(shown) == bound
        if self._sign * shown > bound and not is_faithful:
            return math.nextafter(shown, -self._sign * math.inf)
        return shown

    def optimal(self) -> bool:
        bound = self.cost_bound()
        return bound is not None and self._best.cost == bound

    def gap(self) -> float | None:
        """Returns the most, in percent, by which the tour's cost can exceed the optimum."""
        return _gap(self._best.cost, self.cost_bound())

    def leading_gap(self) -> float | None:
        """Returns the same for the score's first number, which need not be the cost."""
        bound = self.score_bound()
        score = self._best.score
        return None if bound is None or score is None else _gap(score[0], bound[0])

    def ruled_out(self) -> bool:
        """Returns whether it is certain that every tour uses a forbidden arc or breaks a rule."""
        if self.proved:
            return not self._best.feasible
        return (self.bound or 0) >= self._model.forbidden

    def settled(self) -> bool:
        """Returns whether no search could find a tour of fewer units."""
        is_met = self.bound is not None and self.bound >= self._best.units
        return self.proved or is_met or self.ruled_out()


def _gap(value: Exact | None, bound: Exact | None) -> float | None:
    if value is None or bound is None or bound > value:
        return None
    if value == bound:
        return 0.0
    if bound <= 0 <= value:  # the optimum may be zero
        return None
    nearest_zero = bound if bound > 0 else -value
    return float(min(100 * (value - bound), _LARGEST_GAP * nearest_zero) / nearest_zero)
