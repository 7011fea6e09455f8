"""Gives a list of places the costs of travel on real roads."""

import numpy as np

from ..._common.amounts import amount
from ..._common.errors import InputError
from ..._common.limits import check_size
from ..._common.text import counted, listed
from ..._common.types import Array, Report
from ..._problem.instance import Instance, Roads, amended, describe_stop
from ..._problem.ruleset import Rules
from . import open_router
from .router import UnplacedError, wrapped

# In metres from the road that a place is moved to.
_FAR = 200
_OFF_THE_MAP = 2000
# In metres beyond its nearest road, where that is cut off: a yard is near its street.
_A_STEP = 25
_NO_WALK = 100


def on_roads(instance: Instance, roads: Roads, by_distance: bool, report: Report) -> Instance:
    """Gives places the costs of real roads.

    The costs are seconds; or metres, and the seconds are then the travel times.
    """
    assert instance.coordinates is not None
    if not instance.geographic:
        raise InputError("--roads needs latitude and longitude, and not x and y")
    check_size(instance.n)
    places = wrapped(instance.coordinates)
    router = open_router(roads, report)
    try:
        durations, distances, off_road, nearest_road, negatives = router.tables(places, by_distance)
    except UnplacedError as error:
        stop = int(abs(places - error.place).sum(axis=1).argmin())
        fault = "is outside the map, or far from any road"
        raise InputError(f"{describe_stop(instance, stop)} {fault}") from None
    passed_by = off_road - nearest_road
    is_stranded = passed_by > _NO_WALK
    for table in (durations,) if distances is None else (durations, distances):
        table[is_stranded[:, None] != is_stranded] = np.nan
    notes = _check_nearness(instance, np.where(is_stranded, nearest_road, off_road))
    notes += _cut_off(instance, durations)
    if len(stops := np.flatnonzero((passed_by > _A_STEP) & ~is_stranded)):
        told = "on a road that is cut off, and moved to the nearest other"
        notes.append(f"{told}: {_with_metres(instance, stops, off_road)}")
    if negatives:
        notes.append(
            f"the server gave {counted(negatives, 'leg')} a negative cost, taken as no way"
        )
    timed = amended(instance, router.description, warnings=notes, roads=roads)
    if distances is None:
        return amended(timed, costs=durations, unit="seconds")
    rules = Rules(times=Instance(durations, unit="seconds"))
    return amended(timed, costs=distances, unit="metres", rules=rules)


def _with_metres(instance: Instance, stops: Array, metres: Array) -> str:
    ways = (amount(round(metres[stop]), "metres") for stop in stops)
    names = (describe_stop(instance, stop) for stop in stops.tolist())
    return listed([f"{name} by {way}" for name, way in zip(names, ways, strict=True)], 20)


def _check_nearness(instance: Instance, off_road: Array) -> list[str]:
    def beyond(metres: float) -> str:
        return _with_metres(instance, np.flatnonzero(off_road > metres), off_road)

    if outside := beyond(_OFF_THE_MAP):
        fault = f"outside the map, or far from any road: {outside}"
        if (off_road > _OFF_THE_MAP).all():
            fault += "; is it the right map, and are latitude and longitude the right way round?"
        raise InputError(fault)
    far = beyond(_FAR)
    return [f"far from any road, and moved to the nearest: {far}"] if far else []


def _cut_off(instance: Instance, durations: Array) -> list[str]:
    """Returns a warning about the places outside the largest set that can all reach each other."""
    both_ways = np.isfinite(durations) & np.isfinite(durations.T)
    apart = np.flatnonzero(~both_ways[both_ways.sum(axis=1).argmax()]).tolist()
    names = listed([describe_stop(instance, stop) for stop in apart], 20)
    return [f"cut off, with no road there and back from the other places: {names}"] if apart else []
