"""Drives the annealing of routes (kernels/routing/anneal.cu) through its temperatures."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common.limits import bands
from .._common.types import Array, Tick
from .._devices.base import Device
from .._devices.source import constant
from .._rules.model import REQUIRED
from .network import NEVER, Network

_SUCCESSORS, _NEIGHBOURS, _LEVELS = (
    constant("routing/anneal.cu", name) for name in ("SUCCESSORS", "NEIGHBOURS", "LEVELS")
)
# A missing stop must cost more than the two forbidden arcs that would bring it in.
_MISSING_OVER_FORBIDDEN = 3
# A launch is then some tens of milliseconds.
_MOST_STEPS_PER_LAUNCH, _FEWEST_LAUNCHES = 1500, 12
# A typical step is what settling for a vertex's successor of this rank costs.
_TYPICAL_RANK = 3
_EXPONENTIAL = -np.log((np.arange(_LEVELS) + 0.5) / _LEVELS)


class Schedule(NamedTuple):
    runs: int
    steps: int
    swaps: int
    """Tried in each step, beside one rebuild."""
    hottest: float
    coldest: float
    """In typical steps."""


class Annealer:
    def __init__(self, network: Network, device: Device, tick: Tick) -> None:
        self._network, self._device, self._tick = network, device, tick
        model, timing = network.model, network.timing
        forbidden = network.forbidden
        costs = np.where(model.allowed, model.matrix, forbidden)
        np.fill_diagonal(costs, model.matrix.diagonal() if model.task.closed else forbidden)
        if model.task.legs:
            np.fill_diagonal(costs, forbidden)
        stops = network.stops(
            np.where(model.skips == REQUIRED, _MISSING_OVER_FORBIDDEN * forbidden, model.skips)
        )
        if sum(map(len, model.zones)) == len({vertex for zone in model.zones for vertex in zone}):
            for number, zone in enumerate(model.zones, 1):
                stops["zone"][zone] = number
        vertices, links = np.nonzero(np.hstack((network.links.T, network.links)))
        stops["end"] = np.bincount(vertices, minlength=network.n).cumsum()
        stops["later"] = stops["end"] - network.links.sum(axis=1)
        stops["earlier"] = stops["later"] - network.links.sum(axis=0)
        order = network.before.T + np.uint8(2) * network.before
        self._kernel = device.kernel(
            "anneal",
            network.n,
            anchored=network.anchored,
            costs=device.upload(costs),
            times=timing and device.upload(timing.times),
            stops=device.upload(stops.view(np.int64)),
            order=device.upload(order) if order.any() else None,
            links=device.upload(np.append(links % network.n, 0).astype(np.uint16)),
            near=device.upload(self._near(costs)),
            forbidden=forbidden,
        )

    def _near(self, costs: Array) -> Array:
        network, n = self._network, self._network.n
        near = np.empty((n, _SUCCESSORS + _NEIGHBOURS), np.uint16)
        live = np.where(network.live, costs, NEVER)
        for rows in bands(n):
            # Ties go round from each vertex on, so that no few are everybody's nearest.
            turned = (np.arange(n) + np.arange(n)[rows, None] + 1) % n
            for keys, columns in (
                (network.reduced[rows], np.arange(_SUCCESSORS)),
                (np.minimum(live[rows], live[:, rows].T), _SUCCESSORS + np.arange(_NEIGHBOURS)),
            ):
                ranked = np.take_along_axis(keys, turned, 1).argsort(axis=1, kind="stable")
                usable = np.maximum(1, (keys != NEVER).sum(axis=1, keepdims=True))
                chosen = np.take_along_axis(ranked, np.arange(len(columns)) % usable, 1)
                near[rows, columns] = np.take_along_axis(turned, chosen, 1)
            self._tick()
        return near

    def typical_step(self, route: Array) -> float:
        route = route if len(route) > 2 * _TYPICAL_RANK else np.arange(self._network.n)
        arcs = np.sort(self._network.reduced[np.ix_(route[:: 1 + len(route) // 200], route)])
        ranks = np.minimum((arcs != NEVER).sum(axis=1) - 1, _TYPICAL_RANK)
        steps = arcs[np.arange(len(arcs)), ranks.clip(0)] - arcs[:, 0]
        return float(np.median(steps[steps > 0])) if steps.any() else 1

    def anneal(self, route: Array, schedule: Schedule, salt: int) -> Iterator[tuple[Array, int]]:
        """From a route that keeps the order and the windows. Yields the best after each launch."""
        device, kernel, n, runs = self._device, self._kernel, self._network.n, schedule.runs
        launches = max(_FEWEST_LAUNCHES, math.ceil(schedule.steps / _MOST_STEPS_PER_LAUNCH))
        heats = self.typical_step(route) * np.geomspace(
            schedule.hottest, schedule.coldest, launches
        )
        rows = np.zeros((runs, n + 1), np.uint16)
        rows[:, 0], rows[:, 1 : 1 + len(route)] = len(route), route
        routes, bests = (device.zeros(rows.shape, np.uint16) for _ in range(2))
        best_costs = device.zeros(runs, np.int64)
        device.write(routes, rows)
        device.write(best_costs, np.full(runs, NEVER))
        allowances = np.minimum(heats[:, None] * _EXPONENTIAL, self._network.forbidden / 2)
        kernel.set(routes=routes, bests=bests, best_costs=best_costs, swaps=schedule.swaps)
        kernel.set(allowances=device.upload(allowances.astype(np.int64)))
        kernel.set(steps=math.ceil(schedule.steps / launches))
        least = NEVER
        for level in range(launches):
            kernel.set(level=level, salt=(salt * 0x9E3779B1 + level * 0x85EBCA6B) % 2**32)
            kernel.run(runs, self._tick)
            run = int((costs := device.download(best_costs)).argmin())
            if costs[run] < least:
                least, row = int(costs[run]), device.download(bests)[run]
                route = row[1 : 1 + row[0]].astype(np.intp)
            yield route, least
