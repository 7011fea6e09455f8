"""This module holds all the columns and rows of a programme (kernels/cuts), in integers."""

from typing import NamedTuple

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.native import host
from .program import Program

NO_SIDE = 1 << 40
"""A row with this as its upper side has none, as in kernels/cuts/row.h."""
LARGEST_COEFFICIENT = 128
"""No row but a budget has a larger one."""
_BUDGET_BITS = 24
_VISITS_PER_CALL = 30_000_000


class Entries(NamedTuple):
    """This is a sparse matrix, row by row."""

    starts: Array
    places: Array
    values: Array


class Pool:
    """Rows and columns are known by their numbers here, which never change."""

    def __init__(self, program: Program) -> None:
        self._program = program
        n = program.n
        group_of, is_required = program.groups or (np.arange(n), np.ones(n, bool))
        self._handle = host.new_cut_pool(
            n=n,
            is_undirected=program.is_undirected,
            count=len(program.costs),
            tails=program.tails.astype(np.uint16),
            heads=program.heads.astype(np.uint16),
            group_of=group_of.astype(np.int32),
            is_required=is_required.astype(np.uint8),
        )
        if program.precedences is not None:
            before, links = (np.ascontiguousarray(each, np.uint8) for each in program.precedences)
            host.set_precedences(pool=self._handle, before=before, links=links)
        self.keep(np.arange(len(program.costs), dtype=np.int32))
        zones = np.zeros((len(program.zones), n), bool)
        for flags, zone in zip(zones, program.zones, strict=True):
            flags[zone] = True
        self.add_sets(zones, self.alive, 0, 1)
        if not is_required.any():  # a tour of one stop has no arc, and is left to the caller
            self.add_listed(np.flatnonzero(program.tails == program.heads), n - 2)
        self.scales = dict(self._add_budget(*budget) for budget in program.budgets)
        """A budget's row has coefficients of up to about this size."""
        self.rules = self._rows_from(0)
        """These rows state the problem, and stay in the LP."""

    def keep(self, columns: Array) -> None:
        self.alive = columns
        host.keep_columns(pool=self._handle, count=len(columns), columns=columns)

    def add_sets(self, sets: Array, core: Array, least: int = 1, most: int = NO_SIDE) -> Array:
        """Adds rows by which sets are left so many times, in the form that suits some columns."""
        first = host.count_rows(pool=self._handle)
        if len(sets):
            host.add_set_rows(
                pool=self._handle,
                count=len(sets),
                sets=np.ascontiguousarray(sets, np.uint8),
                least=least,
                most=most,
                core_size=len(core),
                core=core,
            )
        return self._rows_from(first)

    def add_listed(self, columns: Array, most: int) -> int:
        """Adds a row that allows at most so many of some columns."""
        columns = columns.astype(np.int32)
        host.add_listed_row(pool=self._handle, count=len(columns), columns=columns, most=most)
        return int(host.count_rows(pool=self._handle)) - 1

    def _add_budget(self, uses: Units, most: int) -> tuple[int, int]:
        """Whatever is rounded is rounded down, so that no tour is lost."""
        size = max(1, abs(most), -int(uses.min(initial=0)))
        bits = max(0, size.bit_length() - _BUDGET_BITS)
        scale = size >> bits
        rounded = np.minimum(uses >> bits, LARGEST_COEFFICIENT // 2 * scale).astype(np.int32)
        host.add_budget_row(pool=self._handle, uses=rounded, most=most >> bits)
        return host.count_rows(pool=self._handle) - 1, scale

    def _rows_from(self, first: int) -> Array:
        return np.arange(first, host.count_rows(pool=self._handle), dtype=np.int32)

    def sides(self, rows: Array) -> Units:
        """Returns the lower and the upper side of each row, as a row of two."""
        lower, upper = sides = np.empty((2, len(rows)), np.int64)
        host.row_sides(pool=self._handle, count=len(rows), rows=rows, lower=lower, upper=upper)
        return sides.T

    def entries(self, rows: Array, columns: Array) -> Entries:
        starts = np.empty(len(rows), np.int32)
        count = host.make_entries(
            pool=self._handle,
            count=len(rows),
            rows=rows,
            width=len(columns),
            columns=columns,
            starts=starts,
        )
        entries = Entries(starts, np.empty(count, np.int32), np.empty(count))
        host.fetch_entries(pool=self._handle, places=entries.places, values=entries.values)
        return entries

    def retire(self, cuts: Array) -> None:
        """Takes back cuts that have left the LP."""
        host.retire_cuts(pool=self._handle, count=len(cuts), rows=cuts)

    def find_cuts(
        self, rows: Array, columns: Array, values: Array, mean: Array | None, tries: int, most: int
    ) -> Array:
        """Returns cuts that an LP's solution violates. Parity cuts get so many tries."""
        cuts = np.empty(most, np.int32)
        count = host.find_cuts(
            pool=self._handle,
            width=len(columns),
            columns=columns,
            values=values,
            mean=mean,
            height=len(rows),
            rows=rows,
            parity_tries=tries,
            most=most,
            cuts=cuts,
        )
        return cuts[:count]

    def charge(self, reduced: Units, rows: Array, duals: Units, tick: Tick) -> None:
        """Takes rows, times their duals, off the costs of the columns that are alive."""
        degrees = 2 * self._program.n  # which visit each column about twice between them
        step = max(1, _VISITS_PER_CALL // max(1, len(reduced)))
        first = 0
        while first < len(rows):
            part = slice(first, max(degrees, first + step))
            host.charge_rows(
                pool=self._handle,
                count=len(rows[part]),
                rows=rows[part],
                duals=duals[part],
                reduced=reduced,
            )
            first = part.stop
            tick()
