"""Scores a model's tours against labels that are proved optimal, before and after polishing.

python examples/score_model_tours.py COUNT STOPS

Put your own model in place of `nearest_neighbour`.
"""

import sys

import numpy as np

import gpu_atsp


def nearest_neighbour(xy: np.ndarray) -> np.ndarray:
    """Returns a (B, n) array of tours for a (B, n, 2) array of points."""
    count, n, _ = xy.shape
    each = np.arange(count)
    tours = np.zeros((count, n), int)
    is_visited = np.zeros((count, n), bool)
    for step in range(1, n):
        last = tours[:, step - 1]
        is_visited[each, last] = True
        distances = np.linalg.norm(xy - xy[each, last, None], axis=2)
        tours[:, step] = np.where(is_visited, np.inf, distances).argmin(axis=1)
    return tours


def lengths(xy: np.ndarray, tours: np.ndarray) -> np.ndarray:
    route = np.take_along_axis(xy, tours[:, :, None], axis=1)
    return np.asarray(np.linalg.norm(route - np.roll(route, 1, axis=1), axis=2).sum(axis=1))


xy = np.random.default_rng(0).random((int(sys.argv[1]), int(sys.argv[2]), 2))
stack = gpu_atsp.points(xy)
labels = gpu_atsp.solve_batch(stack, prove=True, seed=0)
print(f"labels: mean length {labels.costs.mean():.4f}, {labels.optimal.mean():.1%} proved optimal")

tours = nearest_neighbour(xy)
polished = gpu_atsp.solve_batch(stack, initial_tours=tours, generations=0, seed=0).tours
for name, found in (("model", tours), ("polished", polished)):
    gaps = lengths(xy, found) / labels.costs - 1
    print(f"{name}: mean gap {gaps.mean():.2%}, {(gaps < 1e-9).mean():.1%} optimal")
