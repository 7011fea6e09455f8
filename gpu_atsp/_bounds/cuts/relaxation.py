"""This module solves a programme's LP on a core of its columns, and bounds it over all of them.

For any duals of the right signs, a tour costs at least the duals times the rows' sides, plus the
reduced costs of its columns. That sum is worked out in integers, so a bound holds whatever HiGHS
has proposed, and wherever it stopped.
"""

import operator
from collections.abc import Iterator
from typing import Any

import highspy
import numpy as np

from ..._common.types import Array, Tick, Units
from ..lp import solve
from ..parameters import Cutting
from .core import LP_UNIT, CoreLp
from .pool import LARGEST_COEFFICIENT, NO_SIDE, Pool
from .program import GiveUp, Program, shifted

TOLERANCE = 1e-6
_FIXED_BITS = 44
# HiGHS's bound and the true one differ by less than this, in fixed point.
_NOISE = 1 << 17
_WORTH_ADDING = 1 << 8
_NO_BOUND = -(1 << 62)
_PIVOT_WORK = 500_000
_SMOOTHING = 0.3
# These are rough microseconds of one core.
_WORK_PER_ENTRY_PIVOTED = 0.012
_WORK_PER_COLUMN_PRICED = 0.1
_WORK_PER_VERTEX_SEPARATED = 40
_Status = highspy.HighsModelStatus


