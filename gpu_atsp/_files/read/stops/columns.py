"""This module reads the columns of a sheet of stops that state rules."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...._common.errors import InputError
from ...._common.exact import exactly, plain_number
from ...._common.notes import note
from ...._common.text import YES, counted, folded, listed, nearest_name
from ...._problem.instance import Instance, amended, source_of
from ...._problem.ruleset import Amount, Job, Rules, joined
from ..headings import is_called_depot, marks_a_depot
from ..headings.spellings import Role
from ..numbers import HOLES, INFINITIES
from ..options import ReadOptions
from ..sheets.sheet import StopSheet
from ..units import amount_in, unit_in, unit_named
from . import duties
from .dormant import DormantColumns
from .speed import road_times, time_per_cost, time_unit
from .timetable import Timetable

_NOTHING = HOLES - INFINITIES - {"x"} | {"n.a.", "k.a.", "nil", "no"}
_GLANCE = 300


class RuleColumns:
    """This turns a sheet's columns into rules. `stops` has, for each row, how a rule
    refers to it.
    """

    def __init__(
        self,
        sheet: StopSheet,
        instance: Instance,
        names: list[str],
        stops: Sequence[int | Job],
        options: ReadOptions,
    ) -> None:
        self._sheet = sheet
        self._instance = instance
        self._options = options
        self._names = names
        self._stops = stops

    def applied(self) -> Instance:
        """Returns the instance, with the sheet's rules and its start."""
        stops = self._stops
        marked = self._marked_depot()
        rules = dict[str, Any]()
        called = [row for row, name in enumerate(self._names) if is_called_depot(name)]
        depot = called[0] if marked is None and called else marked
        first = 0 if isinstance(stops[0], Job) else stops.index(0)
        rules["legs"] = [
            (stops[row], stops[self._find(cell, row, column)])
            for row, column, cell in self._references("next")
        ]
        rules["before"] = [
            (stops[self._find(name, row, column)], stops[row])
            for row, column, cell in self._references("after")
            for name in self._split(cell)
        ]
        zones = self._sets("zone")
        groups = self._sets("group")
        penalties = self._penalties()
        is_choice = depot in penalties or any(depot in group for group in groups)
        if is_choice and depot is not None:
            groups = [rest for group in groups if (rest := [r for r in group if r != depot])]
            penalties.pop(depot, None)
            self._sheet.notes.append(f"{self._names[depot]!r} is the depot, and is never skipped")
        self._note_choices(groups, penalties.get(first) == 0 and depot is None, first)
        rules["zones"] = [[stops[row] for row in zone] for zone in zones]
        rules["one_of"] = [[stops[row] for row in group] for group in groups]
        rules["optional"] = {stops[row]: penalty for row, penalty in penalties.items()}

        start = first if depot is None else depot
        has_times = self._options.speed is not None or self._instance.roads is not None
        times = self._timetable(self._sheet, start, has_times)
        rules["windows"] = {stops[row]: window for row, window in times.windows.items()}
        rules["service"] = {stops[row]: time for row, time in times.service.items()}
        rules["due"] = {stops[row]: time for row, time in times.due.items()}
        is_timed = bool(times.windows or times.due)
        prices = duties.late_prices(self._sheet, times.unit) if is_timed else {}
        if depot is None and first in times.due:
            told = f"{self._names[first]!r} comes first, as the start; --start names another"
            self._sheet.notes.append(note("first job", told))
        rules["late"] = {stops[row]: price for row, price in prices.items()}
        pairs = duties.pairs(self._sheet, self._names, self._rows)
        rules["pairs"] = [(stops[first], stops[second]) for first, second in pairs]

        def service(notes: list[str]) -> dict[int, Amount]:
            return self._timetable(replace(self._sheet, notes=notes), start, True).service

        columns = DormantColumns(self._sheet, stops, pairs, service, is_timed and not prices)
        dormant = columns.read(None if depot is None else stops[depot])
        # A name alone makes a start only where the rules need one, and have none that it is.
        needs_one = is_choice or (depot != first and (is_timed or rules["before"] or pairs))
        return amended(
            self._instance,
            rules=joined(self._instance.rules, Rules(**rules)),
            clock=times.clock,
            midnight=times.midnight,
            dormant=dormant,
            start=stops[start] if marked is not None or (needs_one and called) else None,
        )

    def _timetable(self, sheet: StopSheet, start: int, has_times: bool) -> Timetable:
        unit = time_unit(self._instance, self._options)
        times = Timetable(sheet, unit, start, self._least_travel)
        times.read(has_times)
        if road_times(self._instance, self._options):
            times.convert_to_seconds()
        return times

    def _marked_depot(self) -> int | None:
        sheet = self._sheet
        rows = list[int]()
        for role, marks in (("depot", lambda cell: folded(cell) in YES), ("type", marks_a_depot)):
            for column in sheet.columns_for(role) if not rows else ():
                values = {row.cells[column] for row in sheet.rows}
                is_flag = role == "type" or len(values) <= 3
                marking = set(filter(marks, values)) if is_flag else set()
                found = [
                    row for row, record in enumerate(sheet.rows) if record.cells[column] in marking
                ]
                # A "home" that most rows are is a kind of customer.
                if len(found) == 1 or (found and all(map(is_called_depot, marking))):
                    sheet.used.add(column)
                    rows = rows or found
        if len(rows) > 1:
            others = listed([repr(self._names[row]) for row in rows[1:]])
            sheet.notes.append(f"the first depot is the start; visited as stops: {others}")
        return rows[0] if rows else None

    def _filled(self, role: Role) -> list[tuple[int, int, str]]:
        if (column := self._sheet.find(role)) is None:
            return []
        return [(row, column, cell) for row, cell in enumerate(self._sheet.cells(column)) if cell]

    def _references(self, role: Role) -> list[tuple[int, int, str]]:
        filled = self._filled(role)
        return [each for each in filled if each[2].lower() not in _NOTHING or self._rows(each[2])]

    def _sets(self, role: Role) -> list[list[int]]:
        sets = defaultdict(list)
        for row, _, cell in self._filled(role):
            sets[folded(cell)].append(row)
        for word in sorted(sets.keys() & _NOTHING):
            self._sheet.notes.append(f"{word!r} was taken to mean no {role}")
        return [rows for word, rows in sets.items() if word not in _NOTHING]

    def _note_choices(self, groups: list[list[int]], first_is_free: bool, first: int) -> None:
        count = len(self._names)
        left_out = sum(len(group) - 1 for group in groups)
        if 2 * left_out >= count - 1 and left_out:
            self._sheet.notes.append(
                f"only one stop of each group is visited, which leaves out {left_out:,} of "
                f"{counted(count, 'stop')}; if the column 'group' is a mere label, rename it, or "
                "give --column group=none"
            )
        if first_is_free:
            self._sheet.notes.append(
                f"{self._names[first]!r} has a penalty of 0, and may be skipped; if it is the "
                "depot, empty that cell or give --start"
            )

    def _penalties(self) -> dict[int, Amount]:
        """Returns the penalties in the unit of the costs."""
        penalties: dict[int, Amount] = {}
        wanted = unit_named(self._instance.unit or "")
        unmatched = dict[str, None]()
        for row, column, cell in self._filled("penalty"):
            stated_unit = unit_named(unit_in(self._sheet.header[column]) or "")
            if (amount := amount_in(cell)) and len(amount) == 1 and ":" not in cell:
                cell, stated_unit = amount[0]
            if not math.isfinite(penalty := self._sheet.number(row, column, cell)):
                continue
            penalties[row] = penalty
            if stated_unit and wanted and stated_unit.dimension == wanted.dimension:
                ratio = Fraction(stated_unit.size) / Fraction(wanted.size)
                penalties[row] = penalty if ratio == 1 else plain_number(exactly(penalty) * ratio)
            elif stated_unit or self._instance.geographic:
                unmatched[f"are in {stated_unit.name}" if stated_unit else "have no unit"] = None
        if unmatched:
            self._sheet.notes.append(
                f"the penalties {' or '.join(unmatched)}, and were taken as they stand, in the "
                f"unit of the costs{f': {wanted.name}' if wanted else ''}"
            )
        return penalties

    @cached_property
    def _indexes(self) -> list[dict[str, list[int]]]:
        """Returns the rows by name, by name in any case, and by id."""
        column = self._sheet.find("id")
        ids = [] if column is None else self._sheet.cells(column)
        indexes: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(3)]
        keys = self._names, map(folded, self._names), map(folded, ids)
        for index, row_key in zip(indexes, keys, strict=True):
            for row, key in enumerate(row_key):
                index[key].append(row)
        return indexes

    def _rows(self, name: str) -> list[int]:
        exact, loose, by_id = self._indexes
        key = folded(name)
        return exact.get(name) or loose.get(key) or by_id.get(key.removesuffix(".0"), [])

    def _find(self, name: str, row: int, column: int) -> int:
        if len(rows := self._rows(name)) == 1:
            return rows[0]
        fault = "several stops are" if rows else "no stop is"
        hint = "" if rows else nearest_name(name, self._names)
        raise InputError(f"{self._sheet.place(row, column)}: {fault} called {name!r}{hint}")

    def _split(self, cell: str) -> list[str]:
        """Splits a list of names by the first mark that leaves only names, since a name may hold a
        comma or a space.
        """
        for mark in (r"^$", r"[;|\n]", r"[;|\n,]", r"[;|,\s]"):
            names = [name.strip() for name in re.split(mark, cell) if name.strip()]
            if all(map(self._rows, names)):
                return names
        return [name.strip() for name in re.split(r"[;|\n,]", cell) if name.strip()]

    def _least_travel(self) -> float:
        """Returns each stop's shortest way out, among the first few."""
        options = self._options
        stops = self._stops[:_GLANCE]
        places = np.unique([stop.stop if isinstance(stop, Job) else stop for stop in stops])
        timed = options.times or road_times(self._instance, options) or self._instance
        times = source_of(timed).among(places % timed.n, places % timed.n).astype(float)
        np.fill_diagonal(times, np.nan)
        least = np.where(times >= 0, times, np.inf).min(axis=1)
        return float(least[np.isfinite(least)].sum()) * time_per_cost(self._instance, options)
