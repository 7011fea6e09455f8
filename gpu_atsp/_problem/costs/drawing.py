"""This module holds a drawing: strokes in layers, and the pen's travel between them.

A route through one is an order of its strokes, with the node at which each is entered.
"""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Array
from ..._devices.native import host

MOST_CONTOURS = 100_000
"""Only among so many closed contours is it worked out what lies within each."""
# A loop offers an entry about so many times for each distance between neighbouring strokes.
_ENTRIES_PER_SPACING = 8
_ENTRIES_IN_ALL = 20_000
_FEWEST_ENTRIES = 4
_USUAL_MOST_ENTRIES = 64
_MOST_ENTRIES = 720
_NESTING_WORK = 2_000_000
_LARGEST_COORDINATE = 1e12


class Form(IntEnum):
    OPEN = 0
    LOOP = 1
    """Its first point is not repeated at the end. A dot or a hole is a loop of one point."""
    ELLIPSE = 2
    """It has four points, a quarter of a turn apart, and may be entered anywhere."""


class Lines(NamedTuple):
    points: Array
    firsts: Array
    """This has the index of each line's first point, and then the number of points."""


class PenRoute(NamedTuple):
    order: Array
    entries: Array


@dataclass(frozen=True, eq=False)
class Drawing:
    nodes: Array
    """The pen may come down here: at an open stroke's two ends, or at a loop's entries."""
    firsts: Array
    is_loop: Array
    phases: Array
    """This says for each node how far along its stroke's points it lies, from 0 to 1."""
    layer_of: Array
    layers: list[str]
    may_reverse: bool
    home: tuple[float, float] | None = None
    nested: Array = field(default_factory=lambda: np.empty((0, 2), np.int32))
    """In each of these pairs, the first stroke lies within the second, and comes before it."""
    bundle_of: Array | None = None
    """Strokes that have the same number here come in one run."""
    are_holes: bool = False
    keeps_layers: bool = True
    """Without this it is solved as ordinary points, and only names their layers."""
    document: Any = None
    """This is the file that it came from, which is not pickled."""

    @property
    def count(self) -> int:
        return len(self.is_loop)

    def as_written(self) -> PenRoute:
        return PenRoute(np.arange(self.count, dtype=np.int32), self.firsts[:-1].copy())

    def ends(self, route: PenRoute) -> tuple[Array, Array]:
        """Returns where the pen comes down and where it lifts, for each stroke of a route."""
        order, entries = route
        exits = np.where(self.is_loop[order], entries, 2 * self.firsts[order] + 1 - entries)
        return self.nodes[entries], self.nodes[exits]

    def is_reversed(self, route: PenRoute) -> Array:
        return np.asarray(~self.is_loop[route.order] & (route.entries > self.firsts[route.order]))

    def legs(self, route: PenRoute) -> Array:
        """Returns the pen's travel to each stroke. The first leg is from home, if there is one."""
        downs, ups = self.ends(route)
        return np.asarray(np.hypot(*(downs - np.vstack((self.home or downs[0], ups[:-1]))).T))

    def travel(self, route: PenRoute) -> float:
        return math.fsum(self.legs(route).tolist())

    def native(self) -> dict[str, Any]:
        """Returns the arguments that describe it to kernels/drawing."""
        home = None if self.home is None else np.array(self.home, float)
        arrays = {"nodes": self.nodes, "firsts": self.firsts, "home": home}
        return arrays | {"is_loop": self.is_loop.view(np.uint8), "may_reverse": self.may_reverse}

    def with_best_entries(self, route: PenRoute, may_turn: bool = True) -> PenRoute:
        order, entries = (each.astype(np.int32) for each in route)
        arguments = self.native() | {"may_reverse": self.may_reverse and may_turn}
        host.choose_entries(**arguments, count=len(order), order=order, entries=entries)
        return PenRoute(order, entries)

    def tour_of(self, route: PenRoute) -> Array:
        """Of m strokes, stop m + i is stroke i drawn backwards."""
        return np.asarray(route.order + self.count * self.is_reversed(route))

    def route_of(self, tour: Any) -> PenRoute:
        """Returns a tour with the best entries for its loops."""
        turned, order = np.divmod(np.asarray(tour, np.int32), self.count)
        entries = self.firsts[order] + (turned & ~self.is_loop[order])
        return self.with_best_entries(PenRoute(order, entries), may_turn=False)

    def fault(self, order: Array) -> str | None:
        """Says what is wrong with an order of the strokes, or returns None if it is allowed."""
        noun, layer = ("hole", "tool") if self.are_holes else ("stroke", "layer")
        counts = np.bincount(order, minlength=self.count)
        for stroke in np.flatnonzero(counts != 1)[:1].tolist():
            return f"it has {noun} {stroke} {counts[stroke]} times"
        for place in np.flatnonzero(np.diff(self.layer_of[order]) < 0)[:1].tolist():
            return f"it goes back to the {layer} {self.layers[self.layer_of[order[place + 1]]]!r}"
        inner, outer = order.argsort()[self.nested].T
        for first, second in self.nested[inner > outer][:1].tolist():
            return f"it cuts {second} before {first}, which lies within that"
        return None

    def part(self, strokes: Array, home: tuple[float, float] | None) -> "Drawing":
        """Returns some strokes, which rise and are all of one layer, as a drawing of their own."""
        nodes, firsts = some_lines(Lines(self.nodes, self.firsts), strokes)
        is_among = self.layer_of[self.nested[:, 0]] == self.layer_of[strokes[0]]
        nested = np.searchsorted(strokes, self.nested[is_among]).astype(np.int32)
        own: dict[str, Any] = {"is_loop": self.is_loop[strokes], "layer_of": self.layer_of[strokes]}
        return replace(self, nodes=nodes, firsts=firsts, home=home, nested=nested, **own)


