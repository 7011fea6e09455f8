"""This module finds the middle of a polygon or a line, which stands for it as a stop."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._common.types import Array


def middle_of(parts: Sequence[Any]) -> tuple[float, float]:
    """Returns the centroid of the largest ring among some lists of points, or else of their lines.

    It raises ValueError, TypeError or IndexError for what are no such lists.
    """
    lines = [np.array([point[:2] for point in part], float).reshape(len(part), 2) for part in parts]
    origin = lines[0][0].copy()
    # Only a shape in degrees that lies across the antimeridian has both ends near ±180.
    xs = np.concatenate(lines)[:, 0]
    crosses = 170 < xs.max() <= 180 and -180 <= xs.min() < -170
    for line in lines:
        line -= origin
        line[:, 0] = (line[:, 0] + 180) % 360 - 180 if crosses else line[:, 0]
    area, middle = max(map(_ring, lines), key=lambda ring: ring[0])
    x, y = (origin + (middle if area else _along(lines))).tolist()
    return (x + 180) % 360 - 180 if crosses else x, y


def _ring(line: Array) -> tuple[float, Array]:
    """Returns the area and the centroid of a line that is closed, and else an area of 0."""
    here, there = line[:-1] - line[0], line[1:] - line[0]
    crosses = here[:, 0] * there[:, 1] - there[:, 0] * here[:, 1]
    if (line[0] != line[-1]).any() or abs(crosses.sum()) <= 1e-9 * abs(crosses).sum():
        return 0, line[0]
    return abs(crosses.sum()) / 2, line[0] + crosses @ (here + there) / (3 * crosses.sum())


def _along(lines: list[Array]) -> Array:
    """Returns the point halfway along the longest line."""
    ways = [np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum()) for line in lines]
    way, line = max(zip(ways, lines, strict=True), key=lambda pair: pair[0][-1])
    return np.array([np.interp(way[-1] / 2, way, axis) for axis in line.T])


def parts_of(coordinates: Any) -> list[Any]:
    """Returns the lists of points in GeoJSON's coordinates, however deep they lie."""
    if not isinstance(coordinates[0], list):
        return [[coordinates]]
    if not isinstance(coordinates[0][0], list):
        return [coordinates]
    return [part for inner in coordinates for part in parts_of(inner)]


def middle_of_text(shape: str) -> tuple[float, float] | None:
    """Returns the middle of a shape in WKT."""
    parts = re.findall(r"\(([^()]*)\)", shape)
    try:
        return middle_of([[point.split() for point in part.split(",")] for part in parts])
    except (ValueError, IndexError):
        return None
