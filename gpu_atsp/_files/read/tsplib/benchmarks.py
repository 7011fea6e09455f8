"""This module reads benchmark files of places with windows, pairs or prizes: Solomon's and those
made of them, Li and Lim's, and the PDTSP's.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._common.errors import InputError
from ...._common.notes import fleet_note
from ...._common.types import Array
from ...._problem.costs.points import Points
from ...._problem.instance import Instance, amended
from ...._problem.ruleset import Rules, joined
from ..numbers import Notation
from ..options import ReadOptions
from .ruled import ignoring


def read_solomon(text: str, options: ReadOptions) -> Instance:
    """Reads Solomon's format, and also Gehring and Homberger's, and Dumas's, which end in a stop
    numbered 999.
    """
    head, body = re.split(r"(?im)^.*XCOORD.*$", text, maxsplit=1)
    rows = _numbers(body, head.count("\n") + 1, (7,))
    if len(rows) > 1 and rows[-1][0] == 999 and not any(rows[-1][1:]):
        rows.pop()
    vehicles = re.search(r"(?i)NUMBER\D{0,60}(\d{1,9})", head)
    capacity = re.search(
        r"(?i)NUMBER\s+CAPACITY\s+\d+\s+(\d{1,12})|CAPACITY\W{0,9}(\d{1,12})", head
    )
    loads = Rules(
        deliveries={stop: row[3] for stop, row in enumerate(rows) if row[3]},
        capacity=int(capacity[1] or capacity[2]) if capacity else None,
    )
    instance = _with_windows(rows, "Solomon's format", int(vehicles[1]) if vehicles else 1, loads)
    return ignoring(instance, options)


def read_li_lim(text: str, options: ReadOptions) -> Instance:
    first, _, body = text.lstrip().partition("\n")
    rows = _numbers(body, 2, (9,))
    pairs = _pairs(rows, [(row[0], row[8]) for row in rows if row[8]])
    if set(pairs) != set(_pairs(rows, [(row[7], row[0]) for row in rows if row[7]])):
        raise InputError("its pickups and its deliveries do not name each other")
    ((vehicles, capacity, _),) = _numbers(first, 1, (3,))
    loads = Rules(pairs=[(a, b, abs(rows[a][3])) for a, b in pairs], capacity=capacity)
    instance = _with_windows(rows, "Li and Lim's format", int(vehicles), loads)
    return ignoring(instance, options)


def read_pdtsp(text: str, options: ReadOptions) -> Instance:
    count, _, body = text.lstrip().partition("\n")
    rows = _numbers(re.split(r"(?m)^\s*-999\s*$", body)[0], 2, (3, 5))
    if len(rows) != int(count):
        raise InputError(f"it declares {int(count)} stops, but lists {len(rows)}")
    first = 1 if rows[0][0] == 1 else 0
    numbers = list(range(first, first + len(rows)))
    if len({row[0] for row in rows}) < len(rows):  # some published ones go by the rows' places
        rows = [[number, *row[1:]] for number, row in zip(numbers, rows, strict=True)]
    ends = [(row[4], row[0]) if row[3] else (row[0], row[4]) for row in rows[1:] if row[3:]]
    pairs = list(dict.fromkeys(_pairs(rows, ends)))
    if len({stop for pair in pairs for stop in pair}) < 2 * len(pairs):
        raise InputError("its pickups and its deliveries do not name each other")
    rules = Rules(pairs=pairs)
    instance = _places(rows, "EUC_2D", rules, "pickups and deliveries, with rounded distances")
    return ignoring(instance, options)


def read_orienteering(text: str, options: ReadOptions) -> Instance:
    """Reads an orienteering problem with windows, after Righini and Salani.

    Rows differ in length, and end with the window.
    """
    first, _, rest = text.lstrip().partition("\n")
    rows = _numbers(rest.lstrip().partition("\n")[2], 3, range(7, 100))
    count = int(first.split()[2])
    if len(rows) != count + 1:
        raise InputError(f"it declares {count} stops beside the depot, but lists {len(rows) - 1}")
    rules = Rules(
        windows={stop: row[-2:] for stop, row in enumerate(rows)},
        service={stop: row[3] for stop, row in enumerate(rows)},
        prizes={stop: row[4] for stop, row in enumerate(rows)},
    )
    instance = _places(rows, "straight", rules, "orienteering, with distances cut to one decimal")
    return ignoring(amended(instance, costs=np.floor(10 * instance.costs + 1e-9) / 10), options)


def _numbers(text: str, first_line: int, widths: Sequence[int]) -> list[list[Any]]:
    rows = []
    for line, content in enumerate(text.split("\n"), first_line):
        if cells := content.split():
            row = [Notation(".").parse(cell) for cell in cells]
            if len(row) not in widths or not all(x is not None and abs(x) < 1e150 for x in row):
                raise InputError(
                    f"line {line} should hold {widths[-1 if len(widths) < 3 else 0]} numbers"
                )
            rows.append(row)
    if not rows:
        raise InputError("it has a header, but no stops")
    return rows


def _pairs(rows: list[list[Any]], ends: list[tuple[int, int]]) -> list[tuple[int, int]]:
    stop_of = {row[0]: stop for stop, row in enumerate(rows)}
    try:
        return [(stop_of[pickup], stop_of[delivery]) for pickup, delivery in ends]
    except KeyError as error:
        raise InputError(f"a pair names the stop {error}, which is not listed") from None


def _places(rows: list[list[Any]], metric: str, rules: Rules, fact: str) -> Instance:
    points: Array = np.array([row[1:3] for row in rows], float)
    source: Any = Points(metric, points)
    return Instance(source, [row[0] for row in rows], points, how_read=[fact], rules=rules or None)


def _with_windows(rows: list[list[Any]], fact: str, vehicles: int, loads: Rules) -> Instance:
    rules = Rules(
        windows={stop: (row[4], row[5]) for stop, row in enumerate(rows)},
        service={stop: row[6] for stop, row in enumerate(rows)},
    )
    instance = _places(rows, "straight", joined(rules, loads) or rules, fact)
    return amended(instance, warnings=[fleet_note(vehicles)] if vehicles > 1 else [])


READERS = {
    "Solomon": read_solomon,
    "Li and Lim": read_li_lim,
    "PDTSP": read_pdtsp,
    "orienteering": read_orienteering,
}
