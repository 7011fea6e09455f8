"""This module finds the line that a route draws on a map: along the streets, where its costs came
from roads.
"""

import warnings
from itertools import pairwise

import numpy as np

from ..._common.amounts import amount
from ..._common.errors import AtspError
from ..._common.types import Array, tell_nobody
from ..._problem.instance import Instance
from ..._problem.result import Result, with_return

CREDIT = "© OpenStreetMap contributors"
LICENCE = "https://www.openstreetmap.org/copyright"
COLOURS = ("#1f62b5", "#c2570c", "#17804a", "#8b3fb8", "#0b7f8c", "#b8327a", "#7a6a00", "#55606e")
"""The routes take these in turn. White text is legible on each."""
# In seconds or metres, for each leg: OSRM rounds to tenths.
_LEG_ROUNDING = 0.5


def line_of(result: Result, instance: Instance) -> Array:
    """Returns the points that the route passes, as far as they are known."""
    assert instance.coordinates is not None
    stops = result.walk or with_return(result, result.tour)
    points = np.asarray(instance.coordinates, float)[stops]
    if instance.strokes is not None:
        points = instance.strokes[stops, :4].reshape(-1, 2)[: -1 if result.closed else None]
    if instance.roads is not None and len(stops) > 1:
        try:
            return _along_streets(stops, points, instance)
        except AtspError as error:
            warnings.warn(f"the route is drawn in straight lines: {error}", stacklevel=2)
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _along_streets(stops: list[int], points: Array, instance: Instance) -> Array:
    from ..roads import open_router

    assert instance.roads is not None
    streets = open_router(instance.roads, tell_nobody).streets(points)
    drawn = sum(streets.distances if instance.unit == "metres" else streets.durations)
    drawn *= 1 if instance.unit == "metres" else instance.roads.slower
    planned = float(sum(instance.costs[leg] for leg in pairwise(stops)))
    if abs(drawn - planned) > _LEG_ROUNDING * len(stops) + planned / 1000:
        warnings.warn(
            f"the streets that are drawn take {amount(drawn, instance.unit)}, and the legs were "
            f"planned at {amount(planned, instance.unit)}; the map may have changed",
            stacklevel=2,
        )
    return streets.line
