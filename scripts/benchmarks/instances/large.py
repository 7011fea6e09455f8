"""This module generates seeded instances that have no matrix."""

from typing import Any

import numpy as np

import gpu_atsp
from gpu_atsp._files.read.options import ReadOptions
from gpu_atsp._files.read.stops.places import as_strokes
from gpu_atsp._problem.costs.graph import Graph
from gpu_atsp._problem.costs.points import Points


def uniform(n: int, seed: int) -> gpu_atsp.Instance:
    """Returns points in the unit square."""
    return gpu_atsp.points(np.random.default_rng(seed).random((n, 2)))


def strokes(n: int, seed: int, reversible: bool = False) -> gpu_atsp.Instance:
    """Returns strokes that are each about as long as the way to their neighbours."""
    rng = np.random.default_rng(seed)
    starts = rng.random((n, 2))
    angles = rng.uniform(0, 2 * np.pi, n)
    ends = starts + 0.7 / n**0.5 * np.column_stack((np.cos(angles), np.sin(angles)))
    source: Any = Points("straight", starts, ends)
    instance = gpu_atsp.Instance(source, coordinates=starts)
    return as_strokes(instance, np.hstack((starts, ends)), ReadOptions(reversible=reversible))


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
