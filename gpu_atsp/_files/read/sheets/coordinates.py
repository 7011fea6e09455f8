"""This module reads the coordinates of a sheet's stops, and doubts those that look wrong."""

import re

import numpy as np

from ...._common.errors import InputError
from ...._common.notes import with_advice
from ...._common.text import listed
from ...._common.types import Array
from ..headings import (
    NEEDS_COORDINATES,
    names_an_address,
)
from ..headings.stated import as_flags
from ..places.positions import (
    are_precise,
    degree_axes,
    degrees,
    halves_of,
)
from .sheet import PAIRS_SEEN, StopSheet

# A place at 0, 0 is suspect where most others are further from it than so many degrees.
_NEAR_NULL = 3
# Whole numbers may stand for degrees with so many decimals.
_SCALES = (5, 6, 7)


def coordinates_of(sheet: StopSheet) -> tuple[Array, bool] | None:
    """Returns a row for each stop, with x or the longitude first, and whether they are
    geographic.
    """
    if not (columns := sheet.axes):
        return None
    by_axis = {
        axis: _axis(sheet, column, axis, part if " " in axes else None)
        for axes, column in columns.items()
        for part, axis in enumerate(axes.split())
    }
    geographic = "lat" in by_axis
    points = np.array([by_axis[a] for a in (("lon", "lat") if geographic else by_axis)]).T
    points = _unscaled(sheet, points) if geographic else _doubted(sheet, points)
    sound = abs(points) <= ((360, 90) if geographic else 1e150)
    if np.isnan(points).all() and any(map(names_an_address, sheet.header)):
        raise InputError(NEEDS_COORDINATES)
    if not sound.all():
        row = int(sound.all(axis=1).argmin())
        fault = "lacks a coordinate"
        if not np.isnan(points[row]).any():
            fault = (
                _off_the_earth(sheet, points)
                if geographic
                else "has a coordinate that is too large"
            )
        raise InputError(f"{sheet.table.row_word} {sheet.rows[row].line} {fault}")
    at_null = np.flatnonzero(~points.any(axis=1)) if geographic else ()
    if len(at_null) and (abs(points).max(axis=1) > _NEAR_NULL).any():
        rows = listed([sheet.quoted(sheet.rows[row]) for row in at_null])
        sheet.notes.append(f"at 0, 0, far from the rest, as if a geocoder had failed: {rows}")
    return points, geographic


def _unscaled(sheet: StopSheet, points: Array) -> Array:
    """Reads degrees that are written as whole numbers of millionths, or the like."""
    sizes = abs(points)
    if (points % 1 != 0).any() or np.median(sizes.max(axis=1)) < 10 ** _SCALES[0]:
        return points
    named = re.search(r"(?i)e([567])$", sheet.header[next(iter(sheet.axes.values()))])
    for digits in [int(named[1])] if named else _SCALES:
        if (sizes <= np.array([180, 90]) * 10**digits).all():
            sheet.notes.append(f"the coordinates were read as degrees times {10**digits:,}")
            return np.asarray(points / 10**digits)
    return points


def _doubted(sheet: StopSheet, points: Array) -> Array:
    """Warns if x and y look like degrees, unless the user has said what they are."""
    some = points[:PAIRS_SEEN]
    is_plain = sheet.axes.keys() == {"x", "y"} and not {"x", "y"} & sheet.stated.keys()
    if is_plain and (order := degree_axes(some[:, ::-1])) and are_precise(some):
        columns = dict(zip(order, (sheet.axes["y"], sheet.axes["x"]), strict=True))
        told = "x and y look like degrees of longitude and latitude, but were taken as a plane"
        sheet.notes.append(with_advice(told, as_flags(sheet.header, columns)))
    return points


def _off_the_earth(sheet: StopSheet, points: Array) -> str:
    is_swapped = not (abs(points) > (90, 360)).any()
    columns = {}
    if sheet.axes.keys() == {"lat", "lon"} and not {"lat", "lon"} & sheet.stated.keys():
        roles = ("lat", "lon") if is_swapped else ("x", "y")
        columns = dict(zip(roles, (sheet.axes["lon"], sheet.axes["lat"]), strict=True))
    question = "are latitude and longitude swapped?" if is_swapped else "is it on a plane?"
    return with_advice(f"is not on the earth; {question}", as_flags(sheet.header, columns))


def _axis(sheet: StopSheet, column: int, axis: str, part: int | None) -> Array:
    cells = sheet.cells(column)
    texts = cells if part is None else [halves_of(cell)[part] for cell in cells]
    is_angle = axis in ("lat", "lon")
    is_plain = is_angle or (sheet.options.decimal != "," and sheet.table.delimiter != ";")
    if is_plain and not re.search(r"[^-+.0-9e ]", " ".join(texts)):
        try:
            return np.array(texts, float)
        except ValueError:
            pass
    values = []
    for row, text in enumerate(texts):
        try:
            values.append(degrees(text) if is_angle else sheet.number(row, column, text))
        except ValueError as error:
            fault = f"{sheet.place(row, column)}: {cells[row][:40]!r} is not in degrees"
            raise (error if isinstance(error, InputError) else InputError(fault)) from None
    return np.array(values, float)
