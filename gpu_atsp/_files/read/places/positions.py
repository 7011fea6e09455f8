"""Coordinates as cells hold them: degrees in any notation, pairs in one cell, and WKT."""

import re

import numpy as np

from ...._common.text import folded
from ...._common.types import Array
from ..headings import axis_named, coordinate_columns, may_hold
from ..numbers import is_number
from ..tables.records import Record
from ..tables.tidying import GLANCE
from .shapes import middle_of_text

_ANGLE = re.compile(
    r"([NSEW])? ?([-+−]?[0-9]+(?:[.,][0-9]+)?(?:e[-+][0-9]+)?) ?(?:[°º] ?(?:([0-9.,]+) ?['′’] ?)?"
    r"(?:([0-9.,]+) ?(?:[\"″”]|'') ?)?)?([NSEW])?"
)
_WKT = re.compile(r"(?:SRID=\d+;)?POINT ?Z?M? ?\( ?(\S+) (\S+?)(?: \S+?){0,2} ?\)", re.I)
_WKT_SHAPE = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?(?:POLYGON|LINESTRING|POINT) ?Z?M? ?\(", re.I)
_DECIMAL_PAIR = re.compile(r"\(?-?\d{1,3}\.\d+, ?-?\d{1,3}\.\d+\)?")
_BETWEEN = re.compile(r", +|; ?|,(?=[^,]*$)|(?<=[0-9NS]) +(?=[-0-9])")


def halves_of(cell: str) -> list[str]:
    if point := _WKT.fullmatch(cell):
        return [point[1], point[2]]
    if _WKT_SHAPE.match(cell):
        return list(map(repr, middle)) if (middle := middle_of_text(cell)) else ["?", "?"]
    halves = _BETWEEN.split(cell.strip("()[] "))
    return halves if len(halves) == 2 else ["?" if cell else ""] * 2


def degrees(text: str) -> float:
    """Returns an angle, or NaN for an empty cell. It raises ValueError for what is no angle."""
    if not text:
        return np.nan
    plain = folded(text.replace("º", "°").replace("″", '"')).upper()
    if (found := _ANGLE.fullmatch(re.sub(r"E(?=[-+])", "e", plain))) is None:
        raise ValueError
    before, *parts, after = found.groups("0")
    whole, minutes, seconds = (float(x.replace(",", ".").replace("−", "-")) for x in parts)
    size = abs(whole) + minutes / 60 + seconds / 3600
    return -size if parts[0][0] in "-−" or {before, after} & {"S", "W"} else size


def degree_axes(points: Array) -> tuple[str, str] | None:
    """Returns which column is which, if some pairs of numbers look like degrees.

    Points on a plane are whole, or lie within 1, or fill a box from its corner at 0.
    """
    points = points[np.isfinite(points).all(axis=1)]
    sizes = abs(points)
    if not (points % 1).any() or sizes.max() <= 1 or sizes.max() > 180:
        return None
    if points.min() >= 0 and (np.ptp(points, axis=0) > points.max(axis=0) / 2).all():
        return None
    first, second = sizes.max(axis=0)
    return ("lat", "lon") if first <= 90 else ("lon", "lat") if second <= 90 else None


def are_precise(points: Array) -> bool:
    """Returns whether most numbers have three decimals or more, as degrees need."""
    return bool((abs(points - points.round(2)) > 1e-9).mean() > 0.5)


def name_positions(records: list[Record]) -> list[str]:
    """Puts the axes into the heading of a column of pairs, and returns a warning of which."""
    for at, header in enumerate(records[:GLANCE][:-1]):
        if len(header.cells) > 4 * GLANCE or coordinate_columns(header.cells):
            break
        for column, heading in enumerate(header.cells):
            below = "".join(records[at + 1].cells[column : column + 1])
            if not (may_hold(heading, "position") or _is_plainly_a_place(below)):
                continue
            cells = [cell for row in records[at + 1 : at + 2000] for cell in row.cells[column:][:1]]
            if not _is_plainly_a_place(heading) and (
                axes := axes_of_pairs(list(filter(None, cells)))
            ):
                named = [*header.cells[:column], axes, *header.cells[column + 1 :]]
                records[at] = Record(header.line, cells=named)
                return [order_note(heading, axes)]
    return []


def order_note(heading: str, axes: str) -> str:
    return (
        f"the column {heading!r} was read as {axes.replace(' ', ', ')}; head it lat lon, lon lat "
        "or x y to say which it is, or give one of those as its role with --column"
    )


def _is_plainly_a_place(cell: str) -> bool:
    return bool(_WKT_SHAPE.match(cell) or _DECIMAL_PAIR.fullmatch(cell))


def axes_of_pairs(cells: list[str]) -> str | None:
    pairs = []
    for cell in cells:
        try:
            pairs += [] if is_number(cell) else [list(map(degrees, halves_of(cell)))]
        except ValueError:
            continue
    if 2 * len(pairs) <= len(cells):
        return None
    sizes = abs(np.array(pairs))
    # WKT and JSON's arrays put the longitude first, and people the latitude.
    orders = ["lon lat", "lat lon"][:: 1 if _WKT_SHAPE.match(cells[0]) or "; " in cells[0] else -1]
    for order in orders[: 1 if _WKT_SHAPE.match(cells[0]) else 2] if (sizes % 1).any() else ():
        if (sizes <= [90 if axis_named(axis) == "lat" else 180 for axis in order.split()]).all():
            return order
    return "x y"
