"""This module makes a first tour, by the greedy rule: the shortest arcs that join two paths come
first.
"""

import numpy as np

from ..._common.types import Array, Tick
from ..._devices.native import host
from ..._model.spatial import SpatialModel

# A round that joins fewer of the paths than this is held up by ties, and the rest would be too.
_LEAST_JOINED = 0.02


def greedy_tour(model: SpatialModel, wanted: int, tick: Tick) -> Array:
    n = model.stops
    two_way = model.two_way
    links = np.full((n, 2), -1, np.int32)
    stops = np.arange(n, dtype=np.int32)
    state = {"two_way": two_way, "links": links, "other_ends": stops.copy()}
    paths = n
    if model.mates is not None:
        paths -= host.join_paths(**state, count=n, tails=stops, heads=model.mates)
    while paths > 1:
        tails = stops[links[:, 1] < 0]
        heads = stops[links[:, 1 if two_way else 0] < 0]
        near, lengths = model.space.nearest(tails, heads, wanted, tick)
        # The place in the low bits settles ties, and lets NumPy use its fastest sort.
        keys = lengths.reshape(-1).clip(0, 2**31) << 31 | np.arange(lengths.size)
        order = np.sort(keys) & 2**31 - 1
        joined = host.join_paths(
            **state, count=len(order), tails=tails[order // wanted], heads=near.reshape(-1)[order]
        )
        if joined <= _LEAST_JOINED * paths:
            wanted *= 4
        paths -= joined
        if wanted > 100:
            break
    tour = np.empty(n, np.int32)
    host.follow_paths(**state, n=n, tour=tour)
    return opened(model, tour)


def by_number(model: SpatialModel) -> Array:
    stops = np.arange(model.stops, dtype=np.int32)
    if model.mates is None:
        return stops
    return np.column_stack((stops, model.mates))[stops < model.mates].reshape(-1)


def opened(model: SpatialModel, tour: Array) -> Array:
    """Returns a tour with its closing vertex, if the route is open.

    A path has its ends put in place, or else is cut at the longest arc.
    """
    if model.closed:
        return tour

    def with_mate(vertex: int | None) -> list[int]:
        if vertex is None:
            return []
        return [vertex] if model.mates is None else [vertex, int(model.mates[vertex])]

    first = with_mate(model.first)
    last = with_mate(model.last)[::-1]
    cut = int(model.lengths(np.roll(tour, 1), tour).argmax())
    if first or last:
        cut = int(np.isin(tour, first or last).argmax())
    if model.mates is not None and tour[cut - 1] == model.mates[tour[cut]]:
        cut -= 1
    tour = np.roll(tour, -cut)
    between = tour[~np.isin(tour, first + last)]
    return np.concatenate((first, between, last, [model.closing]), dtype=np.int32, casting="unsafe")