class Relaxation:
    """Bounds and costs here are in fixed point, above the programme's base."""

    def __init__(self, program: Program, tick: Tick) -> None:
        self.program = program
        self._tick = tick
        self._doubling = 2 if program.is_undirected else 1
        ceiling = max(1, self._room() + 1)
        self._bits = _FIXED_BITS - ceiling.bit_length()
        costs = np.minimum(program.costs, ceiling)
        self._costs = costs << self._bits if self._bits >= 0 else costs >> -self._bits
        self.margin = 0
        """Tours that gain less than this are not sought."""
        self.pool = Pool(program)
        self._alive_costs = self._costs
        self.lasting_bounds = np.tile([False, True], (len(costs), 1))
        """Every better tour keeps these lower and upper bounds on the columns."""
        self.bounds = self.lasting_bounds
        self._row_sides: dict[int, tuple[int, int]] = {}
        self._lasting_rows = len(self.pool.rules)
        self._pinned_rows: list[int] = []
        self._branching_rows: set[int] = set()
        self.core = CoreLp(self.pool, self._costs)
        self.core.add_rows(self.pool.rules)
        self.core.add_columns(np.flatnonzero(program.first_columns).astype(np.int32), self.bounds)
        if program.first_sets is not None:
            self.core.add_rows(self.pool.add_sets(program.first_sets, self.core.columns))
        self._mean = np.zeros(len(costs)) if program.groups else None
        self._options: dict[str, float] = {}
        self._core_reduced = np.empty(0)

        self.values: Array | None = None
        """This is the last solution on the core's columns, or None if HiGHS found none."""
        self.value = 0.0
        """HiGHS says that the solution costs so much."""
        self.bound = 0
        """The last duals prove this."""
        self.reduced = self._costs
        """These are their reduced costs, for the columns that are alive."""
        self._root = self.bound, self.pool.alive, self.reduced
        self.work = 0.0
        """This counts the work so far, in about microseconds, and is the same on any machine."""

    def _room(self) -> int:
        return self._doubling * (self.program.most_units() - self.program.base)

    @property
    def cutoff(self) -> int:
        """Returns the most that a better tour can cost."""
        return shifted(self._room(), self._bits) - self.margin

    def in_units(self, bound: int) -> int:
        """Returns the fewest units that a tour can have, given a bound on the better ones."""
        above = -shifted(-min(bound, self.cutoff + 1), -self._bits)
        return self.program.base - (-above // self._doubling)

    @property
    def is_whole(self) -> bool:
        return self.values is not None and abs(self.values - self.values.round()).max() < TOLERANCE

    def restrict(self, bounds: Array, row_sides: dict[int, tuple[int, int]]) -> None:
        """Sets the bounds of all columns, and the sides of the rows that are branched on."""
        self.bounds = bounds
        self.core.bound_columns(bounds)
        for row in self._row_sides.keys() - row_sides.keys():
            self.core.bound_row(row, *self.pool.sides(np.array([row], np.int32))[0])
        for row, sides in row_sides.items():
            if self._row_sides.get(row) != sides:
                self.core.bound_row(row, *sides)
        self._branching_rows.update(row_sides)
        self._row_sides = row_sides

    def bar_together(self, columns: Array) -> None:
        """Rules out one tour."""
        self._pinned_rows.append(self.pool.add_listed(columns, len(columns) - 1))
        self.core.add_rows(np.array(self._pinned_rows[-1:], np.int32))

    def rounds(self, effort: Cutting) -> Iterator[None]:
        """Adds cuts and columns until they gain little, and yields after each new bound.

        It ends with a bound above the cutoff, or with a solution. One in whole numbers is a tour.
        """
        n = self.program.n
        bounds = [_NO_BOUND]
        while True:
            self._optimise()
            yield
            if self.bound > self.cutoff:
                return
            columns = self._undercharged()
            if self.values is None and not len(columns):
                self._optimise(stops_at_cutoff=False)
                if self.values is None and self.bound <= self.cutoff:
                    raise GiveUp
                columns = self._undercharged()
            if self.bound > self.cutoff:
                return
            if self.values is None:
                self.core.add_columns(columns, self.bounds)
                continue
            bounds.append(max(bounds[-1], self.bound))
            little = effort.least_gain * (self.cutoff - bounds[-1])
            gain = bounds[-1] - bounds[max(0, len(bounds) - 1 - effort.patience)]
            if gain < little and self.value - self.bound < little and not self.is_whole:
                return
            most = effort.fewest_cuts + n // effort.vertices_per_cut
            cuts = self._find_cuts(effort.parity_tries, most)
            if not len(cuts) and not len(columns):
                return
            if self.value > bounds[-2]:  # or else the same cuts might come and go for ever
                self._tidy(effort)
            self.core.add_rows(cuts)
            self.core.add_columns(columns, self.bounds)

    def trial(self, most_pivots: int) -> float:
        """Returns a guess at the bound after a few pivots. Infinity is never a guess."""
        status = self._run(most_pivots, stops_at_cutoff=True)
        if status not in (_Status.kInfeasible, _Status.kObjectiveBound):
            return float(self.core.highs.getObjectiveValue() / LP_UNIT)
        bound, _ = self._price(self._duals(status))
        return np.inf if bound > self.cutoff else self.cutoff

    def forced(self) -> tuple[Array, Array]:
        """Returns the free columns that the last duals bar, and those that they require."""
        return self._forced(self.bound, self.pool.alive, self.reduced, self.bounds)

    def _forced(
        self, bound: int, columns: Array, reduced: Units, bounds: Array
    ) -> tuple[Array, Array]:
        places = np.flatnonzero(abs(reduced) > self.cutoff - bound)
        lower, upper = bounds[columns[places]].T
        places = places[upper & ~lower]
        return columns[places[reduced[places] > 0]], columns[places[reduced[places] < 0]]

    def fix_at_root(self) -> None:
        """Keeps the last duals, which no branching may have shaped, to fix columns by."""
        if self._root[0] < self.bound <= self.cutoff:
            self._root = self.bound, self.pool.alive, self.reduced
            self.fix_again()

    def fix_again(self) -> None:
        """Fixes the columns that the root's duals settle, now that the gap is smaller."""
        if self._root[0] <= self.cutoff:
            barred, required = self._forced(*self._root, self.lasting_bounds)
            self.lasting_bounds[barred, 1] = False
            self.lasting_bounds[required, 0] = True

    def _tidy(self, effort: Cutting) -> None:
        """Drops idle cuts, dead columns, and the dearest of a core that has grown large."""
        core = self.core
        basic_columns, is_idle = core.basic()
        is_idle[: self._lasting_rows] = False
        if needed := [*self._pinned_rows, *self._row_sides]:
            is_idle &= ~np.isin(core.rows, needed)
        dropped = core.drop_idle_rows(is_idle, effort.idle_rounds).tolist()
        cuts = [row for row in dropped if row not in self._branching_rows]
        self.pool.retire(np.array(cuts, np.int32))

        is_dropped = ~self.lasting_bounds[core.columns, 1]
        most = effort.columns_per_vertex * self.program.n // self._doubling
        if len(core.columns) - is_dropped.sum() > most:
            reduced = self._core_reduced
            kept = 3 * most // 4
            dear = max(np.partition(reduced[~is_dropped], kept)[kept], _NOISE * LP_UNIT)
            is_dropped |= (reduced > dear) & ~self.bounds[core.columns, 0]
        core.drop_columns(is_dropped & ~basic_columns)
        core.bound_columns(self.bounds)

        alive = self.pool.alive
        is_alive = self.lasting_bounds[alive, 1]
        if 10 * is_alive.sum() < 9 * len(alive):
            self.pool.keep(alive[is_alive])
            self._alive_costs = self._alive_costs[is_alive]
            self.reduced = self.reduced[is_alive]

    def _find_cuts(self, parity_tries: int, most: int) -> Array:
        """Where stops may be left out, a solution's own cuts only move it to a twin. So those of a
        running mean join them.
        """
        core = self.core
        assert self.values is not None
        self.work += _WORK_PER_VERTEX_SEPARATED * self.program.n
        mean = None
        if self._mean is not None:
            mean = (1 - _SMOOTHING) * self._mean[core.columns] + _SMOOTHING * self.values
            mean[mean < 1e-3] = 0
            self._mean[core.columns] = mean
        return self.pool.find_cuts(core.rows, core.columns, self.values, mean, parity_tries, most)

    def _undercharged(self) -> Array:
        """Returns the best column out of each vertex, of those that would lower the LP's value."""
        places = np.flatnonzero(self.reduced < -_WORTH_ADDING)
        columns = self.pool.alive[places]
        is_new = self.bounds[columns, 1] & ~self.core.has_column[columns]
        columns = columns[is_new][self.reduced[places[is_new]].argsort(kind="stable")]
        _, firsts = np.unique(self.program.tails[columns], return_index=True)
        return np.asarray(columns[firsts])

    def _optimise(self, stops_at_cutoff: bool = True) -> None:
        core = self.core
        required = np.flatnonzero(self.bounds[:, 0] & ~core.has_column)
        core.add_columns(required.astype(np.int32), self.bounds)
        core.bound_columns(self.bounds)
        pivots = max(100, _PIVOT_WORK // self.program.n)
        while (status := self._run(pivots, stops_at_cutoff)) == _Status.kIterationLimit:
            pass
        self.values = None
        if status == _Status.kOptimal:
            solution = core.highs.getSolution()
            self.values = np.array(solution.col_value)
            self._core_reduced = np.array(solution.col_dual)
            self.value = core.highs.getObjectiveValue() / LP_UNIT
            duals = np.array(solution.row_dual)
        else:
            duals = self._duals(status)
        self.bound, self.reduced = self._price(duals)

    def _run(self, most_pivots: int, stops_at_cutoff: bool) -> Any:
        self._tick()
        highest = (self.cutoff + _NOISE) * LP_UNIT if stops_at_cutoff else highspy.kHighsInf
        options = {"objective_bound": highest, "simplex_iteration_limit": most_pivots}
        for name, value in options.items() - self._options.items():
            self.core.highs.setOptionValue(name, value)
        self._options = options
        highs = self.core.highs
        status = solve(highs)
        pivots = highs.getInfoValue("simplex_iteration_count")[1]
        self.work += _WORK_PER_ENTRY_PIVOTED * pivots * highs.getNumNz()
        return status

    def _duals(self, status: Any) -> Array:
        """Returns duals that should prove what HiGHS claims of an LP with no better solution."""
        core = self.core
        duals = np.array(core.highs.getSolution().row_dual)
        if len(duals) != len(core.rows):
            duals = np.zeros(len(core.rows))
        if status != _Status.kInfeasible:
            return duals
        _, has_ray, ray = core.highs.getDualRay()
        if not has_ray or not ray.any():
            return duals
        # The bound grows along the ray without end, at a rate that a trial shows.
        ray = ray / abs(ray).max()
        rate = self._growth_along(ray)
        if rate <= 0:
            return duals
        return np.asarray(duals + ray * 4 * 2.0**_FIXED_BITS * LP_UNIT / rate)

    def _growth_along(self, ray: Array) -> float:
        core = self.core
        starts, places, values = self.pool.entries(core.rows, core.columns)
        weights = ray / core.scales
        weights[self._lacks_side(weights)] = 0
        counts = np.diff(starts, append=len(places))
        charges = np.bincount(places, values * np.repeat(weights, counts), len(core.columns))
        lower, upper = self.bounds[core.columns].T
        sides = self._sides_for(weights)
        return float((weights * sides).sum() - charges[np.where(charges > 0, upper, lower)].sum())

    def _sides_for(self, duals: Array) -> Units:
        """Returns the side of each row that a dual of its sign presses on."""
        lower, upper = self.core.sides.T
        return np.where(duals > 0, lower, upper)

    def _lacks_side(self, duals: Array) -> Array:
        return np.asarray(abs(self._sides_for(duals)) == NO_SIDE)

    def _price(self, row_duals: Array) -> tuple[int, Units]:
        """Returns the bound that some duals prove, and the reduced costs."""
        core = self.core
        duals = np.nan_to_num(row_duals / LP_UNIT, posinf=0, neginf=0)
        duals[self._lacks_side(duals)] = 0
        # This keeps every reduced cost within 64 bits.
        duals *= min(1, 2.0**61 / LARGEST_COEFFICIENT / (1 + abs(duals).sum()))
        fixed = np.rint(duals / core.scales).astype(np.int64)
        active = np.flatnonzero(fixed)
        sides = self._sides_for(fixed)[active]
        fixed = fixed[active]
        reduced = self._alive_costs.copy()
        self.work += _WORK_PER_COLUMN_PRICED * len(reduced)
        self.pool.charge(reduced, core.rows[active], fixed, self._tick)
        lower, upper = self.bounds.take(self.pool.alive, axis=0).T
        taken = reduced[lower | (upper & (reduced < 0))]
        if len(taken) and int(abs(taken).max()) * len(taken) >= 1 << 63:
            total = sum(taken.tolist())
        else:
            total = int(taken.sum())
        total += sum(map(operator.mul, fixed.tolist(), sides.tolist()))
        return max(total, _NO_BOUND), reduced
