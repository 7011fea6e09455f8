"""Reads a table with a row a stop: its names, its coordinates and its other columns."""

import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..._common.text import folded, listed
from ..._common.types import Array
from ..._errors import InputError
from ..numbers import Notation, detect_decimal, is_number
from ..options import ReadOptions
from ..tables.columns import coordinate_columns, names_a_serial
from ..tables.records import Record, Table
from ..tables.tidying import GLANCE
from ..units import unit_named, words_of

_NAMES = ("name", "label", "title", "stop", "place", "city", "customer", "site", "job", "nom")
_ANGLE = re.compile(
    r"([NSEW])? ?([-+−]?[0-9]+(?:[.,][0-9]+)?(?:e[-+][0-9]+)?) ?(?:[°º] ?(?:([0-9.,]+) ?['′’] ?)?"
    r"(?:([0-9.,]+) ?(?:[\"″”]|'') ?)?)?([NSEW])?"
)


@dataclass
class StopSheet:
    table: Table
    header: list[str]
    rows: list[Record]
    """Each is as long as the header."""
    options: ReadOptions
    used: set[int] = field(default_factory=set)
    _notations: dict[int, Notation] = field(default_factory=dict)

    def place(self, row: int, column: int) -> str:
        return self.table.place(self.rows[row].line, column)

    def cells(self, column: int) -> list[str]:
        self.used.add(column)
        return [row.cells[column] for row in self.rows]

    def find(self, *spellings: str) -> int | None:
        """The first column of one of these names, which may be followed by a unit."""
        names = [
            " ".join(word for i, word in enumerate(words_of(name)) if not (i and unit_named(word)))
            for name in self.header
        ]
        return next((names.index(each) for each in spellings if each in names), None)

    def name_column(self, reserved: set[str]) -> int | None:
        """One called "name" or the like; else the first with words in it; else one of ids."""
        if (exact := self.find(*_NAMES)) is not None:
            return exact
        taken = coordinate_columns(self.header).values()
        free = [
            i
            for i, name in enumerate(self.header)
            if i not in taken and folded(name) not in reserved
        ]
        named = [i for i in free if "name" in words_of(self.header[i])]
        worded = [i for i in free if not any(is_number(row.cells[i]) for row in self.rows[:GLANCE])]
        worded = [
            i
            for i in worded
            if 2 * len({row.cells[i] for row in self.rows} - {""}) > len(self.rows)
        ]
        ids = [i for i in free if names_a_serial(self.header[i])]
        return next(iter(named or worded or ids), None)

    def numbers(self, column: int) -> list[int | float]:
        self.used.add(column)
        return [self.number(row, column) for row in range(len(self.rows))]

    def number(self, row: int, column: int) -> int | float:
        """NaN for an empty cell."""
        if column not in self._notations:
            cells = ((record.line, record.cells[column]) for record in self.rows)
            decimal = self.options.decimal or detect_decimal(cells, self.table.delimiter == ";")
            self._notations[column] = Notation(decimal)
        if (number := self._notations[column].parse(cell := self.rows[row].cells[column])) is None:
            raise InputError(f"{self.place(row, column)}: {cell[:40]!r} is not a number")
        return number

    def coordinates(self) -> tuple[Array, bool] | None:
        """A row a stop, x or longitude first; and whether they are geographic."""
        columns = coordinate_columns(self.header)
        if not columns:
            return None
        if "x" in columns or "x1" in columns:
            points = np.array([self.numbers(column) for column in columns.values()], float).T
        elif len(columns) == 2:
            points = np.array([self._angles(columns[axis], None) for axis in ("lon", "lat")]).T
        else:
            ((axes, column),) = columns.items()
            order = [axes.split().index(axis) for axis in ("lon", "lat")]
            points = np.array([self._angles(column, part) for part in order]).T
        geographic = "x" not in columns and "x1" not in columns
        sound = abs(points) <= ((360, 90) if geographic else 1e150)
        if not sound.all():
            row = int(sound.all(axis=1).argmin())
            fault = "lacks a coordinate" if np.isnan(points[row]).any() else (
                "is not on the earth; are latitude and longitude swapped?" if geographic
                else "has a coordinate that is too large"
            )  # fmt: skip
            raise InputError(f"{self.table.row_word} {self.rows[row].line} {fault}")
        return points, geographic

    def _angles(self, column: int, part: int | None) -> list[float]:
        angles = []
        for row, cell in enumerate(self.cells(column)):
            halves = re.split(r", +|;|,(?=[^,]*$)|(?<=[0-9NS]) +(?=[-0-9])", cell.strip("()[] "))
            text = cell if part is None else halves[part] if len(halves) == 2 else "?"
            found = _ANGLE.fullmatch(
                re.sub(r"E(?=[-+])", "e", folded(text.replace("º", "°").replace("″", '"')).upper())
            )
            try:
                angles.append(_degrees(found) if text else np.nan)
            except ValueError:
                raise InputError(
                    f"{self.place(row, column)}: {cell[:40]!r} is not in degrees"
                ) from None
        return angles

    def unused_note(self) -> list[str]:
        unused = [repr(name) for i, name in enumerate(self.header) if name and i not in self.used]
        return [f"these columns are not used: {listed(unused, 20)}"] if unused else []


def _degrees(found: re.Match[str] | None) -> float:
    if found is None:
        raise ValueError
    before, *parts, after = found.groups("0")
    degrees, minutes, seconds = (float(x.replace(",", ".").replace("−", "-")) for x in parts)
    size = abs(degrees) + minutes / 60 + seconds / 3600
    return -size if parts[0][0] in "-−" or {before, after} & {"S", "W"} else size


def read_sheet(table: Table, options: ReadOptions) -> StopSheet:
    """The header is the first row that names coordinates or a name, or else the widest."""
    top = list(islice(table.records, GLANCE))
    if not top:
        raise InputError("it is empty")
    header = next(
        (row for row in top if coordinate_columns(row.cells) or "name" in map(folded, row.cells)),
        max(top[:3], key=lambda row: sum(map(bool, row.cells))),
    )
    width, rows = len(header.cells), list[Record]()
    for record in (*top[top.index(header) + 1 :], *table.records):
        cells = record.cells
        if any(cells[width:]):
            raise InputError(f"{table.row_word} {record.line} has {len(cells)} cells, not {width}")
        is_units = (
            all(unit_named(cell) or cell in ("", "-", "deg", "°") for cell in cells) and not rows
        )
        if (
            cells != header.cells
            and not (is_units and cells[0] in ("", "-"))
            and not cells[0].startswith("```")
        ):
            rows.append(Record(record.line, cells=(cells + [""] * width)[:width]))
    if not rows:
        raise InputError("it has a header, but no stops")
    return StopSheet(table, header.cells, rows, options)
