"""Beam search (kernels/host/beam.cpp): good routes on tight rules, and proofs where it is exact."""

from typing import NamedTuple

import numpy as np

from .._common.types import Array, Tick
from .._devices.native import address, library
from .network import Network, packed
from .timing import FOR_EVER

_WORK_PER_CALL = 3_000_000


class Sweep(NamedTuple):
    route: Array | None
    """Cheaper than what it was to beat."""
    bound: int
    """In reduced units: no route is cheaper."""
    exact: bool
    work: int


class Beam:
    def __init__(
        self,
        costs: Array,
        stops: Array,
        before: Array,
        required: Array,
        times: tuple[Array, Array] | None = None,
        zones: list[list[int]] | None = None,
    ) -> None:
        """`times` are the arcs' own, and the soonest by any way."""
        self.n = n = len(costs)
        groups, zones = stops["group"], zones or []
        in_zone = np.array([np.isin(np.arange(n), zone) for zone in zones], bool).reshape(-1, n)
        by_deadline = np.argsort(stops["latest"], kind="stable")
        urgent = (
            by_deadline[(required & (stops["latest"] < FOR_EVER))[by_deadline]]
            if times
            else by_deadline[:0]
        )
        self._arrays = [
            np.ascontiguousarray(costs),
            *(map(np.ascontiguousarray, times) if times else (None, None)),
            stops,
            costs.argsort(axis=1, kind="stable").astype(np.uint16),
            packed(before.T | (groups[:, None] == groups)),
            packed(before.T & required),
            packed(in_zone),
            urgent.astype(np.uint16),
        ]
        firsts = stops["members"][0] if stops["skip"][0] < 0 else n
        has_side_effects = bool(zones) or bool(before[~required].any())
        sizes = [n, -(-n // 64), firsts, len(zones), len(urgent), has_side_effects]
        pointers = [0 if each is None else each.ctypes.data for each in self._arrays]
        self._inputs = np.array(sizes + pointers, np.int64)

    @classmethod
    def of(cls, network: Network) -> "Beam":
        timing = network.timing
        times = None if timing is None else (timing.times, timing.soonest)
        stops = network.stops(network.reduced_skips)
        return cls(
            network.reduced, stops, network.before, network.required, times, network.model.zones
        )

    def sweep(self, width: int, to_beat: int, tick: Tick) -> Sweep:
        native = library()
        handle = native.new_beam(address(self._inputs), width, to_beat)
        route, figures = np.zeros(self.n, np.uint16), np.zeros(3, np.int64)
        try:
            while native.extend_beam(handle, _WORK_PER_CALL):
                tick()
            length = native.beam_outcome(handle, address(route), address(figures))
        finally:
            native.delete_beam(handle)
        cost, dropped, work = figures.tolist()
        found = route[:length].astype(np.intp) if length else None
        return Sweep(found, min(cost, dropped), dropped >= cost, work)
