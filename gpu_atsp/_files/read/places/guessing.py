"""This module finds the coordinates in a table whose headings do not plainly name them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._common.errors import InputError
from ...._common.notes import with_advice
from ...._common.types import Array
from ..headings import coordinate_pairs, has_word, meanings, names_a_serial
from ..headings.stated import as_flags
from ..numbers import HOLES, Notation, is_number
from ..units import unit_in, unit_named
from .positions import are_precise, degree_axes

Rows = list[list[str]]

_ROWS_SEEN = 2000
# A matrix has about as many rows as columns of numbers, even with its totals.
_SPARE_ROWS = 2
_MOST_PLAIN_COLUMNS = 3


class Guess(NamedTuple):
    columns: dict[str, int]
    """This has the column of each axis, and perhaps one of ids."""
    is_sure: bool
    """A guess that is not sure is only offered."""
    is_tall: bool
    """The table has too many rows for a matrix with a header of numbers."""


def _numbers(rows: Rows, column: int) -> Array | None:
    """Returns a column's numbers, if nearly all of its cells are such."""
    cells = ["".join(row[column : column + 1]) for row in rows]
    notation = Notation("," if any("," in cell for cell in cells) else ".")
    numbers = np.array([notation.parse(cell) if is_number(cell) else None for cell in cells], float)
    numbers[np.isinf(numbers)] = np.nan
    return numbers if np.isnan(numbers).sum() <= 1 + len(cells) // 10 < len(cells) else None


def _is_taken(name: str) -> bool:
    unit = unit_named(unit_in(name) or "")
    is_no_length = unit is not None and unit.dimension != "length"
    return bool(meanings(name)) or has_word(name, "cost", "address", "serial") or is_no_length


def _are_ids(numbers: Array) -> bool:
    numbers = numbers[np.isfinite(numbers)]
    return not (numbers % 1).any() and len(set(numbers.tolist())) == len(numbers)


def guess_places(names: list[str], rows: Rows) -> Guess | None:
    """Judges by the values which columns are a place's coordinates."""
    rows = rows[:_ROWS_SEEN]
    width = max(map(len, rows))
    names = [*names, *[""] * width][:width]
    found = {at: _numbers(rows, at) for at in range(width)}
    numeric = {at: numbers for at, numbers in found.items() if numbers is not None}
    free = [at for at in numeric if not _is_taken(names[at])]
    ids = [at for at in numeric if names_a_serial(names[at])][:1]
    if len(free) > 2 and not ids and _are_ids(first := numeric[free[0]]):
        has_fractions = any((numeric[at] % 1 > 0).any() for at in free[1:3])
        if has_fractions or (np.diff(first[np.isfinite(first)]) > 0).all():
            ids = [free.pop(0)]
    if len(free) < 2:
        return None
    pairs = {pair: np.column_stack([numeric[at] for at in pair]) for pair in pairwise(free)}
    in_degrees = {pair: axes for pair, points in pairs.items() if (axes := degree_axes(points))}
    precise = [pair for pair in in_degrees if all(map(are_precise, pairs[pair].T))]
    pair = next(iter(precise or pairs))
    columns = dict(zip(in_degrees.get(pair, ("x", "y")), pair, strict=True))
    # A matrix with holes has columns that are only partly numbers.
    partly = [
        at for at in found if at not in numeric and any(is_number(x[at]) for x in rows if x[at:])
    ]
    count = len(free) + sum(not _is_taken(names[at]) for at in partly)
    is_few = count <= _MOST_PLAIN_COLUMNS and not any(has_word(x, "address") for x in names)
    is_sure = len(rows) > count + _SPARE_ROWS and (is_few or len(precise) == 1)
    is_sure |= count == 2 < len(rows) and bool(precise)
    is_tall = len(rows) > (count + 1 if is_few else 2 * width)
    return Guess(columns | dict(zip(["id"], ids, strict=False)), is_sure, is_tall)


def refusal(names: list[str], guess: Guess | None) -> InputError:
    told = (
        "it seems to be a list of places, but its coordinates are not named. Add a header such as "
        "name,lat,lon or name,x,y, or name them with --column; for a from-to-cost list, use "
        "--layout list"
    )
    axes = {role: at for role, at in guess.columns.items() if role != "id"} if guess else {}
    return InputError(with_advice(told, as_flags(names, axes)))


def complete_pair(names: list[str], rows: Rows) -> dict[str, int]:
    """Of several pairs of coordinates, returns the one that every row has."""

    def cells(pair: dict[str, int]) -> list[str]:
        return ["".join(row[at : at + 1]) for row in rows for _, at in sorted(pair.items())]

    pairs = sorted(coordinate_pairs(names).values(), key=lambda pair: "lat" not in pair)
    holes = [sum(cell.lower() in HOLES for cell in cells(pair)) for pair in pairs]
    fullest = [pair for pair, count in zip(pairs, holes, strict=True) if count == min(holes)]
    if any(cells(pair) != cells(fullest[0]) for pair in fullest[1:]):
        told = "each row has several pairs of coordinates; say with --column which is the stop's"
        raise InputError(with_advice(told, as_flags(names, fullest[0])))
    return fullest[0]
