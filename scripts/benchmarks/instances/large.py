"""This module generates seeded instances that have no matrix."""

from typing import Any

import numpy as np

import gpu_atsp
from gpu_atsp._common.types import Array
from gpu_atsp._files.read.options import ReadOptions
from gpu_atsp._files.read.stops.places import as_strokes
from gpu_atsp._problem.costs.graph import Graph
from gpu_atsp._problem.costs.points import Points
from gpu_atsp._problem.instance import source_of


def uniform(n: int, seed: int) -> gpu_atsp.Instance:
    """Returns points in the unit square."""
    instance: gpu_atsp.Instance = gpu_atsp.points(np.random.default_rng(seed).random((n, 2)))
    return instance


def strokes(n: int, seed: int, reversible: bool = False) -> gpu_atsp.Instance:
    """Returns strokes that are each about as long as the way to their neighbours."""
    rng = np.random.default_rng(seed)
    starts = rng.random((n, 2))
    angles = rng.uniform(0, 2 * np.pi, n)
    ends = starts + 0.7 / n**0.5 * np.column_stack((np.cos(angles), np.sin(angles)))
    return as_drawing(np.hstack((starts, ends)), reversible)


def as_drawing(lines: Array, reversible: bool = False) -> gpu_atsp.Instance:
    """Returns the strokes whose rows are x1, y1, x2 and y2."""
    source: Any = Points("straight", lines[:, :2], lines[:, 2:])
    instance = gpu_atsp.Instance(source, coordinates=lines[:, :2])
    return as_strokes(instance, lines, ReadOptions(reversible=reversible))


def mesh(n: int, seed: int, shares_sides: bool = True) -> gpu_atsp.Instance:
    """Returns the sides of some triangles as reversible strokes, many of which share their ends.

    Each cell of a shaken grid is cut along one diagonal or the other.
    """
    rng = np.random.default_rng(seed)
    side = 2 + int((n / (3 if shares_sides else 6)) ** 0.5)
    corners = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.35, 0.35, (side**2, 2))
    cells = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    cuts = np.array([[0, 1, side, 1, side, side + 1], [0, 1, side + 1, 0, side, side + 1]])
    triangles = (cells + cuts[rng.integers(2, size=len(cells))]).reshape(-1, 3)
    sides = np.stack((triangles, np.roll(triangles, -1, axis=1)), axis=2).reshape(-1, 2)
    if shares_sides:
        sides = np.unique(np.sort(sides, axis=1), axis=0)
    return as_drawing(corners[sides[:n]].reshape(-1, 4), reversible=True)


def star(n: int, seed: int) -> gpu_atsp.Instance:
    """Returns strokes that all end at one point."""
    starts = np.random.default_rng(seed).random((n, 2))
    return as_drawing(np.hstack((starts, np.full_like(starts, 0.5))))


def with_outlier(n: int, seed: int) -> gpu_atsp.Instance:
    """Returns points in a square of 1,000, of which one lies at 1e12 instead."""
    points = 1000 * np.random.default_rng(seed).random((n, 2))
    points[0] = 1e12
    instance: gpu_atsp.Instance = gpu_atsp.points(points)
    return instance


def streets(side: int, seed: int) -> gpu_atsp.Instance:
    """Returns a grid of nodes, with other times each way. Every other inner street is one-way."""
    nodes = np.arange(side * side).reshape(side, side)
    pairs = [(grid[:, :-1], grid[:, 1:]) for grid in (nodes, nodes.T)]
    pairs += [(b[rows], a[rows]) for a, b in pairs for rows in (np.s_[:-1:2], np.s_[-1:])]
    tails, heads = (np.concatenate(ends, axis=None) for ends in zip(*pairs, strict=True))
    source: Any = Graph(
        side**2, tails, heads, np.random.default_rng(seed).integers(20, 99, len(tails))
    )
    return gpu_atsp.Instance(source)


def spread_out(network: gpu_atsp.Instance, seed: int) -> gpu_atsp.Instance:
    """Multiplies each street's cost by 300·exp(N(0, 1.7)), both ways alike."""
    graph = source_of(network)
    assert isinstance(graph, Graph)
    ends = np.sort(np.column_stack((graph.tails, graph.heads)), axis=1)
    pairs, street = np.unique(ends, axis=0, return_inverse=True)
    factors = 300 * np.exp(np.random.default_rng(seed).normal(0, 1.7, len(pairs)))
    costs = np.ceil(graph.values * factors[street]).astype(np.int64)
    source: Any = Graph(graph.n, graph.tails, graph.heads, costs)
    return gpu_atsp.Instance(source)


def spread_streets(side: int, seed: int) -> gpu_atsp.Instance:
    return spread_out(streets(side, seed), seed)
