"""Distances between points: the plain ones, and TSPLIB's with its own rounding and constants.

Points have their axes first, so that a row is one coordinate of them all.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._common.types import Array

_MEAN_EARTH_RADIUS = 6_371_008.8
_TSPLIB_PI = 3.141592
_TSPLIB_EARTH_RADIUS = 6378.388


class Metric(NamedTuple):
    """Beside its own formula a metric has a plainer one, which is a norm in space times
    a factor.
    """

    length: Callable[[Array, Array], Array]
    offset: float | None = None
    """A rounded length is rounded down after this is added; but 1 rounds up, short of a sphere."""
    norm: str = "euclidean"
    factor: float = 1
    angles: Callable[[Array], Array] | None = None
    """On a sphere, this gives longitude and latitude, in radians."""
    slip: float = 0
    """The two formulas may differ by so much, in space."""

    @property
    def rounding(self) -> Callable[[Array], Array] | None:
        if (offset := self.offset) is None:
            return None
        return np.ceil if offset == 1 and not self.angles else lambda x: np.floor(x + offset)

    def in_space(self, points: Array) -> Array:
        """Returns a row of three coordinates for each."""
        if self.angles is None:
            return np.ascontiguousarray(np.pad(points, ((0, 3 - len(points)), (0, 0))).T)
        x, y = self.angles(points)
        return np.column_stack((np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)))


def geo_radians(points: Array) -> Array:
    """Converts TSPLIB's degrees, point and minutes to radians."""
    degrees = np.trunc(points)
    return np.asarray(_TSPLIB_PI * (degrees + 5 * (points - degrees) / 3) / 180)


def _great_circle(tails: Array, heads: Array) -> Array:
    """Returns distances in metres, between longitudes and latitudes."""
    (x, y) = np.radians(tails)
    (other_x, other_y) = np.radians(heads)
    narrowing = np.cos(y) * np.cos(other_y)
    haversine = np.sin((y - other_y) / 2) ** 2 + narrowing * np.sin((x - other_x) / 2) ** 2
    return np.asarray(2 * _MEAN_EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1))))


def _geo(tails: Array, heads: Array) -> Array:
    return np.asarray(_TSPLIB_EARTH_RADIUS * _angle(geo_radians(tails), geo_radians(heads)))


def _geo_in_metres(tails: Array, heads: Array) -> Array:
    """Returns the distances of the World TSP, from decimal degrees."""
    return np.asarray(1000 * _TSPLIB_EARTH_RADIUS * _angle(np.radians(tails), np.radians(heads)))


def _angle(tails: Array, heads: Array) -> Array:
    across = np.cos(tails[1] - heads[1])
    apart = np.cos(tails[0] - heads[0])
    summed = np.cos(tails[0] + heads[0])
    return np.asarray(np.arccos((((1 + across) * apart - (1 - across) * summed) / 2).clip(-1, 1)))


def _apart(tails: Array, heads: Array) -> list[Array]:
    return [abs(tail - head) for tail, head in zip(tails, heads, strict=True)]


def _squared(tails: Array, heads: Array) -> Array:
    return np.asarray(sum(side**2 for side in _apart(tails, heads)))


def _euclidean(tails: Array, heads: Array) -> Array:
    return np.asarray(np.sqrt(_squared(tails, heads)))


def _on_tsplib_earth(length: Callable[[Array, Array], Array], unit: int, radians: Any) -> Metric:
    """Returns a metric on TSPLIB's earth, whose arc cosine loses half the digits of a short arc."""
    factor = unit * _TSPLIB_EARTH_RADIUS
    return Metric(length, 1, "spherical", factor, lambda points: radians(points)[::-1], 4e-8)


_NORMS = {
    "EUC": Metric(_euclidean, 0.5),
    "CEIL": Metric(_euclidean, 1),
    "FLOOR": Metric(_euclidean, 0),
    "EXACT": Metric(_euclidean),
    "MAN": Metric(lambda tails, heads: np.sum(_apart(tails, heads), axis=0), 0.5, "manhattan"),
    "MAX": Metric(lambda tails, heads: np.max(_apart(tails, heads), axis=0), 0.5, "maximum"),
}
TSPLIB_METRICS = {
    **{f"{norm}_{axes}D": metric for norm, metric in _NORMS.items() for axes in (2, 3)},
    "ATT": Metric(lambda tails, heads: np.sqrt(_squared(tails, heads) / 10), 1, factor=0.1**0.5),
    "GEO": _on_tsplib_earth(_geo, 1, geo_radians),
    "GEOM": _on_tsplib_earth(_geo_in_metres, 1000, np.radians),
}
METRICS = TSPLIB_METRICS | {
    "straight": Metric(lambda tails, heads: np.hypot(*(tails - heads))),
    "great circle": Metric(_great_circle, None, "spherical", _MEAN_EARTH_RADIUS, np.radians, 1e-14),
}
