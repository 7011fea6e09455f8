"""Finds a table's header and data among its titles and padding."""

from collections import Counter
from itertools import chain
from typing import NamedTuple

from ...._common.errors import InputError
from ..headings import TOTALS, coordinate_columns, coordinate_pairs, end_named
from ..numbers import UNCALCULATED, is_number, looks_numeric
from ..options import ReadOptions
from .evidence import Strength, signs_of_ends, signs_of_kind, weigh
from .records import Record, Table
from .tidying import GLANCE


class Body(NamedTuple):
    header: Record | None
    data: list[Record]
    margin: int
    """So many empty columns lie to the left of the body."""


def _kind(body: Body, complete: bool, options: ReadOptions) -> str:
    if options.layout or options.labels:
        return options.layout or "matrix"
    if options.from_ or options.to or "cost" in options.columns:
        return "list"
    names = body.header.cells[body.margin :] if body.header else []
    rows = [record.cells[body.margin :] for record in body.data]
    question = "it may be a list of places or of arcs; say which with --layout places or list"
    if not rows:
        return "matrix"
    kind, strength, _ = weigh(signs_of_kind(names, rows, complete), question)
    # Only a list has arcs that are absent.
    is_a_guess = kind == "places" and strength == Strength.SHAPE
    return "list" if is_a_guess and options.symmetric else kind


def named_body(
    sample: list[Record], width: int, complete: bool, options: ReadOptions
) -> tuple[Body, str] | None:
    """Returns the body under a header that names a list's columns, unless those are a matrix's
    stops.
    """
    for i, record in enumerate(sample[:-1][:GLANCE]):
        cells = record.cells
        if len(cells) > 4 * GLANCE:
            return None
        if any(map(is_number, cells)):
            continue
        has_ends = any(map(end_named, cells)) or bool({options.from_, options.to} & {*cells})
        has_axes = coordinate_columns(cells) or coordinate_pairs(cells)
        if has_axes or (has_ends and len(cells) == width):
            data = sample[i + 1 :]
            body = Body(record, data, _left_margin([record, *data], complete=True))
            if (kind := _kind(body, complete, options)) in ("list", "places"):
                if kind == "list" or has_axes:
                    return body, kind
    return None


def unnamed_body(
    table: Table, sample: list[Record], width: int, complete: bool, options: ReadOptions
) -> tuple[Body, str]:
    starts = chain(
        (i for i, record in enumerate(sample) if _is_data(record, width, options)),
        (i for i, record in enumerate(sample[:-1]) if _has_a_number(record, width)),
    )
    if (first_data := next(starts, None)) is None:
        raise InputError(
            f"{table.row_word} {sample[0].line}: found no table of numbers, "
            "and it is neither TSPLIB nor JSON"
        )
    data = sample[first_data:]
    margin = _left_margin(data, complete)
    header = _header(table, sample[:first_data], width, margin)
    if header is None and not _is_row_of_arcs(data[0], data[1:], margin, options):
        header = data[0]
        data = data[1:]
    kind = _kind(Body(header, data, margin), complete, options)
    if kind == "list" and header is None and _heads_a_list(data, margin):
        header = data[0]
        data = data[1:]
    return Body(header, data, margin), kind


def _heads_a_list(data: list[Record], margin: int) -> bool:
    """Returns whether the first row is the header of a list.

    A header such as "level_0,level_1,0" looks like an arc, but between no stops of the list.
    """
    first, *rows = (record.cells[margin:] for record in data)
    if len(rows) < 4 or (ends := weigh(signs_of_ends([], rows), "")).strength < Strength.CONTENT:
        return False
    stops = {row[end] for row in rows for end in ends.reading if end < len(row)}
    return all(first[end] not in stops and not is_number(first[end]) for end in ends.reading)


def usual_width(sample: list[Record]) -> int:
    numeric = [record for record in sample if any(map(is_number, record.cells[1:]))]
    widths = Counter(len(record.cells) for record in numeric or sample)
    return max(widths, key=lambda width: (widths[width], width))


def _has_a_number(record: Record, width: int) -> bool:
    return len(record.cells) == width > 2 and any(map(is_number, record.cells))


def _is_data(record: Record, width: int, options: ReadOptions) -> bool:
    """Generous, so that a first row with a typing error is reported and not passed over."""
    cells = record.cells
    if len(cells) != width:
        return False
    filled = [cell for cell in cells if cell][:GLANCE]
    stand_ins = options.missing_text, UNCALCULATED
    numbers = sum(looks_numeric(cell) or cell in stand_ins for cell in filled)
    return numbers >= max(1, (len(filled) - 2) / 2) and (
        any(map(is_number, filled)) or numbers >= max(2, len(filled) - 1)
    )


def _is_row_of_arcs(first: Record, rest: list[Record], margin: int, options: ReadOptions) -> bool:
    """Returns whether the first row is an arc.

    It is not if it is a header in which some labels are numbers or read like holes.
    """
    labels = {record.cells[margin] for record in rest if len(record.cells) > margin}
    labels.discard(options.missing_text or "")
    words = [cell for cell in first.cells[margin + 1 :] if not looks_numeric(cell)]
    numbers = set(filter(is_number, first.cells[margin + 1 :]))
    if (
        words
        and len(numbers) > 3
        and len(numbers & labels) >= min(len(numbers), len(labels) - 2, 8)
    ):
        return False
    is_list = all(
        not looks_numeric(record.cells[margin + 1])
        for record in rest[:3]
        if len(record.cells) > margin + 1
    )
    return is_list or not any(word in labels or TOTALS.fullmatch(word) for word in words)


def _left_margin(data: list[Record], complete: bool) -> int:
    """Counts the empty columns left of the table.

    In a large bare matrix they may only be holes so far.
    """
    margin = min(next((i for i, cell in enumerate(record.cells) if cell), 0) for record in data)
    labelled = not all(looks_numeric(record.cells[margin]) for record in data if any(record.cells))
    return margin if complete or labelled else 0


def _header(table: Table, above: list[Record], width: int, margin: int) -> Record | None:
    """Returns the last record above the numbers, unless it is only a title."""
    for record in above:
        numbers = sum(map(is_number, record.cells[:GLANCE]))
        is_header = record is above[-1] and len(record.cells) == width - 1
        if numbers > max(1, len(record.cells[:GLANCE]) / 2) and not is_header:
            raise InputError(
                f"{table.row_word} {record.line} has {len(record.cells)} cells, not {width}"
            )
    if not above:
        return None
    cells = above[-1].cells
    filled = [i for i, cell in enumerate(cells) if cell]
    is_title = filled in ([], [margin], [0]) and not width - margin == 2 == len(cells) + 1
    return None if is_title or len(cells) < (width + 1) // 2 else above[-1]
