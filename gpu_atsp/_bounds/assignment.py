"""The assignment relaxation: a lower bound, prices that rank the arcs, and a patched tour."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._common.limits import rows_per_call
from .._common.types import Array, Tick, Units
from .._devices.native import address, library
from .._problem.costs import as_native

_FREE = 0xFFFF
_AUCTION_FROM = 150
_AUCTION_SHRINK = 6


@dataclass(frozen=True)
class Assignment:
    """Optimal, with its duals: no arc's cost is below its tail's price plus its head's."""

    successors: Array
    tail_prices: Units
    head_prices: Units
    cost: int


def _until_done(step: Callable[..., int], *arguments: int, tick: Tick) -> None:
    while step(*arguments):
        tick()


def solve_assignment(costs: Array, tick: Tick) -> Assignment:
    n, native = len(costs), library()
    prices = np.zeros(n, np.int64)
    matching = np.full((2, n), _FREE, np.uint16)
    state = (*as_native(costs), address(prices), address(matching), address(matching[1]))
    if n >= _AUCTION_FROM:
        memories = np.zeros(n * native.auction_memory_bytes(), np.uint8)
        for step in _auction_steps(costs):
            _until_done(
                native.auction, *state, address(memories), step, rows_per_call(n), tick=tick
            )
            matching.fill(_FREE)
            tick()
        prices -= prices.max()
    _until_done(native.augment, *state, rows_per_call(n), tick=tick)
    successors = matching[0]
    chosen = costs[np.arange(n), successors].astype(np.int64)
    return Assignment(successors, chosen - prices[successors], prices, int(chosen.sum()))


def _auction_steps(costs: Array) -> list[int]:
    """From the spread of a typical row down to well under the gap between its best arcs."""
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
    """Joins the subtours of any assignment."""
    n, successors = len(costs), successors.astype(np.uint16)
    tour = np.empty(n, np.uint16)
    state = (*as_native(costs), address(prices), address(successors))
    _until_done(library().patch, *state, rows_per_call(n), address(tour), tick=tick)
    return tour


def subtours(successors: Array) -> list[Array]:
    following = successors.tolist()
    found = []
    for start in range(len(following)):
        vertex, cycle = start, []
        while following[vertex] >= 0:
            cycle.append(vertex)
            following[vertex], vertex = -1, following[vertex]
        if cycle:
            found.append(np.array(cycle))
    return found


def nearest_neighbour_tour(costs: Array, tick: Tick) -> Array:
    """From vertex 0, with ties to the lower index. On wide plateaus it is hard to beat."""
    n, placed = len(costs), 1
    tour = np.zeros(n, np.uint16)
    extend = partial(library().nearest_neighbours, *as_native(costs), address(tour))
    while (placed := extend(placed, rows_per_call(n))) < n:
        tick()
    return tour


def triangle_skew(costs: Array, tour: Array) -> int:
    """Zero where the matrix is symmetric, or would be but for a slope."""
    return int(library().triangle_skew(*as_native(costs), address(tour)))
