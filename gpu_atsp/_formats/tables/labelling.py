"""Decides which edges of a grid are labels, and turns the rest into an instance.

Words are labels. Numbers are labels only on good evidence, and where the evidence is split the
user is asked: a wrong guess here would solve another problem in silence.
"""

from typing import NoReturn

import numpy as np

from ..._common.types import Array
from ..._errors import InputError
from ..._instance import Instance, labelled_instance
from ..numbers import looks_numeric, narrowed, not_a_number
from .grid import Grid


def as_matrix(grid: Grid, labels: str | None) -> Instance:
    warnings: list[str] = []
    header = _trimmed_header(grid)
    if labels is None:
        on_top, on_left = _find_labels(grid, header, warnings)
    else:
        on_top, on_left = labels in ("columns", "both"), labels in ("rows", "both")
    if not on_top:
        header = None
    first_row = int(on_top and header is None)
    names = grid.top[: grid.columns] if first_row else header
    n = len(grid.left) - first_row
    if names is not None and on_left and len(names) == grid.columns:
        names = names[1:]
    if grid.columns - on_left != n or (names is not None and len(names) != n):
        _refuse_shape(grid, n, grid.columns - on_left, names)

    if not on_left:
        _parse_left(grid, first_row)
    rows = grid.left[first_row:] if on_left else None
    _check_faults(grid, first_row, on_left, rows, names)
    costs = grid.numbers.values[first_row : first_row + n, on_left : on_left + n]
    return labelled_instance(narrowed(costs), rows, names, [*warnings, *grid.numbers.warnings])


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


def _find_labels(grid: Grid, header: list[str] | None, warnings: list[str]) -> tuple[bool, bool]:
    """Whether there are labels above the columns, and beside the rows."""
    height, width = len(grid.left), grid.columns
    missing = grid.frame.notation.missing
    words = sum(not looks_numeric(cell) and cell != missing for cell in grid.left[1:])
    worded = words > (height - 1) / 2
    if header is not None:
        if not worded and height == width and len(header) != width:
            return False, False  # the header was a title
        if width == height + 1 and not worded and not _numbers_are_labels(grid, header):
            _refuse_shape(grid, height, width, None)
        return True, worded or width == height + 1
    if worded:
        return height == width, True
    if height == width:
        both = _numbered_on_both_edges(grid, warnings)
        return both, both

    if abs(height - width) == 1:
        on_top = height > width
        edge = grid.top[:width] if on_top else grid.left
        values = grid.numbers.values[:height, :width]
        shifted = values[1:, 1:].diagonal(-1) if on_top else values.diagonal(1)
        # A matrix that has lost a row or a column has the same shape, but another diagonal.
        clear = _uniform(shifted) and not _uniform(values.diagonal()[1:])
        if _could_name_stops(edge) and (_counts_up(edge) or clear):
            if not _counts_up(edge):
                which = "row" if on_top else "column"
                warnings.append(f"the first {which} was read as the stops' numbers (see --labels)")
            return on_top, not on_top
    _refuse_shape(grid, height, width, None)


def _numbers_are_labels(grid: Grid, header: list[str]) -> bool:
    """For a first column of numbers, in a table that is one row short of square."""
    diagonal = grid.numbers.values[: len(grid.left)].diagonal(1)
    shared = len(set(grid.left) & set(header)) > len(grid.left) / 2
    if all(map(looks_numeric, header)):  # or else it is a row of costs that lacks a cell
        return shared
    return shared or (
        _could_name_stops(grid.left) and (_counts_up(grid.left) or _uniform(diagonal))
    )


def _numbered_on_both_edges(grid: Grid, warnings: list[str]) -> bool:
    size = grid.columns
    corner, top, left = grid.top[0], grid.top[1:size], grid.left[1:]
    body = grid.numbers.values[1:size, 1:size]
    corner_value = grid.frame.notation.parse(corner)
    alike = sorted(top) == sorted(left) and _could_name_stops(left)
    corner_is_hole = corner_value is None or np.isnan(corner_value)
    if corner_is_hole and not np.isnan(body.diagonal()).all():
        # The corner is unlike the rest of the diagonal, so it is no part of it.
        if alike or (_counts_up(top) and _counts_up(left)):
            return True
        if (
            size > 2
            and corner.lower() not in ("nan", "inf")
            and _uniform(body.diagonal())
            and _could_name_stops(top)
        ):
            _refuse_guess(grid)
    if not alike or size < 3:
        return False
    if corner_is_hole and _counts_up(left):
        return True
    lopsided = size > 4 and not np.array_equal(body, body.T, equal_nan=True)
    if corner_is_hole or lopsided:
        _refuse_guess(grid)
    if _counts_up(left) and size > 3:
        warnings.append(
            "the first row and column were read as costs; see --labels if they number the stops"
        )
    return False


def _could_name_stops(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(
        cell.removesuffix(".0").isdecimal() for cell in cells
    )


def _counts_up(cells: list[str]) -> bool:
    numbers = [cell.removesuffix(".0") for cell in cells]
    return any(numbers == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _uniform(values: Array) -> bool:
    return len(np.unique(values)) == 1


def _parse_left(grid: Grid, first_row: int) -> None:
    numbers = [grid.frame.notation.parse(cell) for cell in grid.left]
    grid.faults += [
        (row, 0, grid.left[row]) for row, number in enumerate(numbers) if number is None
    ]
    column = [np.nan if number is None else number for number in numbers[first_row:]]
    grid.numbers.store((slice(first_row, len(numbers)), 0), column)


def _check_faults(
    grid: Grid, first_row: int, on_left: bool, rows: list[str] | None, names: list[str] | None
) -> None:
    reordered = (
        rows is not None and names is not None and sorted(rows) == sorted(names) and rows != names
    )
    for row, column, cell in sorted(grid.faults):
        tail, head = row - first_row, column - on_left
        on_diagonal = rows[tail] == names[head] if reordered and rows and names else tail == head
        if tail >= 0 and not on_diagonal:
            place = grid.frame.table.place(grid.lines[row], column + grid.frame.margin)
            raise not_a_number(place, cell)


def _refuse_guess(grid: Grid) -> NoReturn:
    raise InputError(
        f"{grid.frame.table.row_word} {grid.lines[0]}: the first row and column may be costs or "
        "the stops' numbers; say which with --labels none or --labels both"
    )


def _refuse_shape(grid: Grid, height: int, width: int, names: list[str] | None) -> NoReturn:
    named = f", under {len(names)} labels" if names is not None and len(names) != width else ""
    word = grid.frame.table.row_word
    span = f"{word}s {grid.lines[0]} to {grid.lines[-1]}: " if grid.lines else ""
    raise InputError(
        f"{span}the matrix is not square: it has {height} rows of {width} costs{named}. If some of "
        "these are labels, use --labels; for a from-to-cost list, use --layout list"
    )
