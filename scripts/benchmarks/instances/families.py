"""This module generates seeded random instances of five kinds, after those of Cirasella, Johnson,
McGeoch and Zhang.
"""

from collections.abc import Callable
from functools import partial
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.int64]
SIDE = 1_000_000


def _by_rows(n: int, row: Callable[[int], NDArray[np.generic]]) -> Matrix:
    """Builds row by row, so that a large instance needs no memory beside its own."""
    costs = np.empty((n, n), np.int64)
    for tail in range(n):
        costs[tail] = row(tail)
    np.fill_diagonal(costs, 0)
    return costs


def uniform(n: int, rng: np.random.Generator) -> Matrix:
    """Returns independent costs."""
    return _by_rows(n, lambda _: rng.integers(0, SIDE, n))


def crane(n: int, rng: np.random.Generator) -> Matrix:
    """A stacker crane drives empty from where it drops one load to where it lifts the next."""
    lifts = rng.uniform(0, SIDE, (n, 2))
    drops = lifts + rng.uniform(-1, 1, (n, 2)) * SIDE / np.sqrt(n)
    return _by_rows(n, lambda tail: np.rint(np.hypot(*(lifts - drops[tail]).T)))


def tilted(n: int, rng: np.random.Generator, *, norm: str) -> Matrix:
    """Returns a drill on a tilted table, for which going up and going down cost differently."""
    x, y = rng.integers(0, SIDE, (2, n))

    def row(tail: int) -> Matrix:
        across = abs(x - x[tail])
        up = (y - y[tail]).clip(0)
        down = (y[tail] - y).clip(0)
        moves: Matrix = across + 2 * up if norm == "sum" else np.maximum(2 * across, 4 * up + down)
        return moves

    return _by_rows(n, row)


def flow_shop(n: int, rng: np.random.Generator, machines: int = 50) -> Matrix:
    """Returns the delay between the starts of two jobs that never wait between machines."""
    times = rng.integers(0, 1000, (n, machines))
    finishes = times.cumsum(axis=1)
    starts = finishes - times
    return _by_rows(n, lambda tail: (finishes[tail] - starts).max(axis=1))


def matnet(n: int, rng: np.random.Generator) -> Matrix:
    """Returns shortest paths among independent costs, as learned solvers use (Kwon et
    al., 2021).
    """
    costs = uniform(n, rng)
    for via in range(n):
        np.minimum(costs, costs[:, via, None] + costs[via], out=costs)
    return costs


def town(n: int, seed: int, per_minute: int) -> Matrix:
    """Returns travel times in a square of 60 minutes, each up to a tenth longer than the straight
    line.
    """
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 60 * per_minute, (n, 2))
    return _by_rows(
        n, lambda tail: np.rint(np.hypot(*(points - points[tail]).T) * rng.uniform(1, 1.1, n))
    )


def overlaps(letters: int = 6) -> Matrix:
    """Returns the letters that one order adds after its overlap with another. The return is free.

    Its tours are superpermutations, and nearly every move ties.
    """
    orders = np.array(list(permutations(range(letters))))
    costs = np.full((len(orders), len(orders)), letters)
    for added in range(letters - 1, -1, -1):
        costs[(orders[:, None, added:] == orders[:, : letters - added]).all(axis=2)] = added
    costs[:, 0] = 0
    return costs


FAMILIES: dict[str, Callable[[int, np.random.Generator], Matrix]] = {
    "uniform": uniform,
    "crane": crane,
    "tilted-sum": partial(tilted, norm="sum"),
    "tilted-max": partial(tilted, norm="max"),
    "flow-shop": flow_shop,
}


def generate(family: str, n: int, seed: int) -> Matrix:
    return (matnet if family == "matnet" else FAMILIES[family])(n, np.random.default_rng(seed))
