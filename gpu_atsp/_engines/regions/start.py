"""This module makes a first tour, by the greedy rule: the shortest arcs that join two paths come
first.
"""

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.native import host
from ..._model.spaces.space import FINE_BITS, Neighbours
from ..._model.spatial import SpatialModel

# A round that joins fewer of the paths than this is held up by ties, and the rest would be too.
_LEAST_JOINED = 0.02
# Each end of a path offers so many arcs in a round, and at most so many where ties hold it up.
_ARCS = (5, 100)


def greedy_tour(
    model: SpatialModel, neighbours: Neighbours, prices: Units | None, tick: Tick
) -> Array:
    n = model.stops
    two_way = model.two_way
    links = np.full((n, 2), -1, np.int32)
    stops = np.arange(n, dtype=np.int32)
    state = {"two_way": two_way, "links": links, "other_ends": stops.copy()}
    paths = n
    if model.mates is not None:
        paths -= host.join_paths(**state, count=n, tails=stops, heads=model.mates)
    wanted, most = _ARCS
    tails = stops
    near, lengths = (np.ascontiguousarray(each[:, :wanted]) for each in neighbours)
    while True:
        if prices is not None:
            lengths = (lengths << FINE_BITS) - prices[tails, None] - prices[near]
        order = _rising_order(lengths.reshape(-1))
        joined = host.join_paths(
            **state, count=len(order), tails=tails[order // wanted], heads=near.reshape(-1)[order]
        )
        if joined <= _LEAST_JOINED * paths:
            wanted *= 4
        paths -= joined
        tails = stops[links[:, 1] < 0]
        # More arcs than the first round had would take more memory than all else.
        if paths == 1 or wanted > most or wanted * len(tails) > max(neighbours.heads.size, 1 << 18):
            break
        heads = stops[links[:, 1 if two_way else 0] < 0]
        near, lengths = model.space.nearest(tails, heads, wanted, tick)
    tour = np.empty(n, np.int32)
    host.follow_paths(**state, n=n, tour=tour)
    return opened(model, tour)


def _rising_order(lengths: Units) -> Array:
    """Sorts roughly, by a float's bits. The place in the low bits settles ties."""
    bits = lengths.astype(np.float32).view(np.int32).astype(np.int64)
    keys = np.where(bits < 0, bits ^ 2**31 - 1, bits) << 31 | np.arange(len(lengths))
    return np.sort(keys) & 2**31 - 1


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
