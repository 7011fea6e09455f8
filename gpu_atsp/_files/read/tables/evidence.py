"""This module holds all the evidence about a table's layout, and the one rule for weighing it.

Each question has a function that yields the signs which the table shows. The strongest sign
decides. Where the strongest signs disagree, the user is asked: a wrong guess here would solve
another problem in silence.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import combinations, pairwise, permutations
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...._common.errors import InputError
from ...._common.text import folded
from ...._common.types import Array
from ..headings import coordinate_columns, coordinate_pairs, end_named, may_hold
from ..headings.spellings import TIME_ROLES
from ..numbers import is_fault, is_number, looks_numeric
from ..places.guessing import guess_places
from .grid import Grid

Reading = TypeVar("Reading")
Rows = list[list[str]]

# A list has few columns, and a few rows show whether two of them name the same stops.
_WIDEST_LIST = 160
_WIDEST_BARE_LIST = 12
_ROWS_COMPARED = 2000
# A matrix may have a header of numbers and some rows of totals.
_SPARE_ROWS = 3


class Strength(IntEnum):
    CUSTOM = 0
    """Most tables are like that."""
    SHAPE = 1
    CONTENT = 2
    NAMED = 3
    """The header says so."""
    CONFIRMED = 4
    """Two parts of the table agree on it, as they would not by chance."""


class Sign(NamedTuple, Generic[Reading]):
    reading: Reading
    strength: Strength
    caution: str | None = None
    """This warning is given if this sign decides."""


def weigh(signs: Iterable[Sign[Reading]], question: str) -> Sign[Reading]:
    first, *others = sorted(signs, key=lambda sign: -sign.strength)
    if any(sign.strength == first.strength and sign.reading != first.reading for sign in others):
        raise InputError(question)
    return first


# Is it a matrix, a list of arcs, or a list of places?


def signs_of_kind(names: list[str], rows: Rows, complete: bool) -> Iterator[Sign[str]]:
    yield Sign("matrix", Strength.CUSTOM)
    columns = max(max((i for i, cell in enumerate(row) if cell), default=0) for row in rows) + 1
    tall = len(rows) > columns + _SPARE_ROWS
    firsts = {row[0] for row in rows if row}
    echoed = firsts & {name for name in names[1:] if name}
    if _has_diagonal(rows) or (len(echoed) > len(firsts) / 2 and not tall):
        yield Sign("matrix", Strength.CONFIRMED)
        return
    if columns > _WIDEST_LIST or (not names and not tall and columns > _WIDEST_BARE_LIST):
        return
    ends = weigh(signs_of_ends(names, rows), "")
    tails = [row[ends.reading[0]] for row in rows if len(row) > ends.reading[0]]
    is_a_row_a_stop = len(set(tails)) == len(tails)
    if coordinate_columns(names):
        yield Sign("places", Strength.NAMED)
        headings = _at(names, ends.reading)
        has_clocks = any(":" in cell for cell in _at(rows[-1], ends.reading))
        is_window = all(may_hold(name, *TIME_ROLES) for name in headings) and (
            has_clocks or list(map(folded, headings)) != ["from", "to"]
        )
        if is_a_row_a_stop or is_window or any(end_named(name) is None for name in headings):
            return
    on_axes = {at for pair in coordinate_pairs(names).values() for at in pair.values()}
    are_words = _are_words(rows, ends.reading)
    shares_stops = ends.strength == Strength.CONTENT and on_axes.isdisjoint(ends.reading)
    is_long = not complete or len(rows) > (columns if names else columns + 1)
    if ends.strength >= Strength.NAMED and on_axes.isdisjoint(ends.reading):
        yield Sign("list", Strength.NAMED)
    elif echoed and not tall:
        yield Sign("matrix", Strength.CONTENT)
    elif shares_stops and (are_words or (tall and columns > 2 and _joins(rows, ends, complete))):
        yield Sign("list", Strength.CONTENT)
    elif on_axes:
        yield Sign("places", Strength.CONTENT)
    elif shares_stops and columns == 3 and is_long and _joins(rows, ends, complete):
        yield Sign("list", Strength.SHAPE)
    elif (is_a_row_a_stop or not are_words) and not echoed and _suggest_places(names, rows):
        yield Sign("places", Strength.SHAPE)
    elif shares_stops and tall:
        yield Sign("list", Strength.CONTENT)
    elif columns in (2, 3) and is_long:
        shares_none = is_a_row_a_stop and (columns == 2 or ends.strength == Strength.CUSTOM)
        yield Sign("places" if shares_none else "list", Strength.SHAPE)


def _joins(rows: Rows, ends: Sign[tuple[int, int]], complete: bool) -> bool:
    """Returns whether two columns of numbers could be arcs that join all their stops.

    Ids beside small whole coordinates share values too. But where each stop has one way out, only
    a tour itself would do.
    """
    tails, heads = zip(*(_at(row, ends.reading) for row in rows), strict=True)
    stops = len({*tails, *heads})
    if len(set(tails)) == len(tails):
        return len(set(heads)) == len(heads) and stops <= len(rows) + 1
    return not complete or stops <= len(rows) + 1


def _suggest_places(names: list[str], rows: Rows) -> bool:
    guess = guess_places(names, rows)
    return guess is not None and (guess.is_sure or guess.is_tall)


def _at(cells: list[str], columns: Iterable[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def _are_words(rows: Rows, columns: tuple[int, int]) -> bool:
    return not any(looks_numeric(cell) for row in rows[:5] for cell in _at(row, columns))


def _has_diagonal(rows: Rows) -> bool:
    """Returns whether the table starts like a matrix with no row labels, with one value down the
    diagonal.
    """
    if not 3 <= len(rows) <= min(map(len, rows)):
        return False
    return len({row[i] for i, row in enumerate(rows)}) == 1 and looks_numeric(rows[0][0])


# Which two columns of a list are an arc's from and to?


def signs_of_ends(names: list[str], rows: Rows) -> Iterator[Sign[tuple[int, int]]]:
    """Yields signs of which columns hold the arcs' ends.

    Of equally good pairs, such as ids and names, only the first is offered.
    """
    yield Sign((0, 1), Strength.CUSTOM)
    width = min(_WIDEST_LIST, max(len(names), *map(len, rows[:_ROWS_COMPARED])))
    columns = list(zip(*(_at(row, range(width)) for row in rows[:_ROWS_COMPARED]), strict=True))
    stops = [set(map(folded, set(column))) - {"", "*"} for column in columns]
    worded = [not all(map(looks_numeric, each)) for each in stops]
    serial = [width > 3 and counts_up(column, fewest=5) for column in columns]
    roles = [end_named(name) for name in _at(names, range(width))]

    def share_stops(one: int, other: int) -> bool:
        shared = len(stops[one] & stops[other])
        return 2 * shared >= max(1, min(len(stops[one]), len(stops[other])))

    offered: dict[Strength, tuple[int, int]] = {}
    half_named = []
    for tail, head in permutations(range(width), 2):
        if (roles[tail], roles[head]) == ("from", "to"):
            if share_stops(tail, head):
                offered.setdefault(Strength.CONFIRMED, (tail, head))
            elif worded[tail] == worded[head]:
                offered.setdefault(Strength.NAMED, (tail, head))
        elif (roles[tail], roles[head]) in (("from", None), (None, "to")):
            if share_stops(tail, head) and not (serial[tail] or serial[head]):
                half_named.append((tail, head))
    if half_named:
        likeliest = max(half_named, key=lambda pair: _likeness(stops[pair[0]], stops[pair[1]]))
        # Among numbers, a column called "start" and any other may overlap by chance.
        sure = worded[likeliest[0]] or len(rows) > width + _SPARE_ROWS
        offered.setdefault(Strength.NAMED if sure else Strength.CONTENT, likeliest)
    pairs = sorted(combinations(range(width), 2), key=lambda pair: not worded[pair[0]])
    for tail, head in pairs:
        if share_stops(tail, head) and not (serial[tail] or serial[head]):
            backward = [name.lower() for name in _at(names, (tail, head))] == ["after", "before"]
            offered.setdefault(Strength.CONTENT, (head, tail) if backward else (tail, head))
    yield from (Sign(pair, strength) for strength, pair in offered.items())


def _likeness(one: set[str], other: set[str]) -> float:
    return len(one & other) / len(one | other)


def counts_up(cells: Iterable[str], fewest: int = 1) -> bool:
    """Returns whether the cells count up from 0 or 1, in steps of one."""
    numbers = [cell.removesuffix(".0") for cell in cells]
    return len(numbers) >= fewest and any(
        numbers == [str(first + i) for i in range(len(numbers))] for first in (0, 1)
    )


# Which edges of a matrix are labels? Words are. Numbers are only on good evidence.


class Edges(NamedTuple):
    top: bool
    left: bool


_NEITHER = Edges(False, False)
_BOTH = Edges(True, True)


def signs_of_labels(grid: Grid, header: list[str] | None) -> Iterator[Sign[Edges]]:
    """Yields signs of which edges hold labels.

    Where no sign fits the shape, the custom is left to be refused as not square.
    """
    height = len(grid.left)
    width = grid.columns
    missing = grid.frame.notation.missing
    words = sum(not looks_numeric(cell) and cell != missing for cell in grid.left[1:])
    if words > (height - 1) / 2:
        yield Sign(Edges(header is not None or height == width, True), Strength.CONTENT)
    elif header is not None:
        is_title = height == width and len(header) != width
        numbered = width == height + 1 and _numbers_are_labels(grid, header)
        yield Sign(Edges(not is_title, numbered), Strength.CONTENT)
    elif height == width:
        yield from _signs_of_numbered_edges(grid)
    elif abs(height - width) == 1:
        yield from _signs_of_one_numbered_edge(grid, on_top=height > width)
    yield Sign(_NEITHER, Strength.CUSTOM)


def _numbers_are_labels(grid: Grid, header: list[str]) -> bool:
    """Returns whether a first column of numbers holds labels, in a table that is one row short of
    square.
    """
    diagonal = grid.numbers.values[: len(grid.left)].diagonal(1)
    shared = len(set(grid.left) & set(header)) > len(set(grid.left)) / 2
    if all(map(looks_numeric, header)):  # or else it is a row of costs that lacks a cell
        return shared
    return shared or counts_up(grid.left) or (_may_be_ids(grid.left) and _uniform(diagonal))


def _signs_of_one_numbered_edge(grid: Grid, on_top: bool) -> Iterator[Sign[Edges]]:
    edge = grid.top[: grid.columns] if on_top else grid.left
    values = grid.numbers.values[: len(grid.left), : grid.columns]
    shifted = values[1:, 1:].diagonal(-1) if on_top else values.diagonal(1)
    if counts_up(edge):
        yield Sign(Edges(on_top, not on_top), Strength.CONTENT)
    # A matrix that has lost a row or a column has the same shape, but another diagonal.
    elif _may_be_ids(edge) and _uniform(shifted) and not _uniform(values.diagonal()[1:]):
        caution = f"the first {'row' if on_top else 'column'} was read as the stops' numbers"
        yield Sign(Edges(on_top, not on_top), Strength.SHAPE, caution + " (see --labels)")


def _signs_of_numbered_edges(grid: Grid) -> Iterator[Sign[Edges]]:
    size = grid.columns
    corner = grid.top[0]
    top = grid.top[1:size]
    left = grid.left[1:]
    body = grid.numbers.values[1:size, 1:size]
    alike = sorted(top) == sorted(left) and _may_be_ids(left)
    distinct = _are_distinct_wholes(left)
    corner_is_hole = not is_number(corner)
    if corner_is_hole and size > 2 and (top[:-1] == left[1:] or top[1:] == left[:-1]) and distinct:
        if not alike and np.isnan(body[[0, -1], [-1, 0]]).any():  # a triangle with no diagonal
            yield Sign(_BOTH, Strength.CONFIRMED)
    if corner_is_hole and not np.isnan(body.diagonal()).all():
        # The corner is unlike the rest of the diagonal, so it is no part of it.
        if alike or (counts_up(top) and counts_up(left)):
            yield Sign(_BOTH, Strength.CONFIRMED)
        elif corner.lower() not in ("nan", "inf") and size > 2 and _uniform(body.diagonal()):
            if _may_be_ids(top):
                yield from (Sign(edges, Strength.CONTENT) for edges in (_BOTH, _NEITHER))
    if not alike or size < 3:
        return
    if corner_is_hole and counts_up(left):
        yield Sign(_BOTH, Strength.CONFIRMED)
    edge = [grid.frame.notation.parse(cell) or 0 for cell in left]
    ordinary = body[np.isfinite(body) & ~np.eye(size - 1, dtype=bool)]
    apart = size > 4 and min(edge) > ordinary.max(initial=0)
    rising = size > 5 and all(one <= other for one, other in pairwise(edge))
    lopsided = size > 4 and not np.array_equal(body, body.T, equal_nan=True)
    steps = set(np.diff(edge).tolist())
    if size > 4 and distinct and (steps == {1} or (apart and min(steps) > 0)):
        # Were they costs, they would be a way round most of the other arcs, or the reverse.
        one, other = np.meshgrid(edge, edge)
        unlike = ((body > one + other) | (body < abs(one - other))).mean() > 0.5
        if lopsided or unlike:
            caution = "the first row and column were read as the stops' numbers (see --labels)"
            yield Sign(_BOTH, Strength.CONFIRMED, caution)
            return
    # Its first row and column agree, which a matrix's do if it is symmetric.
    yield Sign(_NEITHER, Strength.CONTENT, _doubt(apart or (counts_up(left) and size > 3)))
    if (corner_is_hole or lopsided) and (distinct or apart or rising):
        yield Sign(_BOTH, Strength.CONTENT)
    elif any(cell.startswith("0") and cell.isdecimal() and int(cell) for cell in left):
        yield Sign(_BOTH, Strength.CONFIRMED)  # no cost has a leading zero
    elif lopsided:
        yield Sign(_NEITHER, Strength.CONFIRMED, _doubt(True))


def _doubt(felt: bool) -> str | None:
    text = "the first row and column were read as costs; see --labels if they number the stops"
    return text if felt else None


def _are_distinct_wholes(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(
        cell.removesuffix(".0").isdecimal() for cell in cells
    )


def _may_be_ids(cells: list[str]) -> bool:
    """Postcodes repeat and part numbers have decimals, but most differ."""
    are_numbers = all(is_number(cell) and not cell.startswith("-") for cell in cells)
    return are_numbers and 2 * len(set(cells)) > len(cells)


def _uniform(values: Array) -> bool:
    return len(set(map(repr, values.tolist()))) == 1


# Which column of a matrix holds its rows' labels, and which columns are no stops?


def label_column(names: list[str], rows: Rows, missing: str | None) -> tuple[int, list[int]]:
    """Returns the labels' column, and the columns of other text.

    The labels are in the first, unless another echoes more.
    """
    width = len(rows[0])
    named = set(map(folded, filter(None, names)))
    worded = []
    echoes = {}
    for column in {*range(min(width, 8)), *range(max(0, width - 8), width)}:
        cells = [row[column] for row in rows[:_ROWS_COMPARED] if row[column]]
        words = sum(
            not looks_numeric(cell) and cell != missing and not is_fault(cell) for cell in cells
        )
        if words > len(cells) / 2 and (
            len(cells) > 1 or not rows[min(column, len(rows) - 1)][column]
        ):
            worded.append(column)
        if column in worded or (len(set(cells)) == len(rows) and set(cells) <= named):
            echoes[column] = len(named & set(map(folded, cells))), len(set(cells)), -column
    labels = max(echoes, key=echoes.__getitem__, default=0)
    return labels, sorted(set(worded) - {labels})
