"""This module holds a table's rows as text, whether they come from a delimited file or a sheet."""

import csv
import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...._common.errors import InputError

WHITESPACE = " "


def split_cells(text: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        if '"' not in text:
            return text.split()
        words = shlex.shlex(text, posix=True)
        words.whitespace_split = True
        words.quotes = '"'
        words.commenters = ""
        words.escape = ""
        try:
            return list(words)
        except ValueError:
            return text.split()
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"a quoted cell cannot be read ({error})") from None
    return [cell.strip() for cell in cells]


class Record:
    """A record is one row that is not blank.

    A line is split only on demand, as NumPy parses most whole.
    """

    __slots__ = ("_cells", "_delimiter", "line", "origins", "text")

    def __init__(
        self, line: int, text: str = "", delimiter: str = "", cells: list[str] | None = None
    ) -> None:
        self.line = line
        self.text = text
        self._delimiter = delimiter
        self._cells = cells
        self.origins: dict[int, int] | None = None
        """If the row was rearranged, this gives the column in the file of each cell."""

    @property
    def cells(self) -> list[str]:
        if self._cells is None:
            self._cells = split_cells(self.text, self._delimiter)
        return self._cells


class Table(NamedTuple):
    records: Iterator[Record]
    delimiter: str | None
    row_word: str
    """An error calls a record by this word: "line", "row" or "item"."""
    least_records: int = 0
    """The table has at least so many records."""

    def place(self, line: int, column: int) -> str:
        if self.row_word != "row":
            return f"{self.row_word} {line}, column {column + 1}"
        letters = ""
        while column >= 0:
            column, letter = divmod(column, 26)
            letters = chr(65 + letter) + letters
            column = column - 1
        return f"cell {letters}{line}"


def as_cell(value: object) -> str:
    """Returns a value from a document or a data frame, as a table would have written it."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()


def table_of(rows: Iterable[Sequence[object]], header: Sequence[object] | None = None) -> Table:
    """Returns rows as a table, whose items count from 0."""

    def records() -> Iterator[Record]:
        if header is not None:
            yield Record(-1, cells=list(map(as_cell, header)))
        for number, row in enumerate(rows):
            if any(cells := list(map(as_cell, row))):
                yield Record(number, cells=cells)

    return Table(records(), None, "item")
