"""The Held-Karp bound: the subtour LP on a sparse set of arcs, priced over the whole matrix."""

import highspy
import numpy as np

from .._common.types import Array, Tick
from .model import MOST_CUTS_AT_ONCE, SubtourModel
from .pricing import Duals, Pricing

# The gap, which has about 44 bits in fixed point, has 20 for HiGHS.
_LP_UNIT = 2.0**-24
_WORTH_ADDING = 1e-6 / _LP_UNIT
_ROUNDS_PER_PRICING = 2
_IDLE_ROUNDS = 2
# For each vertex. On a small matrix, more arcs cost less than more rounds of pricing.
_STARTING_ARCS, _SMALL_STARTING_ARCS, _SMALL_N = 5, 10, 100
_PIVOT_WORK = 500_000


class HeldKarp:
    def __init__(self, pricing: Pricing, tick: Tick, guess: Duals | None = None) -> None:
        """From an ascent's `guess` it takes its first cuts and arcs, which halves its work."""
        self.pricing, self._tick = pricing, tick
        self.finished = False
        self.model = SubtourModel(pricing.n)
        self.model.set_options(simplex_iteration_limit=max(100, _PIVOT_WORK // pricing.n))
        self._rounds = 0
        if guess is None:
            width = _SMALL_STARTING_ARCS if pricing.n <= _SMALL_N else _STARTING_ARCS
            self._add_arcs(pricing.starting_arcs(width))
            return
        self._add_arcs(pricing.arcs_favoured_by(guess, _STARTING_ARCS, tick))
        for first in range(0, len(guess.penalties), MOST_CUTS_AT_ONCE):
            tick()
            self.model.add_cuts(guess.nested_sets(slice(first, first + MOST_CUTS_AT_ONCE)))

    def step(self) -> None:
        """A short piece of work: some pivots, then new cuts or arcs if the LP is solved."""
        model = self.model
        status = model.solve()
        if status == highspy.HighsModelStatus.kIterationLimit:
            return
        if status != highspy.HighsModelStatus.kOptimal:
            self.finished = True  # numerical trouble; the bound so far stands
            return
        solution = model.highs.getSolution()
        violated = model.violated_sets(np.array(solution.col_value))
        self._rounds += 1
        added = 0
        if not len(violated) or self._rounds % _ROUNDS_PER_PRICING == 0:
            added = self._price(np.array(solution.row_dual))
        self.finished = not (added or len(violated))
        if len(violated):
            model.drop_idle_cuts(_IDLE_ROUNDS)
            model.add_cuts(violated)

    def _add_arcs(self, cells: Array) -> int:
        """Takes flat indices into the matrix, and returns how many were new."""
        model = self.model
        held = np.sort(np.append(model.tails.astype(np.intp) * model.n + model.heads, model.n**2))
        tails, heads = np.divmod(cells[held[np.searchsorted(held, cells)] != cells], model.n)
        model.add_arcs(tails, heads, self.pricing.fixed_costs(tails, heads) * _LP_UNIT)
        return len(tails)

    def _price(self, row_duals: Array) -> int:
        """Raises the bound to what these duals prove, and adds the arcs that they undercharge."""
        model, n = self.model, self.model.n
        # The clip keeps every sum of the pricing within 64 bits.
        most = 2.0**61 / len(row_duals)
        fixed = np.rint(np.nan_to_num(row_duals / _LP_UNIT).clip(-most, most)).astype(np.int64)
        penalties = np.where(model.leaving, fixed[2 * n :], -fixed[2 * n :]).clip(0)
        active = penalties > 0
        duals = self.pricing.duals_of(fixed[n : 2 * n], model.sets[active], penalties[active])
        leaving = active & model.leaving
        tail_duals = fixed[:n] + penalties[leaving] @ model.sets[leaving]

        least, heads = self.pricing.price(duals, self._tick)
        tails = np.flatnonzero(least < tail_duals - _WORTH_ADDING)
        return self._add_arcs(tails * n + heads[tails]) if len(tails) else 0
