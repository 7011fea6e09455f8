"""Chooses where the kernels look for new arcs."""

from typing import NamedTuple

import numpy as np

from .._common.limits import rows_per_call
from .._common.types import Array, Tick, Units
from .._devices.native import address, library

_WIDTH = 24
_DESCENT_WIDTH = 8


class Candidates(NamedTuple):
    """Each vertex's likeliest successors, in rising order of cost less the head's price."""

    heads: Array
    priced: Units
    prices: Units

    def for_descent(self) -> "Candidates":
        """Descent tries pairs of candidates, and the later ones seldom repay that."""
        heads, priced = (values[:, :_DESCENT_WIDTH].copy() for values in (self.heads, self.priced))
        return Candidates(heads, priced, self.prices)


def nearest(costs: Units, prices: Units, tick: Tick, salt: int = 0) -> Candidates:
    """Each salt breaks ties in another way."""
    n = len(costs)
    width = min(_WIDTH, n - 1)
    heads, priced = np.empty((n, width), np.uint16), np.empty((n, width), np.int64)
    for first in range(0, n, rows_per_call(n)):
        if first:
            tick()
        library().nearest_heads(
            address(costs),
            n,
            address(prices),
            width,
            salt,
            first,
            min(n, first + rows_per_call(n)),
            address(heads),
            address(priced),
        )
    return Candidates(heads, priced, prices)
