"""This module computes Held and Karp's bound with no matrix: an ascent on near arcs, certified over
all of them.
"""

from time import perf_counter

import numpy as np

from ..._common.types import Array, Tick
from ..._devices.declarations import constant
from ..._devices.native import Handle, host
from ..._model.control.certificate import Certificate
from ..._model.spaces import FAR
from ..._model.spatial import SpatialModel
from .parameters import RegionParameters

_FINE = 1 << constant("FINE_BITS")
_VERTICES_PER_SLICE = 100_000
# Taken off the arc between a stroke's two ends, so that every arborescence has it.
_REBATE = 2 * FAR


def raise_bound(
    model: SpatialModel,
    parameters: RegionParameters,
    tour: Array,
    certificate: Certificate,
    seconds: float,
    tick: Tick,
) -> None:
    """It ends after so many seconds, or after its iterations if they come first."""
    began = perf_counter()
    model = model.twin()
    ascent = _ascent_on_near_arcs(model, parameters.ascent_arcs, tour, tick)
    rebates = 0 if model.mates is None else _REBATE * model.stops // 2
    affordable = np.inf if seconds < np.inf else parameters.ascent_work / model.size
    most = np.clip(affordable, *parameters.ascent_iterations)
    (first, last) = parameters.ascent_steps
    count = min(max(1, _VERTICES_PER_SLICE // model.size), 5)
    iterations = 0
    progress = 0.0
    certifying = 0.0
    certified = -1.0
    spent = 0.0
    for due in parameters.certify_at:
        while progress < due:
            tick()
            host.ascend(
                ascent=ascent, iterations=count, step=float(first * (last / first) ** progress)
            )
            iterations += count
            progress = max(iterations / most, (perf_counter() - began + certifying) / seconds)
        if certified >= due or (
            due < 1 and spent + certifying > parameters.certifying_share * seconds * due and spent
        ):
            continue
        tick()
        started = perf_counter()
        certified = progress
        fine = host.certify_ascent(ascent=ascent, space=model.space.handle)
        tick()
        certificate.raise_bound(max(0, -(-fine // _FINE) + rebates))
        certifying = perf_counter() - started
        spent += certifying


def _ascent_on_near_arcs(model: SpatialModel, wanted: int, tour: Array, tick: Tick) -> Handle:
    """Returns an ascent on the nearest arcs and the tour's, so that every set has a way out, and on
    all that the space lacks.
    """
    space = model.space
    stops = np.arange(model.stops, dtype=np.int32)
    closing = model.closing
    near, lengths = space.nearest(stops, stops, wanted, tick)
    lengths[near == stops[:, None]] = 0
    # A path's end has to be priced above the longest arc that it might stand in for.
    longest = [] if model.closed else [model.lengths(tour, np.roll(tour, -1)).max() / 4]
    spacing = np.append(lengths.max(axis=1), longest).astype(float)
    spacing += spacing.mean() / 8 + 1 / 8
    ascent: Handle = host.new_ascent(n=model.size, root=0 if model.closed else closing)
    host.scale_ascent(ascent=ascent, moves=_FINE * spacing / wanted)

    def add(tails: Array, heads: Array, costs: Array) -> None:
        tails, heads, costs = (each.astype(np.int64) for each in (tails, heads, _FINE * costs))
        host.add_ascent_arcs(ascent=ascent, count=len(tails), tails=tails, heads=heads, costs=costs)

    is_real = near != stops[:, None]
    add(np.nonzero(is_real)[0], near[is_real], lengths[is_real])
    for shift in (-1, 1) if model.two_way else (-1,):
        tails = tour
        heads = np.roll(tour, shift)
        is_new = (tails != closing) & (heads != closing)
        is_new[is_new] = (near[tails[is_new]] != heads[is_new, None]).all(axis=1)
        add(tails[is_new], heads[is_new], space.lengths(tails[is_new], heads[is_new]))
    if model.mates is not None:
        add(stops, model.mates, np.full(len(stops), -_REBATE))
    if not model.closed:
        firsts, lasts = (
            stops if end is None else stops[[end]] for end in (model.first, model.last)
        )
        add(np.full_like(firsts, closing), firsts, np.zeros(len(firsts), np.int64))
        add(lasts, np.full_like(lasts, closing), np.zeros(len(lasts), np.int64))
    return ascent
