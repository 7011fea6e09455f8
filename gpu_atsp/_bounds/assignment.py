"""The assignment relaxation: a lower bound, prices that rank the arcs, and a patched tour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.limits import rows_per_call
from .._common.types import Array, Tick, Units
from .._devices.native import address, library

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


def solve_assignment(costs: Units, tick: Tick) -> Assignment:
    n, native = len(costs), library()
    prices = np.zeros(n, np.int64)
    matching = np.full((2, n), -1, np.int32)
    state = (address(costs), n, address(prices), address(matching), address(matching[1]))
    for step in _auction_steps(costs):
        _until_done(native.auction, *state, step, rows_per_call(n), tick=tick)
        matching.fill(-1)
        prices -= prices.max()
        tick()
    _until_done(native.augment, *state, rows_per_call(n), tick=tick)
    successors = matching[0]
    chosen = costs[np.arange(n), successors]
    return Assignment(successors, chosen - prices[successors], prices, int(chosen.sum()))


def _auction_steps(costs: Units) -> list[int]:
    """From the spread of a typical row down to well under the gap between its best arcs."""
    n = len(costs)
    if n < _AUCTION_FROM:
        return []
    rows = np.sort(costs[:: n // 8], axis=1)[:, :-1]
    coarse = int(np.median(rows[:, -1] - rows[:, 0]))
    fine = int(np.median(rows[:, 8] - rows[:, 0])) // 1000
    steps = []
    while coarse > max(1, fine):
        coarse = max(1, coarse // _AUCTION_SHRINK)
        steps.append(coarse)
    return steps


def patched_tour(costs: Units, successors: Array, prices: Units, tick: Tick) -> Array:
    """Joins the subtours of any assignment."""
    n, successors = len(costs), successors.astype(np.int32)
    tour = np.empty(n, np.int32)
    state = (address(costs), n, address(prices), address(successors))
    while library().patch(*state, rows_per_call(n), address(tour)) > 1:
        tick()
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


def greedy_tour(costs: Units, tick: Tick) -> Array:
    """Nearest neighbour: something usable to return if a large assignment is cut short."""
    n = len(costs)
    tour, barred = np.zeros(n, np.intp), np.zeros(n, np.int64)
    for step in range(1, n):
        tick()
        barred[tour[step - 1]] = 1 << 61
        tour[step] = (costs[tour[step - 1]] | barred).argmin()
    return tour
