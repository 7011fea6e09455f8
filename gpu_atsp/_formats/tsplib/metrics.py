"""TSPLIB's rules for distances between coordinates, with its own rounding and constants."""

from collections.abc import Callable

import numpy as np

from ..._common.limits import bands
from ..._common.types import Array
from ..._errors import InputError

_PI = 3.141592
_EARTH_RADIUS = 6378.388


def geo_radians(points: Array) -> Array:
    """TSPLIB writes degrees, a point, and minutes."""
    degrees = np.trunc(points)
    return np.asarray(_PI * (degrees + 5 * (points - degrees) / 3) / 180)


def _geo(tails: Array, heads: Array) -> Array:
    tails, heads = geo_radians(tails), geo_radians(heads)
    across = np.cos(tails[..., 1] - heads[..., 1])
    apart, summed = np.cos(tails[..., 0] - heads[..., 0]), np.cos(tails[..., 0] + heads[..., 0])
    cosine = ((1 + across) * apart - (1 - across) * summed) / 2
    return np.asarray(_EARTH_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)


def _squared(tails: Array, heads: Array) -> Array:
    return np.asarray((tails[..., 0] - heads[..., 0]) ** 2 + (tails[..., 1] - heads[..., 1]) ** 2)


# Each result is then cut down to a whole number.
_RULES: dict[str, Callable[[Array, Array], Array]] = {
    "EUC_2D": lambda tails, heads: np.sqrt(_squared(tails, heads)) + 0.5,
    "CEIL_2D": lambda tails, heads: np.ceil(np.sqrt(_squared(tails, heads))),
    "ATT": lambda tails, heads: np.ceil(np.sqrt(_squared(tails, heads) / 10)),
    "GEO": _geo,
}


def distances(metric: str, points: Array) -> Array:
    if metric not in _RULES:
        raise InputError(f"EDGE_WEIGHT_TYPE {metric} is not one of EXPLICIT, {', '.join(_RULES)}")
    costs = np.empty((len(points), len(points)), np.int64)
    for rows in bands(len(points)):
        costs[rows] = _RULES[metric](points[rows, None], points)
    np.fill_diagonal(costs, 0)
    return costs
