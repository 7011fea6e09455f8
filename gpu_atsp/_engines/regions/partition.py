"""Cuts some stops into regions of equal size, by their costs alone."""

import math
from collections.abc import Iterator

import numpy as np

from ..._common.types import Array
from ..._model.spaces import Space

_PAIRS_TRIED = 3


def regions_of(
    space: Space, stops: Array, size: int, random: np.random.Generator
) -> Iterator[Array]:
    """Yields regions of about the given size.

    Each cut parts those that are nearer to one stop from those nearer to a distant one.
    """
    waiting = [(stops, math.ceil(len(stops) / size))]
    while waiting:
        stops, count = waiting.pop()
        if count == 1:
            yield stops
            continue
        pairs = stops[random.integers(len(stops), size=(2, _PAIRS_TRIED))]
        poles = pairs[:, space.lengths(*pairs).argmax()].copy()
        rows = space.among(poles, stops, len(stops), 0, np.empty((2, len(stops)), np.uint32))
        # An uneven cut keeps the borders of one sweep away from those of the last.
        part = min(max(1, round(count * random.uniform(0.3, 0.7))), count - 1)
        keys = (rows[0].astype(np.int64) - rows[1]) << 31 | np.arange(len(stops))
        taken = len(stops) * part // count
        is_nearer = keys < np.partition(keys, taken)[taken]
        waiting += [(stops[~is_nearer], count - part), (stops[is_nearer], part)]
