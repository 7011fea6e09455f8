"""This module runs beam search (kernels/host/beam.cpp): good tours on tight rules, and proofs where
it is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._common.limits import bands
from ..._common.types import Array, Tick, never_stop
from ..._devices.native import host, struct
from ..._problem.units.quantities import FOR_EVER
from ..._problem.units.scaling import NEVER
from .propagation import Propagation, packed

_WORK_PER_CALL = 3_000_000
_DEAR = 1 << 46
_DAY = ("gaps", "limits", "duties", "carries", "lengths", "home")


class Sweep(NamedTuple):
    tour: Array | None
    """This tour, if there is one, is cheaper than what it was to beat."""
    bound: int
    """No tour has fewer reduced units than this."""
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
        tick: Tick = never_stop,
        day: dict[str, Array | None] | None = None,
    ) -> None:
        """`times` are the arcs' own, and the soonest by any way."""
        self.n = n = len(costs)
        groups = stops["group"]
        zones = zones or []
        in_zone = np.array([np.isin(np.arange(n), zone) for zone in zones], bool).reshape(-1, n)
        by_deadline = np.argsort(stops["latest"], kind="stable")
        urgent = (
            by_deadline[(required & (stops["latest"] < FOR_EVER))[by_deadline]]
            if times
            else by_deadline[:0]
        )
        arcs, soonest = map(np.ascontiguousarray, times) if times else (None, None)
        has_day = day is not None and day["limits"] is not None
        ranked = np.empty((n, n), np.uint16)
        for rows in bands(n):
            # The column in the low bits settles ties, and lets NumPy use its fastest sort.
            if (keys := np.where(costs[rows] == NEVER, _DEAR, costs[rows])).max() <= _DEAR:
                ranked[rows] = np.sort(keys << 16 | np.arange(n)).astype(np.uint16)
            else:
                ranked[rows] = costs[rows].argsort(kind="stable")
            tick()
        self._inputs = {
            "n": n,
            "firsts": int(stops["members"][0]) if stops["skip"][0] < 0 else n,
            "zone_count": len(zones),
            "urgent_count": len(urgent),
            "has_side_effects": bool(zones) or bool(before[~required].any()) or has_day,
            "has_choices": not required.all(),
            **(day or dict.fromkeys(_DAY)),
            "costs": np.ascontiguousarray(costs),
            "times": arcs,
            "soonest": soonest,
            "stops": stops,
            "ranked": ranked,
            "closes": packed(before.T | (groups[:, None] == groups)),
            "needs": packed(before.T & required),
            "zones": packed(in_zone),
            "urgent": urgent.astype(np.uint16),
        }

    @classmethod
    def of(cls, implied: Propagation, tick: Tick = never_stop) -> "Beam":
        timing = implied.timing
        times = None if timing is None else (timing.times, implied.soonest)
        stops = implied.stops(implied.reduced_skips)
        return cls(
            implied.reduced,
            stops,
            implied.before,
            implied.required,
            times,
            implied.model.zones,
            tick,
            implied.day_arrays() | {"home": implied.home},
        )

    def end_by(self, finish: int) -> None:
        """Limits later sweeps to the tours that end by a time."""
        inputs: dict[str, Any] = self._inputs
        stops = inputs["stops"]
        stops["latest"] = np.minimum(stops["latest"], finish - inputs["soonest"][:, 0])

    def sweep(self, width: int, to_beat: int, tick: Tick) -> Sweep:
        beam = host.new_beam(**self._inputs, width=width, to_beat=to_beat)
        while host.extend_beam(beam=beam, work=_WORK_PER_CALL):
            tick()
        tour = np.zeros(self.n, np.uint16)
        outcome = np.zeros(1, struct("BeamOutcome"))
        host.beam_outcome(beam=beam, tour=tour, outcome=outcome)
        length, cost, dropped, work = outcome.item()
        found = tour[:length].astype(np.intp) if length else None
        return Sweep(found, min(cost, dropped), dropped >= cost, work)
