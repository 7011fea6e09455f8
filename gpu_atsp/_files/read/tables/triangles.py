"""Triangles whose rows are as long as they need to be, with no empty cells to fill them out."""

from itertools import pairwise

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._problem.instance import Instance
from ..numbers import Notation, detect_decimal, is_number, looks_numeric, not_a_number
from ..options import ReadOptions
from .records import Record, Table

_FEWEST_ROWS = 3
_MOST_ABOVE = 5


def triangle_start(sample: list[Record]) -> int | None:
    """Returns the first record from which each is one cell longer than the last, or one shorter."""
    widths = [len(record.cells) for record in sample]
    for start in range(min(_MOST_ABOVE, len(sample) - _FEWEST_ROWS + 1)):
        steps = {after - before for before, after in pairwise(widths[start:])}
        is_costs = all(map(looks_numeric, sample[start].cells[1:]))
        if steps in ({1}, {-1}) and is_costs and all(map(looks_numeric, sample[-2].cells[1:])):
            return start
    return None


def read_triangle(
    table: Table, records: list[Record], start: int, options: ReadOptions
) -> Instance:
    body = records[start:]
    rows = [record.cells for record in body]
    lower = len(rows[0]) < len(rows[-1])
    shortest = min(map(len, rows))
    firsts = [row[0] for row in rows]
    labelled = not all(map(looks_numeric, firsts)) or shortest == 2
    first_cost = 1 if labelled else 0
    rows = [row[first_cost:] for row in rows]
    if shortest - first_cost > 1 or triangle_start(body) != 0:
        raise InputError(
            f"{table.row_word}s {body[0].line} to {body[-1].line} differ in length, "
            "but are no whole triangle"
        )
    inner_ends = {row[-1 if lower else 0] for row in rows if row}
    has_diagonal = all(rows) and not any(is_number(end) and end.strip("0.,") for end in inner_ends)
    lacks_a_row = all(rows) and not has_diagonal
    n = len(rows) + 1 if lacks_a_row else len(rows)
    check_size(n)

    cells = ((record.line, cell) for record in body for cell in record.cells[first_cost:])
    decimal = options.decimal or detect_decimal(cells, table.delimiter == ";")
    notation = Notation(decimal, options.missing_text)
    costs = np.full((n, n), np.nan)
    for tail, (record, row) in enumerate(
        zip(body, rows, strict=True), n - len(rows) if lower else 0
    ):
        for at, cell in enumerate(row):
            if (number := notation.parse(cell)) is None:
                raise not_a_number(table.place(record.line, at + first_cost), cell)
            costs[tail, at if lower else n - len(row) + at] = number

    header = [cell for cell in records[start - 1].cells if cell] if start else []
    labels = firsts if labelled else header[-n:]
    if labelled and lacks_a_row:
        other = next((name for name in header[::-1] if name not in firsts), "")
        labels = [other, *firsts] if lower else [*firsts, other]
    return Instance(costs, labels if len(labels) == n else None, how_read=["a triangle"])
