"""This module computes the Held-Karp bound: the subtour LP on a sparse set of arcs, priced over the
whole matrix.
"""

import highspy
import numpy as np

from .._common.types import Array, Tick
from .lp import MOST_CUTS_AT_ONCE, SubtourLp
from .parameters import BoundParameters
from .pricing import Duals, Pricing

# The gap, which has about 44 bits in fixed point, has 20 for HiGHS.
_LP_UNIT = 2.0**-24
_WORTH_ADDING = 1e-6 / _LP_UNIT
_PIVOT_WORK = 500_000


class HeldKarp:
    def __init__(
        self, pricing: Pricing, parameters: BoundParameters, tick: Tick, guess: Duals | None = None
    ) -> None:
        """The LP takes its first cuts and arcs from an ascent's `guess`, which halves its work."""
        self.pricing = pricing
        self._parameters = parameters
        self._tick = tick
        self.finished = False
        self.lp = SubtourLp(pricing.n)
        self.lp.highs.setOptionValue("simplex_iteration_limit", max(100, _PIVOT_WORK // pricing.n))
        if guess is None:
            self._add_arcs(pricing.starting_arcs(parameters.lp_arcs))
            return
        self._add_arcs(pricing.arcs_favoured_by(guess, parameters.lp_arcs, tick))
        for first in range(0, len(guess.penalties), MOST_CUTS_AT_ONCE):
            tick()
            self.lp.add_cuts(guess.nested_sets(slice(first, first + MOST_CUTS_AT_ONCE)))

    def step(self) -> None:
        """Does a short piece of work: some pivots, then new cuts or arcs if the LP is solved."""
        lp = self.lp
        status = lp.solve()
        if status == highspy.HighsModelStatus.kIterationLimit:
            return
        if status != highspy.HighsModelStatus.kOptimal:
            self.finished = True  # numerical trouble; the bound so far stands
            return
        solution = lp.highs.getSolution()
        violated = lp.violated_sets(np.array(solution.col_value))
        added = self._price(np.array(solution.row_dual))
        self.finished = not (added or len(violated))
        if len(violated):
            lp.drop_idle_cuts(self._parameters.idle_rounds)
            lp.add_cuts(violated)

    def _add_arcs(self, cells: Array) -> int:
        """Takes flat indices into the matrix, and returns how many were new."""
        lp = self.lp
        held = np.sort(np.append(lp.tails.astype(np.intp) * lp.n + lp.heads, lp.n**2))
        tails, heads = np.divmod(cells[held[np.searchsorted(held, cells)] != cells], lp.n)
        lp.add_arcs(tails, heads, self.pricing.fixed_costs(tails, heads) * _LP_UNIT)
        return len(tails)

    def _price(self, row_duals: Array) -> int:
        """Raises the bound to what these duals prove, and adds the arcs that they undercharge."""
        lp = self.lp
        n = self.lp.n
        # The clip keeps every sum of the pricing within 64 bits.
        most = 2.0**61 / len(row_duals)
        fixed = np.rint(np.nan_to_num(row_duals / _LP_UNIT).clip(-most, most)).astype(np.int64)
        penalties = np.where(lp.leaving, fixed[2 * n :], -fixed[2 * n :]).clip(0)
        active = penalties > 0
        duals = self.pricing.duals_of(fixed[n : 2 * n], lp.sets[active], penalties[active])
        leaving = active & lp.leaving
        tail_duals = fixed[:n] + penalties[leaving] @ lp.sets[leaving]

        least, heads = self.pricing.price(duals, self._tick)
        tails = np.flatnonzero(least < tail_duals - _WORTH_ADDING)
        return self._add_arcs(tails * n + heads[tails]) if len(tails) else 0