def _counted_off(counts: Array) -> tuple[Array, Array, Array]:
    """Returns the firsts of runs of these lengths, and each item's run and place in it."""
    firsts = np.append(0, counts.cumsum()).astype(np.int32)
    runs = np.repeat(np.arange(len(counts)), counts)
    return firsts, runs, np.arange(len(runs)) - firsts[runs]


def some_lines(lines: Lines, chosen: Array) -> Lines:
    firsts, runs, places = _counted_off(lines.firsts[chosen + 1] - lines.firsts[chosen])
    return Lines(lines.points[lines.firsts[chosen][runs] + places], firsts)


def extents(lines: Lines) -> tuple[Array, Array]:
    """Returns the lowest and the highest corner of each line's box."""
    starts = lines.firsts[:-1]
    return np.minimum.reduceat(lines.points, starts), np.maximum.reduceat(lines.points, starts)


def on_ellipses(quarters: Array, phases: Array) -> Array:
    """Returns a point on each ellipse, of which `quarters` has the four points."""
    centres = (quarters[:, 0] + quarters[:, 2]) / 2
    angles = 2 * np.pi * phases[:, None]
    # Rounding keeps a platform's own sines from changing the route.
    along, across = np.cos(angles).round(12), np.sin(angles).round(12)
    return np.asarray(
        centres + along * (quarters[:, 0] - centres) + across * (quarters[:, 1] - centres)
    )


def make_drawing(lines: Lines, forms: Array, **fields: Any) -> Drawing:
    """Chooses the nodes. A loop gets as many as can matter beside its neighbours' distance."""
    if not (abs(lines.points) < _LARGEST_COORDINATE).all():
        raise InputError("a coordinate is too large, or no number")
    sizes = np.diff(lines.firsts)
    lows, highs = extents(lines)
    spacing = max(float(np.ptp(lines.points, axis=0).max()), 1e-9) / math.sqrt(len(sizes))
    wanted = 2 * (highs - lows).sum(axis=1) / spacing * _ENTRIES_PER_SPACING
    plenty = min(_MOST_ENTRIES, _ENTRIES_IN_ALL // max(1, (forms != Form.OPEN).sum()))
    wanted = np.maximum(plenty, wanted.clip(_FEWEST_ENTRIES, _USUAL_MOST_ENTRIES)) // 4 * 4
    counts = np.choose(forms, (2, np.minimum(sizes, wanted), wanted)).astype(np.int64)

    firsts, strokes, places = _counted_off(counts)
    form = forms[strokes]
    last = sizes[strokes] - 1
    steps = np.where(form == Form.OPEN, places * last, places * (last + 1) // counts[strokes])
    nodes = lines.points[lines.firsts[strokes] + steps]
    phases = steps / (last + 1)
    is_round = form == Form.ELLIPSE
    phases[is_round] = places[is_round] / counts[strokes[is_round]]
    quarters = lines.points[lines.firsts[strokes[is_round], None] + np.arange(4)]
    nodes[is_round] = on_ellipses(quarters, phases[is_round])
    return Drawing(nodes, firsts, forms != Form.OPEN, phases, **fields)


def nested_pairs(outlines: Lines, is_loop: Array) -> Array:
    """Returns pairs of a stroke and a contour around it, from the smallest stroke on."""
    arrays = {"points": outlines.points, "firsts": outlines.firsts.astype(np.int64)}
    arrays["is_loop"] = is_loop.view(np.uint8)
    nesting = host.new_nesting(count=len(is_loop), **arrays)
    rank = 0
    while rank < len(is_loop):  # in slices, between which Ctrl-C is heard
        rank = host.find_nesting(nesting=nesting, rank=rank, work=_NESTING_WORK)
    pairs = np.empty((host.nested_pairs(nesting=nesting, pairs=None), 2), np.int32)
    host.nested_pairs(nesting=nesting, pairs=pairs)
    return pairs


def with_inside_first(drawing: Drawing, outlines: Lines) -> tuple[Drawing, list[str]]:
    """Returns the drawing with what lies within what, and a warning if layers forbid that."""
    if (contours := int(drawing.is_loop.sum())) > MOST_CONTOURS:
        most = f"{MOST_CONTOURS:,} closed contours"
        raise InputError(f"--inside-first goes up to {most}, and there are {contours:,}")
    nested = nested_pairs(outlines, drawing.is_loop)
    inner, outer = drawing.layer_of[nested].T
    notes = []
    if late := int((inner > outer).sum()):
        notes.append(
            f"the layers keep their order, so {late:,} of the strokes are cut after a contour "
            "around them that is in an earlier layer"
        )
    if (inner != outer).any():  # a contour of another layer may stand between two of the same
        found = []
        for strokes in by_layer(drawing):
            own = nested_pairs(some_lines(outlines, strokes), drawing.is_loop[strokes])
            found.append(strokes[own])
        nested = np.concatenate(found).astype(np.int32)
    return replace(drawing, nested=nested), notes


def by_layer(drawing: Drawing) -> list[Array]:
    """Returns each layer's strokes."""
    strokes = drawing.layer_of.argsort(kind="stable")
    return np.split(strokes, 1 + np.flatnonzero(np.diff(drawing.layer_of[strokes])))
