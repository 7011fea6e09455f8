"""Turns a grid into an instance, once the evidence has said which of its edges are labels."""

from typing import NoReturn

import numpy as np

from ...._common.errors import InputError
from ...._common.text import folded, listed
from ...._problem.instance import Instance, amended
from ..headings import end_named
from ..labels import labelled_instance
from ..numbers import looks_numeric, narrowed, not_a_number
from ..options import ReadOptions
from ..review import is_symmetric, titled, transposed
from ..units import words_of
from .evidence import Edges, signs_of_labels, weigh
from .grid import Grid
from .margins import count_totals, origins_run_across, totals_last


def as_matrix(grid: Grid, options: ReadOptions) -> Instance:
    warnings: list[str] = []
    header = _trimmed_header(grid)
    on_top, on_left = _edges(grid, header, options.labels, warnings)
    first_row = 1 if on_top and header is None else 0
    names = grid.top[: grid.columns] if first_row else header if on_top else None
    corner = ""
    if names is not None and on_left and len(names) == grid.columns:
        corner, *names = names
    if not on_left:
        _parse_left(grid, first_row)
    rows = grid.left[first_row:] if on_left else None
    costs = grid.numbers.values[first_row : len(grid.left), (1 if on_left else 0) : grid.columns]
    if names is not None and len(names) != costs.shape[1]:
        _refuse_shape(grid, costs.shape, rows, names)

    facts = _where_names_are(grid, on_top, on_left)
    if not grid.faults:
        costs, rows, names = totals_last(costs, rows, names)
    if any(totals := count_totals(costs, rows, names, warnings)):
        height = len(costs) - totals[0]
        width = costs.shape[1] - totals[1]
        costs = costs[:height, :width]
        rows = rows and rows[:height]
        names = names and names[:width]
        warnings.append("the totals at the matrix's edge were left out")
    if len(costs) != costs.shape[1] or not len(costs):
        _refuse_shape(grid, costs.shape, rows, names)
    _check_faults(grid, Edges(bool(first_row), on_left), len(costs), rows, names)
    instance = labelled_instance(narrowed(costs), rows, names, [*warnings, *grid.numbers.warnings])
    if corner and not looks_numeric(corner) and not any(map(end_named, words_of(corner))):
        facts.append(f'headed "{corner}"')
    instance = titled(instance, corner, *facts)
    return _as_the_corner_says(instance, corner) if options.transpose is None else instance


def _edges(grid: Grid, header: list[str] | None, labels: str | None, warnings: list[str]) -> Edges:
    if labels is not None:
        return Edges(labels in ("columns", "both"), labels in ("rows", "both"))
    if not grid.lines:
        raise InputError("it has a header, but no rows of costs")
    question = (
        f"{grid.frame.table.row_word} {grid.lines[0]}: the first row and column may be costs or "
        "the stops' numbers; say which with --labels none or --labels both"
    )
    edges, _, caution = weigh(signs_of_labels(grid, header), question)
    if caution:
        warnings += [caution]
    return edges


def _where_names_are(grid: Grid, on_top: bool, on_left: bool) -> list[str]:
    if on_left:
        return [f"names from column {grid.frame.origin(0) + 1}"]
    return ["names from the header"] if on_top else []


def _as_the_corner_says(instance: Instance, corner: str) -> Instance:
    across = origins_run_across(corner)
    if across is False or is_symmetric(instance.costs):
        return instance
    if across is None:
        note = "but rows were read as origins; use --transpose if they are destinations"
    else:
        note = "so columns were read as origins; --no-transpose reads rows as origins"
        instance = transposed(instance)
    return amended(instance, warnings=[f"the corner says {corner!r}, {note}"])


def _trimmed_header(grid: Grid) -> list[str] | None:
    if grid.header is None:
        return None
    header = list(grid.header)
    header[0] = header[0].removeprefix("# ")  # as numpy.savetxt writes it
    if header[0] == "#" and len(header) > grid.columns:
        del header[0]
    # A last column of holes is still a column if it has a name.
    named = max((i for i, cell in enumerate(header) if cell), default=0) + 1
    grid.columns = max(grid.columns, min(named, grid.numbers.values.shape[1]))
    return header[: max(named, grid.columns)]


def _parse_left(grid: Grid, first_row: int) -> None:
    numbers = [grid.frame.notation.parse(cell) for cell in grid.left]
    grid.faults += [
        (row, 0, grid.left[row]) for row, number in enumerate(numbers) if number is None
    ]
    column = [np.nan if number is None else number for number in numbers[first_row:]]
    grid.numbers.store((slice(first_row, len(numbers)), 0), column)


def _check_faults(
    grid: Grid, skipped: Edges, n: int, rows: list[str] | None, names: list[str] | None
) -> None:
    reordered = (
        rows is not None and names is not None and sorted(rows) == sorted(names) and rows != names
    )
    for row, column, cell in sorted(grid.faults):
        tail = row - 1 if skipped.top else row
        head = column - 1 if skipped.left else column
        if 0 <= tail < n and head < n:
            if not (rows[tail] == names[head] if reordered and rows and names else tail == head):
                place = grid.frame.place(grid.lines[row], column)
                raise not_a_number(place, cell, grid.frame.notation)


def _refuse_shape(
    grid: Grid, shape: tuple[int, ...], rows: list[str] | None, names: list[str] | None
) -> NoReturn:
    height, width = shape
    named = f", under {len(names)} labels" if names is not None and len(names) != width else ""
    word = grid.frame.table.row_word
    span = f"{word}s {grid.lines[0]} to {grid.lines[-1]}: " if grid.lines else ""
    advice = "If some of these are labels, use --labels; for a from-to-cost list, use --layout list"
    for labels, other, kind, lacking in (
        (rows, names, "row", "column"),
        (names, rows, "column", "row"),
    ):
        known = set(map(folded, other or ()))
        strays = [repr(label) for label in labels or () if folded(label) not in known]
        if labels and other and 0 < len(strays) < len(labels) / 2:
            advice = f"The {kind} {listed(strays)} has no {lacking}: add one, or remove it"
    raise InputError(
        f"{span}the matrix is not square: it has {height} rows of {width} costs{named}. {advice}"
    )
