"""This module solves the assignment relaxation, which gives a lower bound, prices that rank the
arcs, and a patched tour.
"""

from dataclasses import dataclass

import numpy as np

from .._common.limits import rows_per_call
from .._common.types import Array, Tick, Units
from .._devices.declarations import constant
from .._devices.native import host, struct
from .._model.model import as_arguments

_FREE = constant("FREE")
# From so many stops on, Bertsekas's auction first brings the prices near, in steps that shrink so.
_AUCTION_FROM = 150
_AUCTION_SHRINK = 6


@dataclass(frozen=True)
class Assignment:
    """This is an optimal assignment with its duals: no arc's cost is below its tail's price plus
    its head's.
    """

    successors: Array
    tail_prices: Units
    head_prices: Units
    cost: int


def solve_assignment(costs: Array, tick: Tick) -> Assignment:
    n = len(costs)
    prices = np.zeros(n, np.int64)
    successors, predecessors = matching = np.full((2, n), _FREE, np.uint16)
    state = {"prices": prices, "successors": successors, "predecessors": predecessors}
    state |= as_arguments(costs) | {"scans": rows_per_call(n)}
    if n >= _AUCTION_FROM:
        memories = np.zeros(n, struct("Memory"))
        for step in _auction_steps(costs):
            while host.auction(**state, memories=memories, step=step):
                tick()
            matching.fill(_FREE)
            tick()
        prices -= prices.max()
    while host.augment(**state):
        tick()
    chosen = costs[np.arange(n), successors].astype(np.int64)
    return Assignment(successors, chosen - prices[successors], prices, int(chosen.sum()))


def _auction_steps(costs: Array) -> list[int]:
    """Returns the auction's steps, from the spread of a typical row down to well under the gap
    between its best arcs.
    """
    n = len(costs)
    rows = np.sort(costs[:: n // 8], axis=1)[:, :-1]
    coarse, near = (int(np.sort(rows[:, rank] - rows[:, 0])[len(rows) // 2]) for rank in (-1, 8))
    fine = near // 1000
    steps = []
    while coarse > max(1, fine):
        coarse = max(1, coarse // _AUCTION_SHRINK)
        steps.append(coarse)
    return steps


def patched_tour(costs: Array, successors: Array, prices: Units, tick: Tick) -> Array:
    """Joins the subtours of any assignment, by Karp's patching (1979)."""
    n = len(costs)
    successors = successors.astype(np.uint16)
    tour = np.empty(n, np.uint16)
    state = as_arguments(costs) | {"prices": prices, "successors": successors, "tour": tour}
    while host.patch(**state, scans=rows_per_call(n)):
        tick()
    return tour


def subtours(successors: Array) -> list[Array]:
    following = successors.tolist()
    found = []
    for start in range(len(following)):
        vertex = start
        cycle = []
        while following[vertex] >= 0:
            cycle.append(vertex)
            successor = following[vertex]
            following[vertex] = -1
            vertex = successor
        if cycle:
            found.append(np.array(cycle))
    return found


def nearest_neighbour_tour(costs: Array, tick: Tick) -> Array:
    """Returns the nearest-neighbour tour from vertex 0, with ties to the lower index.

    On wide plateaus it is hard to beat.
    """
    n = len(costs)
    placed = 1
    tour = np.zeros(n, np.uint16)
    state = as_arguments(costs) | {"tour": tour, "scans": rows_per_call(n)}
    while (placed := host.nearest_neighbours(**state, placed=placed)) < n:
        tick()
    return tour


def triangle_skew(costs: Array, tour: Array) -> int:
    """Measures the asymmetry, which is zero where the matrix is symmetric or would be but for a
    slope.
    """
    return int(host.triangle_skew(**as_arguments(costs), tour=tour))
