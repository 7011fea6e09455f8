"""This module reads a file's coordinates and EDGE_WEIGHT_TYPE as a source of costs."""

import numpy as np

from ...._common.errors import InputError
from ...._common.types import Array
from ...._problem.costs.metrics import TSPLIB_METRICS
from ...._problem.costs.points import Points

# Rounding that changes the typical way to a nearest stop by this share has changed the problem.
_COARSE_ROUNDING = 0.15


def distances(metric: str, points: Array, scale: float) -> tuple[Points, list[str]]:
    """Returns the distances between points, with a warning where the rounding leaves little of
    them.
    """
    if metric not in TSPLIB_METRICS:
        known = ", ".join(TSPLIB_METRICS)
        raise InputError(f"EDGE_WEIGHT_TYPE {metric} is not one of EXPLICIT, {known}")
    if scale * abs(points).max() > 1e17:
        raise InputError("SCALE makes the distances too large")
    source = Points(metric, points, factor=scale)
    rounded = TSPLIB_METRICS[metric].rounding
    stops = np.arange(len(points))
    least = 1e-3 if metric.startswith("GEO") else 0
    sampled = stops[:: 1 + len(points) // 100][: max(8, 2_000_000 // len(points)), None]
    rows = (source.lengths(stop, stops) for stop in sampled)
    nearest = np.array([row[row > least].min(initial=np.inf) for row in rows])
    nearest = nearest[np.isfinite(nearest)]
    if rounded is None or not len(nearest):
        return source, []
    is_coarse = abs(rounded(nearest) - nearest).sum() > _COARSE_ROUNDING * nearest.sum()
    note = (
        f"{metric} rounds distances to whole numbers, and these are so small that little is left "
        "of them; add a line such as SCALE: 1000, or use EDGE_WEIGHT_TYPE: EXACT_2D"
    )
    return source, [note] if is_coarse or (rounded(nearest) == 0).mean() > 0.1 else []
