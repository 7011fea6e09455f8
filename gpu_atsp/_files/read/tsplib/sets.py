"""This module reads the text sets that learned solvers are trained and tested on.

A set has a line for each instance: its points or its matrix, the word `output`, and a tour.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...._common.errors import InputError
from ...._common.types import Array
from ...._problem.instance import Instance, points
from ...._problem.point_stack import check_points
from ..files.kinds import is_text_set
from ..files.source import GZIP, as_text, open_bytes, peek, signs_of_damage


class SetLine(NamedTuple):
    number: int
    text: str
    """This is all that stands before `output`."""
    numbers: Array
    is_matrix: bool
    tour: Array | None

    def instance(self) -> Instance:
        return Instance(self.numbers) if self.is_matrix else points(self.numbers)


class Group(NamedTuple):
    """These are the instances of a set that have one size and one kind."""

    places: list[int]
    """These count the set's instances from 0."""
    costs: Any
    tours: Array | None


def holds_text_set(path: str | Path) -> bool:
    """Tells from the first line alone, which saves unpacking a large file."""
    if not os.path.isfile(path):  # a pipe is read only once
        return False
    try:
        with open(path, "rb") as file:
            if peek(file, 2) != GZIP:
                return is_text_set(lambda most: file.readline(most).decode("utf-8-sig", "replace"))
            import gzip

            with gzip.open(file, "rt", encoding="utf-8-sig", errors="replace") as text:
                return is_text_set(text.readline)
    except signs_of_damage(OSError):
        return False


def set_lines(path: str | Path) -> Iterator[SetLine]:
    with open_bytes(path) as file, as_text(file, None, []) as text:
        yield from _parsed_lines(text)


def _parsed_lines(text: IO[str]) -> Iterator[SetLine]:
    for number, line in enumerate(text, 1):
        if line.strip():
            try:
                yield _parsed(number, line)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None


def groups_of(path: str | Path) -> list[Group]:
    """A group has tours only if all its lines do."""
    found: dict[tuple[int, bool], list[tuple[int, Array, Array | None]]] = {}
    for place, line in enumerate(set_lines(path)):
        kind = len(line.numbers), line.is_matrix
        found.setdefault(kind, []).append((place, line.numbers, line.tour))
    groups = []
    for (_, is_matrix), lines in found.items():
        places, numbers, tours = zip(*lines, strict=True)
        costs = np.stack(numbers) if is_matrix else points(np.stack(numbers))
        has_tours = all(tour is not None for tour in tours)
        groups.append(Group(list(places), costs, np.stack(tours) if has_tours else None))
    return groups


def _parsed(number: int, line: str) -> SetLine:
    text, word, tour_text = line.partition("output")
    if not word:
        raise InputError("it lacks the word `output`; the file may be cut short")
    numbers = _numbers(text)
    tour = _tour(tour_text)
    count = len(numbers)
    n = math.isqrt(count) if tour is None else len(tour)
    # Where the count fits both kinds, only a matrix has zeros all along its diagonal.
    could_be_points = count % 2 == 0 if tour is None else count == 2 * n
    if count and count == n * n and not (could_be_points and numbers[:: n + 1].any()):
        return SetLine(number, text, numbers.reshape(n, n), True, tour)
    if not (count and could_be_points):
        for_tour = "" if tour is None else f" for its tour of {n} stops"
        raise InputError(f"its {count} numbers are neither points nor a square matrix{for_tour}")
    check_points(places := numbers.reshape(-1, 2).astype(float), geographic=False)
    return SetLine(number, text, places, False, tour)


def _numbers(text: str) -> Array:
    words = text.split()
    try:
        return np.array(words, np.int64)
    except (ValueError, OverflowError):
        pass
    try:
        return np.array(words, float)
    except ValueError as error:
        raise InputError(f"{str(error).partition(': ')[2]:.40} is not a number") from None


def _tour(text: str) -> Array | None:
    """Returns indices from 0. Most sets count from 1, and end with the first stop again."""
    tour = _numbers(text)
    if not len(tour):
        return None
    if len(tour) > 1 and tour[0] == tour[-1]:
        tour = tour[:-1]
    tour = tour - 1 if tour.min() == 1 else tour
    if not np.array_equal(np.sort(tour), np.arange(len(tour))):
        raise InputError("its tour does not have each stop once")
    return np.asarray(tour, np.int32)
