"""Turns the LP's solution into a population of tours."""

from collections.abc import Iterator
from random import Random

import numpy as np

from .._common.types import Array, Tick
from .._devices.native import host
from .assignment import patched_tour
from .held_karp import HeldKarp

_NOISE = 1 << 20
_AUCTION_STEP = _NOISE // 30
_BIDS_PER_VERTEX = 1000
_ARCS_PER_VERTEX = 6
_NEGLIGIBLE = 1 << 12  # in the LP's fixed-point units
# Tours take turns at these multiples of the noise: some stay close to the LP, some stray.
_VARIETY = (0.25, 0.5, 1, 2)


def rounded_tours(
    bound: HeldKarp, count: int, noise: float, seed: int, tick: Tick
) -> Iterator[Array]:
    """Yields tours, each of which is the best assignment under the LP's reduced costs plus noise,
    patched.

    The noise is a share of the typical reduced cost of an arc that the LP leaves out.
    """
    n = bound.lp.n
    bits = Random(seed)  # importing NumPy's generators outlasts a small solve
    cells, surcharges = _cheap_arcs(bound, bits, tick)
    starts = np.searchsorted(cells, np.arange(n + 1) * n).astype(np.int64)
    heads = (cells % n).astype(np.int32)
    dearer = surcharges[surcharges > _NEGLIGIBLE]
    spread = noise * np.median(dearer) if len(dearer) else _NEGLIGIBLE
    costs = [
        (np.minimum(surcharges / (spread * factor), 1000) * _NOISE).astype(np.int64)
        for factor in _VARIETY
    ]

    successors = np.empty(n, np.uint16)
    for member in range(count):
        tick()
        noisy = costs[member % len(costs)] + _below(_NOISE, bits, len(cells))
        unassigned = host.sparse_auction(
            n=n,
            starts=starts,
            heads=heads,
            costs=noisy,
            step=_AUCTION_STEP,
            bids=_BIDS_PER_VERTEX * n,
            successors=successors,
        )
        if not unassigned:
            yield patched_tour(
                bound.pricing.costs, successors, bound.pricing.assignment.head_prices, tick
            )


def _below(limit: int, bits: Random, count: int) -> Array:
    return np.asarray(np.frombuffer(bits.randbytes(4 * count), "<u4") % limit)


def _cheap_arcs(bound: HeldKarp, bits: Random, tick: Tick) -> tuple[Array, Array]:
    """Returns the LP's own arcs and each vertex's best, as sorted flat indices, and their reduced
    costs.
    """
    n = bound.lp.n
    lp_arcs = np.sort(bound.lp.tails.astype(np.int64) * n + bound.lp.heads)
    rank = min(_ARCS_PER_VERTEX, n - 1) - 1
    cells = []
    surcharges = []
    for rows, band in bound.pricing.surcharges(tick):
        # Ties abound, and each population should see other winners.
        shaken = band + _below(_NEGLIGIBLE, bits, band.size).reshape(band.shape)
        chosen = (shaken <= np.partition(shaken, rank, axis=1)[:, rank, None]).reshape(-1)
        first, stop = np.searchsorted(lp_arcs, (rows.start * n, rows.stop * n))
        chosen[lp_arcs[first:stop] - rows.start * n] = True
        cells.append(np.flatnonzero(chosen) + rows.start * n)
        surcharges.append(band.reshape(-1)[chosen])
    return np.concatenate(cells), np.concatenate(surcharges)
