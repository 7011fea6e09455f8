"""This module holds the core LP: those of a pool's rows and columns that HiGHS has.

HiGHS's numbers are only proposals. Nothing here is a bound.
"""

from typing import Any

import highspy
import numpy as np

from ..._common.types import Array, Units
from ..lp import new_highs
from .pool import NO_SIDE, Pool

LP_UNIT = 2.0**-28
"""The gap, which has about 44 bits in fixed point, has 16 for HiGHS."""


class CoreLp:
    def __init__(self, pool: Pool, costs: Units) -> None:
        self.highs: Any = new_highs()
        self._pool = pool
        self._costs = costs
        self.columns = self.rows = np.empty(0, np.int32)
        self.has_column = np.zeros(len(costs), bool)
        self._column_bounds = np.empty((0, 2), bool)
        self.sides = np.empty((0, 2), np.int64)
        self.scales = np.empty(0)
        """HiGHS has each row divided by this."""
        self._idle_for = np.empty(0, np.int64)

    def add_columns(self, columns: Array, bounds: Array) -> None:
        if not len(columns):
            return
        starts, places, values = self._pool.entries(self.rows, columns)
        rows = np.repeat(
            np.arange(len(starts), dtype=np.int32), np.diff(starts, append=len(places))
        )
        order = places.argsort(kind="stable")
        self.highs.addCols(
            len(columns),
            self._costs[columns] * LP_UNIT,
            *np.ascontiguousarray(bounds[columns].T, float),
            len(places),
            np.searchsorted(places[order], np.arange(len(columns))).astype(np.int32),
            rows[order],
            (values / self.scales[rows])[order],
        )
        self.columns = np.concatenate((self.columns, columns))
        self.has_column[columns] = True
        self._column_bounds = np.concatenate((self._column_bounds, bounds[columns]))

    def add_rows(self, rows: Array) -> None:
        if not len(rows):
            return
        starts, places, values = self._pool.entries(rows, self.columns)
        sides = self._pool.sides(rows)
        scales = np.array([self._pool.scales.get(row, 1) for row in rows.tolist()], float)
        values /= np.repeat(scales, np.diff(starts, append=len(places)))
        lower, upper = _as_floats(sides.T) / scales
        self.highs.addRows(
            len(rows), lower.copy(), upper.copy(), len(places), starts, places, values
        )
        self.rows = np.concatenate((self.rows, rows))
        self.sides = np.concatenate((self.sides, sides))
        self.scales = np.concatenate((self.scales, scales))
        self._idle_for = np.concatenate((self._idle_for, np.zeros(len(rows), np.int64)))

    def bound_columns(self, bounds: Array) -> None:
        """Takes the lower and the upper bound of every column in the pool."""
        wanted = bounds[self.columns]
        changed = np.flatnonzero(wanted.view(np.uint16) != self._column_bounds.view(np.uint16))
        if len(changed):
            lower, upper = np.ascontiguousarray(wanted[changed].T, float)
            self.highs.changeColsBounds(len(changed), changed.astype(np.int32), lower, upper)
            self._column_bounds = wanted

    def bound_row(self, row: int, lower: int, upper: int) -> None:
        if row not in self.rows:
            self.add_rows(np.array([row], np.int32))
        place = int((self.rows == row).argmax())
        self.sides[place] = lower, upper
        self.highs.changeRowBounds(place, *_as_floats(self.sides[place]))

    def basic(self) -> tuple[Array, Array]:
        """Returns which columns and which rows are in the basis."""
        variables = self.highs.getBasicVariables()[1]
        columns = np.zeros(len(self.columns), bool)
        columns[variables[variables >= 0]] = True
        rows = np.zeros(len(self.rows), bool)
        rows[-1 - variables[variables < 0]] = True
        return columns, rows

    def drop_idle_rows(self, is_idle: Array, patience: int) -> Array:
        """Drops the rows that were idle in so many calls in a row, and returns them."""
        self._idle_for = np.where(is_idle, self._idle_for + 1, 0)
        is_kept = self._idle_for < patience
        places = np.flatnonzero(~is_kept).astype(np.int32)
        dropped = self.rows[places]
        if len(places):
            self.highs.deleteRows(len(places), places)
            self.rows = self.rows[is_kept]
            self.sides = self.sides[is_kept]
            self.scales = self.scales[is_kept]
            self._idle_for = self._idle_for[is_kept]
        return dropped

    def drop_columns(self, is_dropped: Array) -> None:
        places = np.flatnonzero(is_dropped).astype(np.int32)
        if len(places):
            self.highs.deleteCols(len(places), places)
            self.has_column[self.columns[places]] = False
            self.columns = self.columns[~is_dropped]
            self._column_bounds = self._column_bounds[~is_dropped]


def _as_floats(sides: Units) -> Array:
    return np.where(abs(sides) == NO_SIDE, np.copysign(highspy.kHighsInf, sides), sides)
