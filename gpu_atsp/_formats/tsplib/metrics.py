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
    return np.asarray(_EARTH_RADIUS * _angle(geo_radians(tails), geo_radians(heads)))


def _geo_in_metres(tails: Array, heads: Array) -> Array:
    """Of the World TSP, in decimal degrees."""
    return np.asarray(1000 * _EARTH_RADIUS * _angle(np.radians(tails), np.radians(heads)))


def _angle(tails: Array, heads: Array) -> Array:
    across = np.cos(tails[..., 1] - heads[..., 1])
    apart, summed = np.cos(tails[..., 0] - heads[..., 0]), np.cos(tails[..., 0] + heads[..., 0])
    return np.asarray(np.arccos((((1 + across) * apart - (1 - across) * summed) / 2).clip(-1, 1)))


def _apart(tails: Array, heads: Array) -> list[Array]:
    return [abs(tails[..., axis] - heads[..., axis]) for axis in range(tails.shape[-1])]


def _squared(tails: Array, heads: Array) -> Array:
    return np.asarray(sum(side**2 for side in _apart(tails, heads)))


def _straight(tails: Array, heads: Array) -> Array:
    return np.asarray(np.sqrt(_squared(tails, heads)))


def _nearest(lengths: Array) -> Array:
    return np.asarray(np.floor(lengths + 0.5))


def _next_whole(lengths: Array) -> Array:
    return np.asarray(np.floor(lengths + 1))


_Rule = tuple[Callable[[Array, Array], Array], Callable[[Array], Array] | None]
_NORMS: dict[str, _Rule] = {
    "EUC": (_straight, _nearest),
    "CEIL": (_straight, np.ceil),
    "FLOOR": (_straight, np.floor),
    "EXACT": (_straight, None),
    "MAN": (lambda tails, heads: np.sum(_apart(tails, heads), axis=0), _nearest),
    "MAX": (lambda tails, heads: np.max(_apart(tails, heads), axis=0), _nearest),
}
# A length, and how it is rounded.
_RULES: dict[str, _Rule] = {
    **{f"{norm}_{axes}D": rule for norm, rule in _NORMS.items() for axes in (2, 3)},
    "ATT": (lambda tails, heads: np.sqrt(_squared(tails, heads) / 10), np.ceil),
    "GEO": (_geo, _next_whole),
    "GEOM": (_geo_in_metres, _next_whole),
}
# Rounding that changes the typical way to a nearest stop by this share has changed the problem.
_COARSE_ROUNDING = 0.15


def distances(metric: str, points: Array, scale: float) -> tuple[Array, list[str]]:
    """With a warning where the rounding leaves little of them."""
    if metric not in _RULES:
        raise InputError(f"EDGE_WEIGHT_TYPE {metric} is not one of EXPLICIT, {', '.join(_RULES)}")
    length, rounded = _RULES[metric]
    if scale * abs(points).max() > 1e17:
        raise InputError("SCALE makes the distances too large")
    costs = np.empty((len(points), len(points)), np.int64 if rounded else np.float64)
    for rows in bands(len(points)):
        lengths = scale * length(points[rows, None], points)
        costs[rows] = rounded(lengths) if rounded else lengths
    np.fill_diagonal(costs, 0)

    lengths = scale * length(points[:: 1 + len(points) // 100, None], points)
    nearest = np.where(lengths > 1e-3 * metric.startswith("GEO"), lengths, np.inf).min(axis=1)
    nearest = nearest[np.isfinite(nearest)]
    if rounded is None or not len(nearest):
        return costs, []
    is_coarse = abs(rounded(nearest) - nearest).sum() > _COARSE_ROUNDING * nearest.sum()
    note = (
        f"{metric} rounds distances to whole numbers, and these are so small that little is left "
        "of them; add a line such as SCALE: 1000, or use EDGE_WEIGHT_TYPE: EXACT_2D"
    )
    return costs, [note] if is_coarse or (rounded(nearest) == 0).mean() > 0.1 else []
