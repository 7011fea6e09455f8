"""This module runs the search on several regions of one size, which share each launch."""

import numpy as np

from ..._bounds.assignment import solve_assignment
from ..._common.types import Array, Tick
from ..._devices.base import Device
from ..._model.candidates import Candidates, DeviceMatrix
from ..search.eax import Stage
from ..search.population import Population

_QUEUED = 3
# The generations that it takes to make a population.
_START = 10


def best_orders(
    device: Device, matrices: Array, two_way: bool, size: int, seed: int, tick: Tick
) -> tuple[Array, int]:
    """Returns the best order of each matrix, whose own order is its present tour.

    A population of one only descends.

    Also returns the work: vertices times tours times generations.
    """
    count, n = matrices.shape[:2]
    prices = np.zeros((count, n), np.int64)
    if size > 1 and not two_way:
        prices[:] = [solve_assignment(matrix, tick).head_prices for matrix in matrices]
    stacked = DeviceMatrix(device, matrices)
    near = Candidates(stacked, prices, tick, two_way, seed % 2**32)
    population = Population(stacked, size, tick)
    present = np.arange(n, dtype=np.uint16)
    if size == 1:
        population.fill(present)
        population.improve(near)
        return population.tours(), 0

    samples = np.random.default_rng(seed).permuted(np.tile(present, (count * size, 1)), axis=1)
    device.write(population.device_tours, samples)
    population.make_greedy(near)
    population.improve(near)
    generations = _START * count
    for late in (False, True):
        if late:  # the present tour joins when it can no longer crowd out new ideas
            worst = population.costs().reshape(count, size).argmax(axis=1) + size * np.arange(count)
            costs = matrices[:, present, np.roll(present, -1)].sum(axis=1, dtype=np.int64)
            population.replace(worst.tolist(), ((present, cost) for cost in costs))
        stage = Stage(population, near, late, seed, 1 << 20 if late else 0)
        while not stage.over:
            tick()
            stage.breed(_QUEUED)
        generations += stage.all_generations
    return stage.best_tours(), generations * size * n
