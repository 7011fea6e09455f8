"""From-to-cost lists. A pair that is not listed is forbidden."""

import math
import re
from array import array
from collections.abc import Callable, Iterable

import numpy as np

from ..._common.limits import LARGEST_N, check_size
from ..._errors import InputError
from ..._instance import Instance
from ..numbers import Numbers, looks_numeric, not_a_number
from ..options import ReadOptions
from .grid import Frame
from .records import Record

_FROM = {"from", "origin", "orig", "source", "src", "start", "tail"}
_TO = {"to", "destination", "dest", "dst", "target", "end", "head"}


def find_end_columns(names: list[str]) -> tuple[int, int] | None:
    words = [set(map(str.lower, re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name))) for name in names]
    tails = [i for i, found in enumerate(words) if found & _FROM and not found & _TO]
    heads = [i for i, found in enumerate(words) if found & _TO and not found & _FROM]
    return (tails[0], heads[0]) if tails and heads else None


def read_arc_list(frame: Frame, sample: list[Record], options: ReadOptions) -> Instance:
    width = frame.width - frame.margin
    names = frame.header.cells[frame.margin :] if frame.header else []
    names = [name or f"column {i + 1}" for i, name in enumerate([*names, *[""] * width][:width])]
    tail, head = find_end_columns(names) or (0, 1)
    rows = [cells for cells in map(frame.cells, sample) if cells]
    columns = {}
    for column, name in enumerate(names):
        filled = [row[column] for row in rows if row[column]]
        is_index = column < min(tail, head) and name.startswith("column ")
        if column not in (tail, head) and not is_index and any(map(looks_numeric, filled)):
            columns[name] = column
    if not columns:
        raise InputError("a list needs three columns: from, to and a cost")
    cost = columns[options.choose_field(columns)]

    def arcs() -> Iterable[tuple[int, str, str, float]]:
        for record in frame.records:
            cells = frame.cells(record)
            if cells is None or not any(cells[1:]):
                continue
            number = frame.notation.parse(cells[cost])
            if number is None and cells[tail] != cells[head]:
                raise not_a_number(frame.table.place(record.line, cost + frame.margin), cells[cost])
            yield record.line, cells[tail], cells[head], number or 0

    return from_arcs(arcs(), lambda line: f"{frame.table.row_word} {line}")


def from_arcs(arcs: Iterable[tuple[int, str, str, float]], place: Callable[[int], str]) -> Instance:
    """Takes (where it stands, from, to, cost). Stops keep their order of first appearance."""
    stops: dict[str, int] = {}
    ends, places, costs = array("i"), array("q"), []
    for where, tail, head, cost in arcs:
        ends.extend((stops.setdefault(tail, len(stops)), stops.setdefault(head, len(stops))))
        places.append(where)
        costs.append(cost)
        if len(stops) > LARGEST_N:
            break
    if not stops:
        raise InputError("the list has no arcs")
    check_size(n := len(stops))

    labels = list(stops)
    if all(label.isdecimal() and len(label) < 19 for label in labels):
        labels.sort(key=int)
    index = np.argsort([stops[label] for label in labels])
    tails, heads = index[np.array(ends)].reshape(-1, 2).T
    numbers = Numbers((len(costs),))
    numbers.store(slice(None), costs)
    values = numbers.values

    listed = np.eye(n, dtype=bool)
    listed[tails, heads] = True
    absent = n * n - int(listed.sum())
    matrix = np.full((n, n), math.nan) if absent else np.zeros((n, n), values.dtype)
    matrix[tails, heads] = values
    kept = matrix[tails, heads]
    clashes = np.flatnonzero(
        (kept != values) & ~(np.isnan(kept) & np.isnan(values)) & (tails != heads)
    )
    if clashes.size:
        tail, head = tails[clashes[0]], heads[clashes[0]]
        again = np.flatnonzero((tails == tail) & (heads == head))[-1]
        raise InputError(
            f"{place(places[clashes[0]])} and {place(places[again])} give different costs "
            f"from {labels[tail]!r} to {labels[head]!r}"
        )
    notes = (
        [f"{absent:,} of the {n * (n - 1):,} arcs are not listed, and so forbidden"]
        if absent
        else []
    )
    return Instance(matrix, labels=labels, warnings=[*notes, *numbers.warnings])
