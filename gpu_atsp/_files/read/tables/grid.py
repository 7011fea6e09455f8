"""Reads a table's cells into one array, before it is known which edges of it are labels."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._common.types import Array
from ..numbers import Notation, Numbers, looks_numeric
from .records import WHITESPACE, Record, Table

_CELLS_PER_BATCH = 100_000
_MOST_PADDING = 2
# For a header of numbers, and for totals.
_SPARE_ROWS = 4


class Frame(NamedTuple):
    """A frame is a table without its titles."""

    table: Table
    records: Iterator[Record]
    header: Record | None
    width: int
    margin: int
    notation: Notation
    origins: list[int] | None = None
    """This has each column's place in the file, where they were rearranged."""

    def origin(self, column: int) -> int:
        return column + self.margin if self.origins is None else self.origins[column]

    def place(self, line: int, column: int) -> str:
        return self.table.place(line, self.origin(column))

    def cells(self, record: Record) -> list[str] | None:
        """Returns a record's cells, or None for a footnote."""
        cells = record.cells
        while len(cells) > self.width and not cells[-1]:
            cells = cells[:-1]
        if len(cells) == self.width and not any(cells[: self.margin]):
            return cells[self.margin :]
        if cells[0].startswith("#") or not any(looks_numeric(cell) for cell in cells if cell):
            return None
        raise InputError(
            f"{self.table.row_word} {record.line} has {len(cells)} cells, not {self.width}"
        )


@dataclass
class Grid:
    """`numbers` has a row for each record. Its first row and column are kept as text too."""

    frame: Frame
    numbers: Numbers
    header: list[str] | None
    top: list[str] = field(default_factory=list)
    left: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    faults: list[tuple[int, int, str]] = field(default_factory=list)
    """This has the row, column and text of cells that are no numbers, but may prove to be
    ignorable.
    """
    columns: int = 0
    """This counts the columns up to the last that holds anything."""


def read_grid(frame: Frame) -> Grid:
    width = frame.width - frame.margin
    check_size(max(1, width - _MOST_PADDING))
    header = None if frame.header is None else frame.header.cells[frame.margin :]
    grid = Grid(frame, Numbers((width + _SPARE_ROWS, width)), header)
    batch: list[Record] = []
    for record in frame.records:
        batch.append(record)
        if not grid.top or len(batch) * width >= _CELLS_PER_BATCH:
            _add_batch(grid, batch)
            batch = []
    _add_batch(grid, batch)
    return grid


def _add_batch(grid: Grid, batch: list[Record]) -> None:
    plain = _parse_plain(grid, batch) if batch and grid.top else None
    if plain is None:
        for record in batch:
            _add_record(grid, record)
        return
    left, numbers = plain
    first = len(grid.left)
    _check_height(grid, batch[-1], len(batch))
    grid.numbers.store((slice(first, first + len(batch)), slice(1, None)), numbers)
    grid.columns = grid.frame.width
    grid.left += left
    grid.lines += [record.line for record in batch]


def _parse_plain(grid: Grid, batch: list[Record]) -> tuple[list[str], Array] | None:
    """Returns the first cells and the other numbers, if NumPy can take the lines whole."""
    frame = grid.frame
    if frame.table.delimiter is None or frame.margin or frame.notation.clock:
        return None
    delimiter = None if frame.table.delimiter == WHITESPACE else frame.table.delimiter
    left = []
    rests = []
    for record in batch:
        text = record.text
        if not text:  # its cells were tidied
            return None
        if text.startswith('"') and (close := text.rfind('"' + (delimiter or " "))) > 0:
            label = text[1:close]
            rest = text[close + 2 :]
        else:
            label, *others = text.split(delimiter, 1) or [""]
            rest = "".join(others)
        if '"' in label:
            return None
        if frame.notation.decimal == ",":
            rest = "?" if "." in rest else rest.replace(",", ".")
        left.append(label.strip())
        rests.append(rest if rest.strip() else "?")
    numbers = grid.numbers.parse_lines(rests, delimiter)
    if numbers is None or numbers.shape != (len(batch), frame.width - 1):
        return None
    return left, numbers


def _add_record(grid: Grid, record: Record) -> None:
    cells = grid.frame.cells(record)
    if cells is None or _is_footnote(grid, cells):
        return
    if grid.header and grid.left and cells[1:] == grid.header[1:]:
        raise InputError(
            f"{grid.frame.table.row_word} {record.line}: a second table begins, headed "
            f"{cells[0]!r}; keep one in the file"
        )
    _check_height(grid, record, 1)
    row = len(grid.left)
    parse = grid.frame.notation.parse
    parsed = {cell: parse(cell) for cell in set(cells[1:])}
    if None in parsed.values() and len(grid.faults) <= 3 * len(cells):
        grid.faults += [
            (row, i, cell) for i, cell in enumerate(cells) if i and parsed[cell] is None
        ]
    numbers = {cell: np.nan if number is None else number for cell, number in parsed.items()}
    used = max((i for i, cell in enumerate(cells) if cell), default=0) + 1
    grid.numbers.store((row, slice(1, None)), [numbers[cell] for cell in cells[1:]])
    grid.columns = max(grid.columns, used)
    grid.top = grid.top or cells
    grid.left.append(cells[0])
    grid.lines.append(record.line)


def _is_footnote(grid: Grid, cells: list[str]) -> bool:
    """Returns whether a row has only text, and does not name a stop that has no way out."""
    named = cells[0] in (grid.header or grid.top)
    return not any(cells[1:]) and not looks_numeric(cells[0]) and not named


def _check_height(grid: Grid, record: Record, more: int) -> None:
    height, width = grid.numbers.values.shape
    if len(grid.left) + more > height:
        raise InputError(
            f"{grid.frame.table.row_word} {record.line}: the matrix is not square: it has more "
            f"rows than its {width} columns. For a from-to-cost list, use --layout list"
        )
