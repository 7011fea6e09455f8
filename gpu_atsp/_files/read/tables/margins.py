"""This module reads what stands around a matrix: columns that are no stops, totals, and what its
corner says.
"""

import re
from collections.abc import Iterator

import numpy as np

from ...._common.text import folded, listed
from ...._common.types import Array
from ..headings import TOTALS, end_named, names_a_serial, names_no_stop
from ..numbers import is_number
from ..units import words_of
from .evidence import counts_up, label_column
from .grid import Frame
from .records import Record

_ACROSS = r"across|columns?|cols?|top|horizontal|right|→|>"
_DOWN = r"down|rows?|left|side|vertical|↓"
# A total of rounded costs may be a little off.
_TOTAL_TOLERANCE = 0.01


def with_labels_first(frame: Frame, sample: list[Record]) -> tuple[Frame, list[str]]:
    """Moves the labels to the left and drops the columns that are no stops. Says what it did."""
    width = frame.width - frame.margin
    rows = [record.cells[frame.margin :] for record in sample if len(record.cells) == frame.width]
    names = frame.header.cells[frame.margin :] if frame.header else []
    if len(rows) < 2 or width < 4 or (names and len(names) < width):
        return frame, []
    labels, text = label_column(names, rows, frame.notation.missing)
    stops = {folded(row[labels]) for row in rows}
    dropped = {column for column in text if not names or folded(names[column]) not in stops}
    if not stops.isdisjoint(map(folded, filter(None, names))):
        first_stop = next(at for at, name in enumerate(names) if name and folded(name) in stops)
        dropped |= {
            column
            for column, name in enumerate(names[:width])
            if column != labels and folded(name) not in stops
            if names_no_stop(name)
            or column < labels < first_stop
            or (column < max(labels, first_stop) and _are_codes(name, [r[column] for r in rows]))
        }
    elif labels == 1 and counts_up(row[0] for row in rows):
        dropped.add(0)
    if not labels and not dropped:
        return frame, []
    kept = [labels, *(column for column in range(width) if column not in (labels, *dropped))]

    def arranged(records: Iterator[Record]) -> Iterator[Record]:
        for record in records:
            if (cells := frame.cells(record)) is not None:
                yield Record(record.line, cells=[cells[column] for column in kept])

    header = frame.header and Record(frame.header.line, cells=[names[column] for column in kept])
    origins = [frame.margin + column for column in kept]
    tidy = Frame(
        frame.table, arranged(frame.records), header, len(kept), 0, frame.notation, origins
    )
    passed = [repr(names[at]) if names and names[at] else str(at + 1) for at in sorted(dropped)]
    return tidy, [f"without column {listed(passed)}"] if passed else []


def _are_codes(heading: str, cells: list[str]) -> bool:
    has_a_leading_zero = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    return names_a_serial(heading) or has_a_leading_zero or counts_up(cells)


def totals_last(
    values: Array, rows: list[str] | None, columns: list[str] | None
) -> tuple[Array, list[str] | None, list[str] | None]:
    """Moves a row and a column called Total to the edge, if their numbers bear that out."""
    if not rows or not columns or (_is_total(rows[-1]) and _is_total(columns[-1])):
        return values, rows, columns
    if not any(map(_is_total, (*rows, *columns))):
        return values, rows, columns
    down, across = (
        np.argsort(list(map(_is_total, edge)), kind="stable") for edge in (rows, columns)
    )
    moved = values[np.ix_(down, across)], [rows[i] for i in down], [columns[i] for i in across]
    return moved if any(count_totals(*moved, [])) else (values, rows, columns)


def _is_total(label: str) -> bool:
    return bool(TOTALS.fullmatch(label) and re.search(r"(?i)total|sum", label))


def count_totals(
    values: Array, rows: list[str] | None, columns: list[str] | None, warnings: list[str]
) -> tuple[int, int]:
    """Returns how many of the last rows, and of the last columns, are totals and no stops."""
    height, width = values.shape
    while min(height, width) > 2:
        row = rows[height - 1] if rows else ""
        column = columns[width - 1] if columns else ""
        named_row = bool(TOTALS.fullmatch(row))
        named_column = bool(TOTALS.fullmatch(column))
        body = values[:height, :width]
        # A petrol station may be called Total, so on both edges the numbers must bear it out.
        if height > width and (named_row or _sums_up(body.T, False)):
            height -= 1
        elif width > height and (named_column or _sums_up(body, False)):
            width -= 1
        elif (
            height == width
            and _sums_up(body[:-1], named_column)
            and (_sums_up(body.T[:-1], named_row))
        ):
            height = height - 1
            width = width - 1
        else:
            if height == width and _is_total(row):
                warnings.append(f"{row!r} was kept as a stop, since it is not the others' total")
            break
    return len(values) - height, values.shape[1] - width


def _sums_up(values: Array, named: bool) -> bool:
    """Returns whether the last column follows from the others.

    Unless it is named so, only as their sum.
    """
    last = values[:8, -1].astype(float)
    others = values[:8, :-1].astype(float)
    if not np.isfinite(last).all() or (not named and (len(last) < 4 or len(set(last)) < 3)):
        return False
    filled = np.isfinite(others)
    sums = others.sum(axis=1, where=filled)
    if not named:
        return np.allclose(sums, last, 1e-9, 0)
    real = filled & (others != 0)
    figures = [sums, *(sums / each.sum(axis=1).clip(1) for each in (filled, real))]
    figures += [others.min(1, initial=np.inf, where=real), others.max(1, initial=0, where=real)]
    return any(np.allclose(figure, last, _TOTAL_TOLERANCE, 0.51) for figure in figures)


def origins_run_across(corner: str) -> bool | None:
    """Returns what a corner such as "To \\ From" says, or None where it seems to say something, but
    not plainly.
    """
    text = corner.replace("->", "→")
    if is_number(text):
        return False
    parts = [part for part in re.split(r"[/\\|,;\n]|(?<=[)→↓]) ", text) if part.strip()]
    roles = [end_named(part) for part in parts]
    if len(parts) == 1 or None in roles:
        roles = [role for role in map(end_named, words_of(text)) if role]
        parts = [text] * len(roles) if len(roles) == 1 else []
    for part, role in zip(parts, roles, strict=False):
        across, down = (
            bool(re.search(rf"(?<![a-z])({way})(?![a-z])", part.lower()))
            for way in (_ACROSS, _DOWN)
        )
        if across != down and not (len(roles) == 2 and re.search(r"\w ?[→>] ?\w", text)):
            return across == (role == "from")
    return None if roles == ["to"] else roles == ["to", "from"]
