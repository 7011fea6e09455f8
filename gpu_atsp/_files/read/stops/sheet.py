"""Reads a table with a row a stop: its names, its coordinates and its other columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from ...._common.errors import InputError
from ...._common.text import folded, listed
from ...._common.types import Array
from ...._problem.instance import Instance
from ..headings import RULE_ROLES, Role, may_hold, meanings, unnumbered
from ..numbers import HOLES, INFINITIES, Notation, detect_decimal, is_number
from ..options import ReadOptions
from ..positions import degrees, halves_of, name_positions
from ..tables.columns import (
    NEEDS_COORDINATES,
    TOTALS,
    axis_named,
    coordinate_columns,
    names_a_serial,
    names_an_address,
)
from ..tables.records import WHITESPACE, Record, Table
from ..tables.tidying import GLANCE
from ..units import unit_named, words_of

# A place at 0, 0 is suspect where most others are further from it than so many degrees.
_NEAR_NULL = 3
_TOTAL = re.compile(rf"({TOTALS.pattern})$|(total|summe|gesamt|totaal)\b", re.I)


@dataclass
class StopSheet:
    table: Table
    header: list[str]
    rows: list[Record]
    """Each row is as long as the header."""
    options: ReadOptions
    notes: list[str]
    used: set[int] = field(default_factory=set)
    _notations: dict[int, Notation] = field(default_factory=dict)

    def place(self, row: int, column: int) -> str:
        return self.table.place(self.rows[row].line, column)

    def cells(self, column: int) -> list[str]:
        self.used.add(column)
        return [row.cells[column] for row in self.rows]

    def columns_for(self, role: str) -> list[int]:
        """Returns the columns whose headings allow a role, the likeliest first."""
        headings = enumerate(map(meanings, self.header))
        ranked = [
            (meaning.rank, at) for at, each in headings for meaning in each if meaning.role == role
        ]
        return list(dict.fromkeys(column for _, column in sorted(ranked)))

    def find(self, role: Role, fits: Callable[[str], bool] | None = None) -> int | None:
        """Returns the column that has a role, if one has.

        Under any heading but the manual's own, most of a column's cells must fit.
        """
        for column in self.columns_for(role):
            if fits is None or words_of(self.header[column])[0] == role != "departure":
                return column
            if self.mostly(column, fits):
                return column
        return None

    def find_series(self, role: Role, fits: Callable[[str], bool]) -> list[int]:
        """Returns a role's column, and those whose headings differ from its own only by
        a number.
        """
        stems = list(map(unnumbered, self.header))
        first = self.find(role, fits)
        if first is None:
            numbered = (at for at, stem in enumerate(stems) if stems.count(stem) > 1)
            fitting = (at for at in numbered if may_hold(stems[at], role) and self.mostly(at, fits))
            first = next(fitting, None)
        return [at for at, stem in enumerate(stems) if first is not None and stem == stems[first]]

    def mostly(self, column: int, fits: Callable[[str], bool]) -> bool:
        cells = (row.cells[column] for row in self.rows)
        filled = list(islice((cell for cell in cells if cell.lower() not in HOLES), GLANCE))
        return 2 * sum(map(fits, filled)) > len(filled)

    def name_column(self) -> int | None:
        """Returns the column called "name" or the like, or else the first with words in it, or else
        one of ids.
        """
        if (exact := self.find("name")) is not None:
            return exact
        taken = coordinate_columns(self.header).values()
        free = [
            i
            for i, name in enumerate(self.header)
            if i not in taken and not may_hold(name, "at", "depot", *RULE_ROLES)
        ]
        named = [i for i in free if "name" in words_of(self.header[i])]
        worded = [i for i in free if not any(is_number(row.cells[i]) for row in self.rows[:GLANCE])]
        worded = [
            i
            for i in worded
            if 2 * len({row.cells[i] for row in self.rows} - {""}) > len(self.rows)
        ]
        ids = [i for i in free if names_a_serial(self.header[i]) or may_hold(self.header[i], "id")]
        return next(iter(named or worded or ids), None)

    def number(self, row: int, column: int, cell: str) -> int | float:
        """Returns the number in a cell, or in a part of one, and NaN if it is empty."""
        if column not in self._notations:
            cells = ((record.line, record.cells[column]) for record in self.rows)
            decimal = self.options.decimal or detect_decimal(cells, self.table.delimiter == ";")
            self._notations[column] = Notation(decimal)
        if (number := self._notations[column].parse(cell)) is None:
            raise InputError(f"{self.place(row, column)}: {cell[:40]!r} is not a number")
        return number

    def refuse_infinities(self, column: int) -> None:
        """Refuses an infinity in a column where it cannot mean "no limit", as it does for a
        deadline.
        """
        for row, cell in enumerate(self.cells(column)):
            if cell.lower() in INFINITIES:
                raise InputError(f"{self.place(row, column)}: {cell!r} is not a finite amount")

    def coordinates(self) -> tuple[Array, bool] | None:
        """Returns a row for each stop, with x or the longitude first, and whether they are
        geographic.
        """
        if not (columns := coordinate_columns(self.header)):
            return None
        by_axis = {
            axis: self._axis(column, axis, part if " " in axes else None)
            for axes, column in columns.items()
            for part, axis in enumerate(axes.split())
        }
        geographic = "lat" in by_axis
        points = np.array([by_axis[a] for a in (("lon", "lat") if geographic else by_axis)]).T
        sound = abs(points) <= ((360, 90) if geographic else 1e150)
        if np.isnan(points).all() and any(map(names_an_address, self.header)):
            raise InputError(NEEDS_COORDINATES)
        if not sound.all():
            row = int(sound.all(axis=1).argmin())
            fault = (
                "lacks a coordinate"
                if np.isnan(points[row]).any()
                else (
                    "is not on the earth; are latitude and longitude swapped?"
                    if geographic
                    else "has a coordinate that is too large"
                )
            )
            raise InputError(f"{self.table.row_word} {self.rows[row].line} {fault}")
        at_null = np.flatnonzero(~points.any(axis=1)) if geographic else ()
        if len(at_null) and (abs(points).max(axis=1) > _NEAR_NULL).any():
            rows = listed([self._quoted(self.rows[row]) for row in at_null])
            self.notes.append(f"at 0, 0, far from the rest, as if a geocoder had failed: {rows}")
        return points, geographic

    def _axis(self, column: int, axis: str, part: int | None) -> Array:
        cells = self.cells(column)
        texts = cells if part is None else [halves_of(cell)[part] for cell in cells]
        is_angle = axis in ("lat", "lon")
        is_plain = is_angle or (self.options.decimal != "," and self.table.delimiter != ";")
        if is_plain and not re.search(r"[^-+.0-9e ]", " ".join(texts)):
            try:
                return np.array(texts, float)
            except ValueError:
                pass
        values = []
        for row, text in enumerate(texts):
            try:
                values.append(degrees(text) if is_angle else self.number(row, column, text))
            except ValueError as error:
                fault = f"{self.place(row, column)}: {cells[row][:40]!r} is not in degrees"
                raise (error if isinstance(error, InputError) else InputError(fault)) from None
        return np.array(values, float)

    def _quoted(self, record: Record) -> str:
        return f"{self.table.row_word} {record.line} ({next(filter(None, record.cells))[:40]!r})"

    def pass_over(self, records: list[Record], why: str) -> None:
        if filled := [self._quoted(record) for record in records if any(record.cells)]:
            self.notes.append(f"passed over, as {why}: {listed(filled)}")

    def warnings(self) -> list[str]:
        unused = [
            repr(name) if name else f"column {i + 1}"
            for i, name in enumerate(self.header)
            if i not in self.used and (name or any(row.cells[i] for row in self.rows))
        ]
        return self.notes + (
            [f"these columns are not used: {listed(unused, 40)}"] if unused else []
        )


def read_sheet(table: Table, options: ReadOptions, matrix: Instance | None = None) -> StopSheet:
    """Reads a sheet of stops.

    `matrix` has the stops that the sheet is about, unless it is a list of places itself.
    """
    top = list(islice(table.records, GLANCE))
    if not top:
        raise InputError("it is empty")
    labels = set(map(folded, matrix.labels or map(str, range(matrix.n)))) if matrix else set()
    notes = name_positions(top)
    at = _header_row(top, labels)
    records = [*top[at + 1 :], *table.records]
    if matrix and not _is_heading(top[at]):
        is_stop = any(folded(cell) in labels for cell in top[at].cells)
        if is_stop or (matrix.labels is None and len(records) + 1 == matrix.n):
            return _without_header(table, [top[at], *records], labels, options)
        notes.append(f"{table.row_word} {top[at].line} ({top[at].cells[0]!r}) is its header")
    sheet = StopSheet(table, _headings(table, top[at], records), [], options, notes)
    sheet.pass_over([row for row in top[:at] if "```" not in row.cells[0]], "above the header")
    width = len(sheet.header)
    for record in records:
        cells = record.cells
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{table.row_word} {record.line} has {len(cells)} cells, not {width}"
                )
            record = Record(record.line, cells=(cells + [""] * width)[:width])
        if not sheet.rows and _is_units_row(cells):
            units = (f" ({cell})" if unit_named(cell) else "" for cell in record.cells)
            sheet.header = list(map(str.__add__, sheet.header, units))
        elif cells != top[at].cells and not cells[0].startswith("```"):
            sheet.rows.append(record)
    _drop_totals(sheet, labels, matrix)
    if not sheet.rows:
        raise InputError("it has a header, but no stops")
    return sheet


def _is_heading(record: Record) -> bool:
    return bool(coordinate_columns(record.cells)) or any(
        may_hold(cell, "name", "id", "index", "at", *RULE_ROLES) for cell in record.cells
    )


def _header_row(top: list[Record], labels: set[str]) -> int:
    """Returns the first row that names coordinates or a name, or else the widest of the
    first few.
    """
    for at, row in enumerate(top):
        if coordinate_columns(row.cells) or "name" in map(folded, row.cells):
            return at
    for at, row in enumerate(top[:3]):
        if any(folded(cell) in labels for cell in row.cells):
            top = top[: max(at, 1)]
            break
    return max(range(len(top[:3])), key=lambda at: sum(map(bool, top[at].cells)))


def _without_header(
    table: Table, records: list[Record], labels: set[str], options: ReadOptions
) -> StopSheet:
    width = max(len(record.cells) for record in records)
    rows = [Record(each.line, cells=(each.cells + [""] * width)[:width]) for each in records]
    matches = [
        (sum(folded(cell) in labels for cell in cells), not any(map(is_number, cells)))
        for cells in zip(*(row.cells for row in rows), strict=True)
    ]
    header = [""] * width
    header[matches.index(max(matches))] = "name"
    return StopSheet(table, header, rows, options, [])


def _headings(table: Table, header: Record, records: list[Record]) -> list[str]:
    """Returns the headings. Where spaces part the cells, they may also stand within a heading."""
    names = header.cells
    width = max((sum(map(bool, row.cells)) for row in records[:GLANCE]), default=0)
    if table.delimiter != WHITESPACE or not 0 < width < len(names):
        return names
    joined: list[str] = []
    for name in names:
        if joined and meanings(f"{joined[-1]} {name}"):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    for reading in (joined, re.split(r"\s{2,}|\t", header.text.strip())):
        if len(reading) == width:
            return reading
    if not any(meanings(name) or axis_named(name) for name in names[width:]):
        return names  # remarks that nobody made
    raise InputError(
        f"line {header.line} has {len(names)} headings over {width} cells, so the columns cannot "
        "be told apart; put commas between them"
    )


def _is_units_row(cells: list[str]) -> bool:
    return cells[0] in ("", "-") and all(
        unit_named(cell) or cell in ("", "-", "deg", "°") for cell in cells
    )


def _drop_totals(sheet: StopSheet, labels: set[str], matrix: Instance | None) -> None:
    """Drops the rows that are totals.

    A petrol station may be called Total, so the rest of the row must bear it out.
    """
    axes = list(coordinate_columns(sheet.header).values())
    at = sheet.find("at")
    totals = []
    for row in sheet.rows:
        word = next((cell for cell in row.cells[:3] if cell[:1].isalpha()), "")
        is_last = row is sheet.rows[-1]
        is_bare = is_last and axes and not any(row.cells[column] for column in (0, *axes))
        if not (_TOTAL.match(word) or (is_bare and not word)) or folded(word) in labels:
            continue
        if matrix and not axes:
            is_extra = matrix.labels is not None or len(sheet.rows) != matrix.n
            is_total = not row.cells[at] if at is not None else is_extra
        else:
            is_total = all(_sums_up(sheet.rows, row, column) for column in axes)
        if is_total:
            totals.append(row)
        elif is_last and TOTALS.fullmatch(word) and re.search(r"(?i)total|sum", word):
            sheet.notes.append(f"{word!r} was kept as a stop, since it is not the others' total")
    sheet.pass_over(totals, "a total and no stop")
    sheet.rows = [row for row in sheet.rows if row not in totals] if totals else sheet.rows


def _sums_up(rows: list[Record], total: Record, column: int) -> bool:
    if not total.cells[column]:
        return True
    above = (row.cells[column] for row in rows[: rows.index(total)] if row.cells[column])
    try:
        *others, last = (float(x.replace(",", ".")) for x in chain(above, [total.cells[column]]))
    except ValueError:
        return False
    figures = [sum(others), sum(others) / len(others)] if len(others) > 1 else []
    return any(abs(last - figure) <= 1e-9 * abs(last) + 0.005 for figure in figures[:1]) or any(
        abs(last - figure) < 1e-6 for figure in figures[1:]
    )
