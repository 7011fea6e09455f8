"""This module cuts some stops into regions of equal size, by their costs alone."""

import math
from collections.abc import Iterator

import numpy as np

from ..._common.arrays import least_of
from ..._common.types import Array
from ..._model.spaces.space import Space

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
        pole, other_pole = pairs[:, space.lengths(*pairs).argmax()].tolist()
        leanings = space.lengths_from(pole, stops) - space.lengths_from(other_pole, stops)
        # An uneven cut keeps the borders of one sweep away from those of the last.
        part = min(max(1, round(count * random.uniform(0.3, 0.7))), count - 1)
        is_nearer = least_of(leanings, len(stops) * part // count)
        waiting += [(stops[~is_nearer], count - part), (stops[is_nearer], part)]
