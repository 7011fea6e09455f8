"""This module finds a sheet in a table: its header, and the rows that are stops."""

import re
from collections.abc import Mapping
from itertools import chain, islice
from operator import or_

from ...._common.errors import InputError
from ...._common.limits import check_count
from ...._common.text import folded
from ...._problem.instance import Instance
from ..headings import (
    TOTALS,
    axis_named,
    coordinate_columns,
    may_hold,
    meanings,
)
from ..headings.spellings import RULE_ROLES
from ..headings.stated import OF_A_PLACE, Stated, are_among, resolved
from ..numbers import HOLES, is_fault, is_number
from ..options import ReadOptions
from ..places.positions import (
    name_positions,
)
from ..tables.records import WHITESPACE, Record, Table
from ..tables.tidying import GLANCE
from ..units import unit_named
from .sheet import StopSheet

_POSITION = re.compile(r"(?i)[-+−(\[]{0,2}[0-9]|[NSEW] ?[0-9]|[a-z]+ ?\(")
_TOTAL = re.compile(rf"({TOTALS.pattern})$|(total|summe|gesamt|totaal)\b", re.I)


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
