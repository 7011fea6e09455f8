"""This module computes the cheapest tour of a tiny matrix (kernels/host/subsets.cpp), however weak
its LP is.
"""

import numpy as np

from ..._common.types import Array, Tick
from ..._devices.native import host
from ..._model.model import as_arguments

SUBSETS_UP_TO = 22
"""At this size the table takes 176 MB."""

_SETS_PER_CALL = 1 << 16
_SETS_PER_NODE = 20_000
_LEAST_NODES = 20


def nodes_as_slow(n: int) -> int:
    """Returns about how many nodes of branch and cut take as long as the table."""
    return max(_LEAST_NODES, (1 << n) // _SETS_PER_NODE)


def cheapest_tour(costs: Array, tick: Tick) -> Array:
    n = len(costs)
    paths = np.empty((n - 1) << (n - 2), np.int64)
    tour = np.empty(n, np.uint16)
    state = as_arguments(costs) | {"paths": paths}
    sets = 1 << (n - 1)
    for first in range(0, sets, _SETS_PER_CALL):
        tick()
        host.extend_subsets(**state, first=first, stop=min(sets, first + _SETS_PER_CALL))
    host.trace_subsets(**state, tour=tour)
    return tour
