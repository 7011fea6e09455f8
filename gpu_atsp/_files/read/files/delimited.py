"""Finds the delimiter of a CSV, TSV or plain text file, and splits it into records."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise
from typing import IO

from ...._common.errors import InputError
from ...._common.limits import LARGEST_N, LARGEST_WITHOUT_MATRIX
from ..numbers import is_number, looks_numeric
from ..tables.records import WHITESPACE, Record, Table, split_cells
from ..units import amount_in
from .source import BLOCK

_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_LONGEST_LINE = 256 * LARGEST_N
_SAMPLE_LINES = 30
_SAMPLE_CELLS = 30
_QUOTED_CELL = re.compile(r'(?:^|(?<=[\t;,|])) *"(?:[^"]|"")*+("?)')
_QUOTED = re.compile(r'"[^"]*"')
_NEARLY_BLANK = re.compile(r'\n(?=[ \t,;|"]*\n)')
_MOST_LINES_IN_A_RECORD = 1000
# A sheet of stops may hold no numbers at all.
_FOR_WORDS_ALONE = 0.05


def split_text(text: IO[str]) -> Table:
    least_records = _count_if_many(text)
    lines = _lines(text)
    sample = [line for _, line in zip(range(_SAMPLE_LINES), lines, strict=False)]
    texts = [line for _, line in sample]
    is_parted = any(_has_header(texts, mark) for mark in _DELIMITERS[:-1])
    delimiter = max(_DELIMITERS[: -1 if is_parted else None], key=partial(_score, texts))
    blank = f'{delimiter} \t"'
    records = (
        Record(number, line, delimiter)
        for number, line in chain(sample, lines)
        if line.strip(blank)
    )
    return Table(records, delimiter, "line", least_records)


def _count_if_many(text: IO[str]) -> int:
    """Counts the records of a file that may hold too many stops, which is far quicker than reading.

    It returns 0 for any other file, and where lines and records may differ.
    """
    size = text.seek(0, os.SEEK_END)
    text.seek(0)
    if size < LARGEST_WITHOUT_MATRIX:
        return 0
    start = text.read(BLOCK)
    expected = start.count("\n") * size / max(1, len(start.encode(errors="replace")))
    is_plain = not re.search(r'(?m)^[\s,;|"]*\n', start) and not any(
        line.count('"') % 2 for line in start.split("\n")[:-1]
    )
    count = 0
    if is_plain and expected > LARGEST_WITHOUT_MATRIX / 2:
        text.seek(0)
        while block := text.read(BLOCK) + text.readline(BLOCK):
            count += block.count("\n") - len(_NEARLY_BLANK.findall(block))
    text.seek(0)
    return count


def _lines(text: IO[str]) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell that spans several."""
    number = 0
    while line := text.readline(_LONGEST_LINE):
        number = first = number + 1
        while line.count('"') % 2 and not all(_QUOTED_CELL.findall(line)):
            more = text.readline(_LONGEST_LINE)
            if not more or len(line) >= _LONGEST_LINE or number - first > _MOST_LINES_IN_A_RECORD:
                raise InputError(f"line {first}: a quotation mark is never closed")
            line = line + more
            number = number + 1
        if len(line) >= _LONGEST_LINE:
            raise InputError(f"line {first} is too long for a row of {LARGEST_N:,} stops")
        if line.strip(" \t\n\x1a\u00a0"):
            yield first, line.rstrip("\n\x1a")


def _has_header(lines: list[str], delimiter: str) -> bool:
    """Returns whether the delimiter parts a line of words and all below it alike.

    Spaces are then within cells.
    """
    if not any(delimiter in line for line in lines[:3]):
        return False
    try:
        widths = [len(split_cells(line, delimiter)) for line in lines]
    except InputError:
        return False
    first = widths.index(widths[-1])
    is_even = first < 3 and len(widths) > first + 1 and widths[-1] > 1 == len(set(widths[first:]))
    return is_even and not any(map(is_number, re.split(r"[\s,;|]", lines[first])[:_SAMPLE_CELLS]))


def _score(lines: list[str], delimiter: str) -> float:
    """Returns a score that is high where rows have equal numbers of cells, and the cells are
    numbers.
    """
    marks = "," if delimiter == WHITESPACE else delimiter
    try:
        rows = [split_cells(line, delimiter) for line in lines if line.strip(marks + " \t")]
    except InputError:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    if _is_stepped([len(row) for row in rows]):  # a triangle
        width = 0
        count = len(rows)
    rows_of_width = [row[:_SAMPLE_CELLS] for row in rows if width in (0, len(row))]
    # The labels may come first or last.
    numeric = max(
        _numeric_share([cell for row in rows_of_width for cell in row[part]], delimiter)
        for part in (slice(1, None), slice(-1))
    )
    # Commas and spaces also stand within cells, which the surer delimiters seldom do.
    surer = {",": r"[\t;|]", WHITESPACE: r"[;|]"}.get(delimiter)
    if surer and sum(bool(re.search(surer, _QUOTED.sub("", line))) for line in lines) >= count:
        numeric /= 4
    if delimiter == WHITESPACE:
        return count / len(rows) * numeric * 0.9
    return count / len(rows) * (numeric + _FOR_WORDS_ALONE)


def _numeric_share(cells: list[str], delimiter: str) -> float:
    whole = [cell for cell in cells if delimiter != WHITESPACE or not cell.endswith(",")]
    return sum(looks_numeric(cell) or bool(amount_in(cell)) for cell in whole) / len(cells)


def _is_stepped(widths: list[int]) -> bool:
    steps = [after - before for before, after in pairwise(widths)][-8:]
    return max(steps.count(1), steps.count(-1)) >= max(2, len(steps) - 1)
