"""This module takes a last look at a matrix that was read: its direction, its missing half, and
what seems amiss.
"""

import re

import numpy as np

from ..._common.errors import InputError
from ..._common.limits import bands
from ..._common.notes import has_note, note, without
from ..._common.text import counted, number
from ..._common.types import Array
from ..._problem.costs.graph import Graph
from ..._problem.costs.points import Points
from ..._problem.instance import Instance, amended, describe_stop, source_of
from .numbers import narrowed
from .options import ReadOptions
from .units import unit_in

# A smaller matrix has a half of holes or zeros too easily by chance.
_SMALLEST_TRIANGLE = 4
# Patterns are looked for among so many stops.
_GLANCE = 500
_MORE_IS_BETTER = r"similarit|affinit|correlation|compatibilit|\bscores?\b|profit|benefit|reward"
_SCORES = note(
    "maximize",
    "the table seems to hold similarities or scores, and the lowest total is sought; "
    "use --maximize for the highest",
)


def titled(instance: Instance, title: str, *facts: str) -> Instance:
    """Notes what a title says of the costs.

    What a file calls its numbers may give their unit, or show that more is better.
    """
    are_scores = re.search(_MORE_IS_BETTER, title.replace("_", " "), re.I) and instance.n > 2
    notes = [_SCORES] if are_scores and not has_note(instance.warnings, "maximize") else []
    return amended(instance, *facts, warnings=notes, unit=instance.unit or unit_in(title))


def reviewed(instance: Instance, options: ReadOptions, can_ask: bool = True) -> Instance:
    """Looks the costs over for signs that they were misread.

    `can_ask` is false for an object in memory, which has no flags to settle a doubt.
    """
    is_computed = instance.roads is not None or isinstance(source_of(instance), Points)
    if instance.path is not None or is_computed:  # no 0 or -1 is a mark
        return instance
    marker = None if isinstance(options.missing, str) else options.missing
    if options.transpose:
        instance = transposed(instance)
    if options.symmetric is not False:
        instance = _mirrored(instance, marker, bool(options.symmetric), can_ask)
    return amended(instance, warnings=_suspicions(instance))


def transposed(instance: Instance) -> Instance:
    if not isinstance(arcs := source_of(instance), Graph):
        return amended(instance, "transposed", costs=instance.costs.T)
    return amended(instance, "transposed", costs=Graph(arcs.n, arcs.heads, arcs.tails, arcs.values))


def is_symmetric(costs: Array) -> bool:
    return all(
        np.array_equal(costs[rows], costs[:, rows].T, equal_nan=True) for rows in bands(len(costs))
    )


def _holes(values: Array, marker: float | None) -> Array:
    return np.asarray(~np.isfinite(values) | (values == marker))


def _mirrored(instance: Instance, marker: float | None, asked: bool, can_ask: bool) -> Instance:
    """Fills each hole from the opposite arc: where that was asked for, or a whole half is empty."""
    if isinstance(arcs := source_of(instance), Graph):
        if not asked:
            return instance
        pairs = arcs.tails.astype(np.int64) * arcs.n + arcs.heads
        reverses = arcs.heads.astype(np.int64) * arcs.n + arcs.tails
        real = ~_holes(arcs.values, marker)
        lacking = real & ~np.isin(reverses, pairs[real])
        tails, heads = np.divmod(np.append(pairs[real], reverses[lacking]), arcs.n)
        values = np.append(arcs.values[real], arcs.values[lacking])
        return _filled(instance, Graph(arcs.n, tails, heads, values), [])
    costs = instance.costs
    if not asked and (len(costs) < _SMALLEST_TRIANGLE or not _may_lack_a_half(costs, marker)):
        return instance
    off_diagonal = ~np.eye(len(costs), dtype=bool)
    holes = _holes(costs, marker) & off_diagonal
    notes = []
    if (filler := _filler(costs, holes)) is not None:
        if not asked and not can_ask:
            told = f"one half of the matrix is all {number(filler[0])}, which is read as real costs"
            return amended(instance, warnings=[told])
        if not asked:
            raise InputError(
                f"one half of the matrix is all {number(filler[0])}: use --symmetric to mirror the "
                "other triangle, or --no-symmetric if those are real costs"
            )
        holes = filler[1]
    elif not asked:
        one_of_each = (holes != holes.T)[off_diagonal].all()
        # One arc a pair, all running the same way through the stops: no tour could exist.
        if not one_of_each or len(set(holes.sum(axis=1).tolist())) < len(costs):
            return instance
        notes = ["only a triangle is filled, so it was mirrored (--no-symmetric keeps it one-way)"]
    mirrored = np.where(holes, costs.T, costs)
    if asked and (unequal := (mirrored != mirrored.T) & ~_holes(mirrored, marker)).any():
        tail, head = (describe_stop(instance, int(stop)) for stop in np.argwhere(unequal)[0])
        notes = [f"--symmetric kept both costs where two are given, as from {tail} to {head}"]
    return _filled(instance, narrowed(mirrored), notes)


