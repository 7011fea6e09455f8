"""Drives simulated annealing (kernels/constrained/anneal.cu) through its temperatures."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._common.limits import bands
from ..._common.types import Array
from ..._devices.base import Device, Kernel
from ..._devices.declarations import constant
from ..._devices.native import struct
from ..._model.control.context import Context
from ..._model.ruled.constrained import REQUIRED
from ..._problem.units.scaling import NEVER
from .effort import Cycle
from .parameters import ConstrainedParameters
from .prices.penalties import PenaltyManager
from .propagation import Propagation
from .recipes import recipe_for

_SUCCESSORS, _NEIGHBOURS, _LEVELS = map(constant, ("SUCCESSORS", "NEIGHBOURS", "LEVELS"))
# A missing stop must cost more than the two forbidden arcs that would bring it in.
_MISSING_OVER_FORBIDDEN = 3
# In microseconds of one core, roughly: a turn of all kinds of move, and a launch at most.
_TURN = 400
_LONGEST_LAUNCH = 25_000
LARGEST_ON_GPU = 256
"""One lane times a tour, so past so many stops a single move would outlast a launch."""
_EXPONENTIAL = -np.log((np.arange(_LEVELS) + 0.5) / _LEVELS)


class Annealer:
    def __init__(
        self, implied: Propagation, parameters: ConstrainedParameters, context: Context
    ) -> None:
        self._implied = implied
        self._parameters = parameters
        self._tick = context.tick
        self._device = context.device
        self._kernels: dict[Device, Kernel] = {}
        self.tours: list[Array] = []
        """The last cycle's runs ended at these tours."""
        model = implied.model
        timing = implied.timing
        forbidden = model.forbidden
        costs = np.where(model.allowed, model.matrix, forbidden)
        np.fill_diagonal(costs, model.matrix.diagonal() if model.closed else forbidden)
        if model.legs:
            np.fill_diagonal(costs, forbidden)
        self._tick()
        stops = implied.stops(
            np.where(model.skips == REQUIRED, _MISSING_OVER_FORBIDDEN * forbidden, model.skips)
        )
        if sum(map(len, model.zones)) == len({vertex for zone in model.zones for vertex in zone}):
            for number, zone in enumerate(model.zones, 1):
                stops["zone"][zone] = number
        vertices, links = np.nonzero(np.hstack((implied.links.T, implied.links)))
        stops["end"] = np.bincount(vertices, minlength=implied.n).cumsum()
        stops["later"] = stops["end"] - implied.links.sum(axis=1)
        stops["earlier"] = stops["later"] - implied.links.sum(axis=0)
        self._tick()
        wide = bool(costs.max() >= 2**32)
        order = implied.before.T + np.uint8(2) * implied.before
        self._tick()
        self._numbers = {"anchored": implied.anchored, "wide": wide, "forbidden": forbidden}
        self._numbers["has_pairs"] = model.has_pairs
        self._penalties = model.day and PenaltyManager(implied, parameters)
        self._arrays: dict[str, Any] = {
            **implied.day_arrays(),
            "prices": None,
            "prize_values": None,
            "costs": costs if wide else costs.astype(np.uint32),
            "times": timing and timing.times,
            "stops": stops,
            "order": order if order.any() else None,
            "links": np.append(links % implied.n, 0).astype(np.uint16),
            "near": self._near(costs),
        }
        day = model.day
        if day is not None and day.lengths is not None and np.array_equal(day.lengths, costs):
            # One matrix then serves as both, which spares the cache.
            self._arrays["lengths"] = self._arrays["costs"]
            self._arrays["limits"] = limits = day.limits.copy()
            limits["wide_lengths"] = wide

    def _kernel_on(self, device: Device) -> Kernel:
        if device not in self._kernels:
            self._kernels[device] = kernel = device.kernel("anneal", self._implied.n)
            kernel.set(**self._numbers)
            for name, array in self._arrays.items():
                kernel.set(**{name: None if array is None else device.upload(array)})
        return self._kernels[device]

    def _near(self, costs: Array) -> Array:
        implied = self._implied
        n = self._implied.n
        near = np.empty((n, _SUCCESSORS + _NEIGHBOURS), np.uint16)
        live = np.where(implied.live, costs, NEVER)
        firsts = implied.model.starts[:-1]
        successors = implied.reduced
        if self._penalties is not None:
            successors, live = self._penalties.closeness(live)
        for rows in bands(n):
            # Ties go round from each vertex on, so that no few are everybody's nearest.
            turned = (np.arange(len(firsts)) + implied.model.group_of[rows, None] + 1) % len(firsts)
            for arcs, columns in (
                (successors[rows], np.arange(_SUCCESSORS)),
                (np.minimum(live[rows], live[:, rows].T), _SUCCESSORS + np.arange(_NEIGHBOURS)),
            ):
                keys = np.minimum.reduceat(arcs, firsts, axis=1) if len(firsts) < n else arcs
                ranked = np.take_along_axis(keys, turned, 1).argsort(axis=1, kind="stable")
                usable = np.maximum(1, (keys != NEVER).sum(axis=1, keepdims=True))
                chosen = np.take_along_axis(ranked, np.arange(len(columns)) % usable, 1)
                near[rows, columns] = firsts[np.take_along_axis(turned, chosen, 1)]
            self._tick()
        return near

    def anneal(self, tour: Array, cycle: Cycle, salt: int) -> Iterator[tuple[Array, int]]:
        """Anneals a tour that keeps the order and the windows, and yields the best after each
        launch.
        """
        runs, work, reheat, launches = cycle
        n = self._implied.n
        suits_gpu = n <= LARGEST_ON_GPU and self._penalties is None  # CUDA's kernel knows no days
        device = self._device.suited_to(runs) if suits_gpu else self._device.host
        kernel = self._kernel_on(device)
        launches = max(launches, math.ceil(work / _LONGEST_LAUNCH))
        if self._penalties is not None:
            launches = max(launches, min(self._parameters.day.levels, work // _TURN))
        recipe = recipe_for(self._implied, self._parameters, tour)
        penalties = self._penalties
        temperatures = np.geomspace(reheat * recipe.hottest, recipe.coldest, launches)
        if penalties is not None:
            temperatures = penalties.open(tour, temperatures, reheat)
        rows = np.zeros((runs, n + 1), np.uint16)
        rows[:, 0] = len(tour)
        rows[:, 1 : 1 + len(tour)] = tour
        kept = np.zeros(
            runs, np.dtype([("record", struct("Record")), ("best", np.uint16, n + 1)], align=True)
        )
        kept["record"]["units"] = NEVER
        tours = device.zeros(rows.shape, np.uint16)
        records = device.zeros(kept.nbytes, np.uint8)
        device.write(tours, rows)
        device.write(records, kept.view(np.uint8))
        allowances = np.minimum(
            temperatures[:, None] * _EXPONENTIAL, self._implied.model.forbidden / 2
        )
        kernel.set(tours=tours, records=records, record_bytes=kept.itemsize)
        kernel.set(allowances=device.upload(allowances.astype(np.int64)))
        turns = math.ceil(work / launches / _TURN)
        shares = recipe.shares * 1000 * work / launches / turns
        kernel.set(turns=turns, shares=device.upload(shares.astype(np.int32)))
        least = NEVER
        for level in range(launches):
            kernel.set(level=level, salt=(salt * 0x9E3779B1 + level * 0x85EBCA6B) % 2**32)
            if penalties is not None:
                prices, prize_values = penalties.prices(level, launches, kept["record"])
                kernel.set(prices=device.upload(prices), prize_values=device.upload(prize_values))
            kernel.run(runs, self._tick)
            kept = device.download(records).view(kept.dtype)
            record, row = kept[kept["record"]["units"].argmin()]
            if record["units"] < least:
                least = int(record["units"])
                tour = row[1 : 1 + row[0]].astype(np.intp)
            yield tour, least
        self.tours = [row[1 : 1 + row[0]].astype(np.intp) for row in device.download(tours)[:16]]
