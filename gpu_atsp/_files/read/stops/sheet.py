"""Reads a table with a row a stop: its names, its coordinates and its other columns."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from operator import or_

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_count
from ...._common.notes import with_advice
from ...._common.text import folded, listed
from ...._common.types import Array
from ...._problem.instance import Instance
from ..headings import (
    AXES,
    NEEDS_COORDINATES,
    TOTALS,
    are_coordinates,
    axis_named,
    coordinate_columns,
    has_word,
    may_hold,
    meanings,
    names_a_serial,
    names_an_address,
    unnumbered,
)
from ..headings.spellings import RULE_ROLES, Role
from ..headings.stated import OF_A_PLACE, Stated, are_among, as_flags, resolved
from ..numbers import HOLES, INFINITIES, Notation, detect_decimal, is_fault, is_number
from ..options import ReadOptions
from ..places.positions import (
    are_precise,
    axes_of_pairs,
    degree_axes,
    degrees,
    halves_of,
    name_positions,
    order_note,
)
from ..tables.records import WHITESPACE, Record, Table
from ..tables.tidying import GLANCE
from ..units import unit_named, words_of

# A place at 0, 0 is suspect where most others are further from it than so many degrees.
_NEAR_NULL = 3
_PAIRS_SEEN = 2000
_POSITION = re.compile(r"(?i)[-+−(\[]{0,2}[0-9]|[NSEW] ?[0-9]|[a-z]+ ?\(")
# Whole numbers may stand for degrees with so many decimals.
_SCALES = (5, 6, 7)
_TOTAL = re.compile(rf"({TOTALS.pattern})$|(total|summe|gesamt|totaal)\b", re.I)


@dataclass
class StopSheet:
    table: Table
    header: list[str]
    rows: list[Record]
    """Each row is as long as the header."""
    options: ReadOptions
    notes: list[str]
    stated: dict[str, list[int]] = field(default_factory=dict)
    """These are the columns whose roles do not come from their headings."""
    guessed: Collection[int] = ()
    """Of those, these have theirs from their values, and the others from the user."""
    used: set[int] = field(default_factory=set)
    _notations: dict[int, Notation] = field(default_factory=dict)

    def place(self, row: int, column: int) -> str:
        return self.table.place(self.rows[row].line, column)

    def cells(self, column: int) -> list[str]:
        self.used.add(column)
        return [row.cells[column] for row in self.rows]

    @property
    def free_headings(self) -> list[str]:
        """Returns the headings, without those of the columns that have been given a role."""
        given = {column for columns in self.stated.values() for column in columns}
        return ["" if at in given else name for at, name in enumerate(self.header)]

    @cached_property
    def axes(self) -> dict[str, int]:
        """Returns the column of each coordinate."""
        stated = {role: at for role in AXES for at in self.stated.get(role, ())}
        for at in self.stated.get("position", ()):
            cells = [row.cells[at] for row in self.rows[:_PAIRS_SEEN] if row.cells[at]]
            if (order := axes_of_pairs(cells)) is None:
                raise InputError(f"--column position: {self.called(at)} holds no pairs of numbers")
            self.notes.append(order_note(self.header[at], order))
            stated[order] = at
        free = [name if axis_named(name) not in self.stated else "" for name in self.free_headings]
        if not stated:
            return coordinate_columns(free)
        # A heading may still name the other axis.
        others = ({axis_named(name) or "": at} for at, name in enumerate(free))
        for axes in (stated, *(other | stated for other in others)):
            if are_coordinates(axes):
                return {axis: axes[axis] for axis in sorted(axes, key=AXES.index)}
        raise InputError(
            f"--column gives {' and '.join(stated)}, but a place needs lat and lon, or x and y"
        )

    def guess(self, role: Role, column: int) -> None:
        self.stated[role] = [column]
        self.guessed = [*self.guessed, column]

    def called(self, column: int) -> str:
        return repr(self.header[column]) if self.header[column] else f"column {column + 1}"

    def columns_for(self, role: str) -> list[int]:
        """Returns the columns whose headings allow a role, the likeliest first."""
        if role in self.stated:
            return self.stated[role]
        headings = enumerate(map(meanings, self.free_headings))
        ranked = [
            (meaning.rank, at) for at, each in headings for meaning in each if meaning.role == role
        ]
        return list(dict.fromkeys(column for _, column in sorted(ranked)))

    def find(self, role: Role, fits: Callable[[str], bool] | None = None) -> int | None:
        """Returns the column that has a role, if one has.

        Under any heading but the manual's own, most of a column's cells must fit.
        """
        for column in self.columns_for(role):
            if fits is None or role in self.stated:
                return column
            if words_of(self.header[column])[0] == role != "departure":
                return column
            if self.mostly(column, fits):
                return column
        return None

    def find_series(self, role: Role, fits: Callable[[str], bool]) -> list[int]:
        """Returns a role's column, and those whose headings differ from its own only by
        a number.
        """
        if role in self.stated:
            return self.stated[role]
        stems = list(map(unnumbered, self.free_headings))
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
        if (exact := self.find("name")) is not None or "name" in self.stated:
            return exact
        given = (each for role, each in self.stated.items() if role != "id")
        taken = set(self.axes.values()).union(*given)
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
        ids += [i for i in free if "at" in self.stated and has_word(self.header[i], "order")]
        return next(iter(named or worded or self.stated.get("id", ids)), None)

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
        if not (columns := self.axes):
            return None
        by_axis = {
            axis: self._axis(column, axis, part if " " in axes else None)
            for axes, column in columns.items()
            for part, axis in enumerate(axes.split())
        }
        geographic = "lat" in by_axis
        points = np.array([by_axis[a] for a in (("lon", "lat") if geographic else by_axis)]).T
        points = self._unscaled(points) if geographic else self._doubted(points)
        sound = abs(points) <= ((360, 90) if geographic else 1e150)
        if np.isnan(points).all() and any(map(names_an_address, self.header)):
            raise InputError(NEEDS_COORDINATES)
        if not sound.all():
            row = int(sound.all(axis=1).argmin())
            fault = "lacks a coordinate"
            if not np.isnan(points[row]).any():
                fault = (
                    self._off_the_earth(points)
                    if geographic
                    else "has a coordinate that is too large"
                )
            raise InputError(f"{self.table.row_word} {self.rows[row].line} {fault}")
        at_null = np.flatnonzero(~points.any(axis=1)) if geographic else ()
        if len(at_null) and (abs(points).max(axis=1) > _NEAR_NULL).any():
            rows = listed([self._quoted(self.rows[row]) for row in at_null])
            self.notes.append(f"at 0, 0, far from the rest, as if a geocoder had failed: {rows}")
        return points, geographic

    def _unscaled(self, points: Array) -> Array:
        """Reads degrees that are written as whole numbers of millionths, or the like."""
        sizes = abs(points)
        if (points % 1 != 0).any() or np.median(sizes.max(axis=1)) < 10 ** _SCALES[0]:
            return points
        named = re.search(r"(?i)e([567])$", self.header[next(iter(self.axes.values()))])
        for digits in [int(named[1])] if named else _SCALES:
            if (sizes <= np.array([180, 90]) * 10**digits).all():
                self.notes.append(f"the coordinates were read as degrees times {10**digits:,}")
                return np.asarray(points / 10**digits)
        return points

    def _doubted(self, points: Array) -> Array:
        """Warns if x and y look like degrees, unless the user has said what they are."""
        some = points[:_PAIRS_SEEN]
        is_plain = self.axes.keys() == {"x", "y"} and not {"x", "y"} & self.stated.keys()
        if is_plain and (order := degree_axes(some[:, ::-1])) and are_precise(some):
            columns = dict(zip(order, (self.axes["y"], self.axes["x"]), strict=True))
            told = "x and y look like degrees of longitude and latitude, but were taken as a plane"
            self.notes.append(with_advice(told, as_flags(self.header, columns)))
        return points

    def _off_the_earth(self, points: Array) -> str:
        is_swapped = not (abs(points) > (90, 360)).any()
        columns = {}
        if self.axes.keys() == {"lat", "lon"} and not {"lat", "lon"} & self.stated.keys():
            roles = ("lat", "lon") if is_swapped else ("x", "y")
            columns = dict(zip(roles, (self.axes["lon"], self.axes["lat"]), strict=True))
        question = "are latitude and longitude swapped?" if is_swapped else "is it on a plane?"
        return with_advice(f"is not on the earth; {question}", as_flags(self.header, columns))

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


def read_sheet(
    table: Table,
    options: ReadOptions,
    matrix: Instance | None = None,
    guessed: Mapping[str, int] | None = None,
) -> StopSheet:
    """Reads a sheet of stops.

    `matrix` has the stops that the sheet is about, unless it is a list of places itself.
    `guessed` has the roles that some columns' values suggest.
    """
    top = list(islice(table.records, GLANCE))
    if not top:
        raise InputError("it is empty")
    options.heeded.add("columns")
    guessed = {role: at for role, at in (guessed or {}).items() if role not in options.columns}
    stated = {role: [str(at + 1)] for role, at in guessed.items()} | options.columns
    labels = set(map(folded, matrix.labels or map(str, range(matrix.n)))) if matrix else set()
    notes = [] if stated.keys() & set(OF_A_PLACE) else name_positions(top)
    at = _stated_header_row(top, stated)
    at = _header_row(top, labels) if at is None else at
    check_count(table.least_records - at - 1)
    records = [*top[at + 1 :], *table.records]
    if matrix and not _is_heading(top[at]) and not are_among(stated, top[at].cells):
        is_stop = any(folded(cell) in labels for cell in top[at].cells)
        if is_stop or (matrix.labels is None and len(records) + 1 == matrix.n):
            return _without_header(table, [top[at], *records], labels, options)
        notes.append(f"{table.row_word} {top[at].line} ({top[at].cells[0]!r}) is its header")
    header = _headings(table, top[at], records)
    if guessed and any(map(is_number, header)):
        notes.append(f"{table.row_word} {top[at].line} ({header[0]!r}) was taken as the header")
    sheet = StopSheet(table, header, [], options, notes, resolved(stated, header), guessed.values())
    if records and records[-1].cells == ["EOF"]:
        records.pop()
    titles = [row for row in top[:at] if "".join(row.cells) != str(len(records))]
    sheet.pass_over([row for row in titles if "```" not in row.cells[0]], "above the header")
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


def _stated_header_row(top: list[Record], stated: Stated) -> int | None:
    """Returns the row that has the stated headings, or that stands above the stated coordinates.

    A table that has no header is given an empty one.
    """
    for at, row in enumerate(top):
        if are_among(stated, row.cells):
            return at
    axes = [name for role in OF_A_PLACE for name in stated.get(role, ())]
    if not axes or not all(name.isdecimal() and len(name) < 9 for name in axes):
        return None
    for at, row in enumerate(top):
        cells = ["".join(row.cells[int(name) - 1 : int(name)]) for name in axes]
        are_numbers = [is_number(cell) or bool(_POSITION.match(cell)) for cell in cells]
        are_holes = [cell.lower() in HOLES or is_fault(cell) for cell in cells]
        is_wide = len(row.cells) >= max(map(int, axes))
        if is_wide and any(are_numbers) and all(map(or_, are_numbers, are_holes)):
            if at and len(top[at - 1].cells) >= max(2, *map(int, axes)):
                return at - 1
            top.insert(at, Record(row.line, cells=[""] * max(len(x.cells) for x in top[at:])))
            return at
    return None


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
    return StopSheet(table, header, rows, options, [], resolved(options.columns, header))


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
    axes = list(sheet.axes.values())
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