def _filled(instance: Instance, costs: Array | Graph, notes: list[str]) -> Instance:
    still_true = without(instance.warnings, "unlisted arcs")
    mirrored = amended(instance, "mirrored", costs=costs)
    vars(mirrored)["warnings"] = (*still_true, *notes)
    return mirrored


def _may_lack_a_half(costs: Array, marker: float | None) -> bool:
    """Takes a quick look at the first stop's arcs, which spares most matrices the full test."""
    ways = np.stack((costs[0, 1:], costs[1:, 0]))
    return bool((_holes(ways, marker) | (ways <= 0)).any(axis=0).all())


def _filler(costs: Array, holes: Array) -> tuple[float, Array] | None:
    """Returns the 0 or -1 that fills one half while the other has real costs, and that half."""
    upper = ~np.tri(len(costs), dtype=bool)
    for half in (upper, upper.T):
        values = costs[half]
        if len(values) and values[0] in (0, -1) and (values == values[0]).all():
            if not holes[half].any() and (costs[half.T] > 0).mean() > 0.75:
                return values[0].item(), half
    return None


def _suspicions(instance: Instance) -> list[str]:
    graph = source if isinstance(source := source_of(instance), Graph) else None
    notes: list[str] = []
    if count := _minus_ones(instance.costs if graph is None else graph.values[None], graph is None):
        told = (
            f"-1 is read as a real cost on {counted(count, 'arc')}, though all others are positive"
        )
        notes.append(
            note("missing -1", f"{told}; if it means that there is no arc, use --missing -1")
        )
    if graph is None and instance.n > 2:
        corner = instance.costs[:_GLANCE, :_GLANCE]
        if _zeros_stand_out(corner):
            told = "many arcs cost 0 and are free to take; if 0 means that there is no arc"
            notes.append(note("missing 0", f"{told}, as in an adjacency matrix, use --missing 0"))
        if _like_similarities(corner) and not has_note(instance.warnings, "maximize"):
            notes.append(_SCORES)
    return notes


def _minus_ones(costs: Array, square: bool) -> int:
    """Returns how many costs are -1, if no other is negative and some are positive."""
    count = 0
    positive = False
    for rows in bands(len(costs), 1 << 20) if square else [slice(0, 1)]:
        band = costs[rows]
        positive = positive or bool((band > 0).any())
        if (below := band < 0).any():
            if square:
                below[np.arange(len(band)), np.arange(rows.start, rows.stop)] = False
            if (band[below] != -1).any():
                return 0
            count += int(below.sum())
    return count if positive else 0


def _zeros_stand_out(costs: Array) -> bool:
    """Returns whether zeros look like a marker.

    They do not where they join stops at one address, or lead to or from a free depot.
    """
    is_diagonal = np.eye(len(costs), dtype=bool)
    zeros = (costs == 0) | is_diagonal
    ordinary = np.flatnonzero(~zeros.all(axis=0) & ~zeros.all(axis=1))
    among = np.ix_(ordinary, ordinary)
    costs = costs[among]
    zeros = zeros[among]
    is_diagonal = is_diagonal[among]
    count = int((zeros & ~is_diagonal).sum())
    if count < max(3, 0.05 * zeros.size) or (costs < 0).any():
        return False
    at_one_address = (zeros == zeros[zeros.argmax(axis=1)]).all()
    if at_one_address:
        return False
    commonest = np.unique(costs[~zeros], return_counts=True)[1].max(initial=0)
    return bool(count > min(1.5 * commonest, 0.3 * zeros.size))


def _like_similarities(costs: Array) -> bool:
    """Ones down the diagonal, and fractions elsewhere."""
    if costs.dtype.kind != "f" or not np.allclose(costs.diagonal(), 1):
        return False
    return bool((abs(costs[np.isfinite(costs)]) <= 1 + 1e-6).all() and (abs(costs) < 1).any())
