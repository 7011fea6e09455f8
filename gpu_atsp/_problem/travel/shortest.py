"""This module finds the shortest paths through the whole network, for tours that may pass a stop
again.

Dijkstra's search runs on Johnson's potentials (1977), so that costs may be negative.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..._common.errors import InputError, NoTourError
from ..._common.exact import Exact, exact_sum, forbidden_among
from ..._common.limits import LARGEST_N, check_size
from ..._common.text import listed
from ..._common.types import Array, Tick, Units
from ..._devices.declarations import constant
from ..._devices.native import Handle, host
from ..costs.base import CostSource
from ..costs.graph import Graph
from ..instance import Instance, describe_stop
from ..units.quantities import in_one_unit
from ..units.scaling import NEVER, TOUR_LIMIT
from .straight import Travel

_ROWS_AT_ONCE = 2000


def usable_arcs(source: CostSource, missing: float | None) -> Graph:
    """Returns the arcs that are not forbidden, in the order of their tails."""
    if not isinstance(source, Graph):
        holes = forbidden_among(costs := source.matrix(), missing)
        usable = np.ones(costs.shape, bool) if holes is None else ~holes
        np.fill_diagonal(usable, False)
        tails, heads = (ends.astype(np.int32) for ends in np.nonzero(usable))
        return Graph(source.n, tails, heads, costs[usable])
    holes = forbidden_among(source.values, missing)
    kept = np.flatnonzero((source.tails != source.heads) & (True if holes is None else ~holes))
    return source.kept(kept[np.argsort(source.tails[kept], kind="stable")])


def paths_from(graph: Graph, costs: Units, sources: Array) -> Iterator[tuple[Units, Array]]:
    """Yields, for each source, the distances and the last arc of each path.

    No cost may be negative.
    """
    arcs = _as_arguments(graph, costs)
    for source in sources.tolist():
        distances = np.empty(graph.n, np.int64)
        via = np.empty(graph.n, np.int32)
        host.shortest_paths(**arcs, source=source, distances=distances, via=via)
        yield distances, via


def _cut_off(graph: Graph, stops: Array) -> tuple[str, Array] | None:
    """Returns the stops that are out of the others' reach, and which way, if there are any."""
    back = Graph(graph.n, graph.heads, graph.tails, graph.values).kept(graph.heads.argsort())
    free = np.zeros(len(graph.tails), np.int64)
    for arcs, ways in ((graph, ("into", "out of")), (back, ("out of", "into"))):
        is_reached = (next(paths_from(arcs, free, stops[:1]))[0][stops] != NEVER) | (
            stops == stops[0]
        )
        if not is_reached.all():
            are_few = 2 * is_reached.sum() < len(stops)
            return (ways[1], stops[is_reached]) if are_few else (ways[0], stops[~is_reached])
    return None


def _joins(graph: Graph, stops: Array) -> bool:
    return _cut_off(graph, stops) is None


def _as_arguments(graph: Graph, costs: Units) -> dict[str, object]:
    starts = np.searchsorted(graph.tails, np.arange(graph.n + 1)).astype(np.int64)
    return {"n": graph.n, "starts": starts, "heads": graph.heads.astype(np.int32), "costs": costs}


class ShortestPaths(Travel):
    """Among few stops, this holds a row of the network's size for each.

    Among many, it seeks each way as it is asked for.

    Paths are compared in units, which `amounts` share, and priced by their arcs.
    """

    def __init__(
        self,
        instance: Instance,
        stops: Array,
        missing: float | None,
        sign: int,
        amounts: Sequence[Exact],
        tick: Tick,
        on_round_trip: Array,
    ) -> None:
        """`on_round_trip` has the visits that must all reach each other."""
        super().__init__(instance, stops, missing)
        self._sign = sign
        self._graph = graph = usable_arcs(self.source, missing)

        def uses(threshold: float) -> int:
            cheap = graph.kept(np.flatnonzero(sign * graph.values.astype(float) < threshold))
            return 0 if _joins(cheap, stops) else graph.n

        (costs, stays, self.amount_units), self.scale = in_one_unit(
            [graph.values, self.stays], amounts, sign, graph.n, TOUR_LIMIT // graph.n, uses
        )
        self.denominator = self.scale.denominator
        self.scale = self.scale._replace(doubt=graph.n * self.scale.doubt)  # that of a whole path
        self.arc_units = costs
        self._stay_units = stays
        self._tick = tick
        self._potentials = self._find_potentials(instance, _as_arguments(graph, costs), tick)
        self._via: list[Array] = []
        if len(stops) > _ROWS_AT_ONCE and not self.is_simple:
            self._refuse_dead_ends(instance, stops[on_round_trip])
        if len(stops) <= _ROWS_AT_ONCE or not self.is_simple:
            self.find_all()

    def _refuse_dead_ends(self, instance: Instance, needed: Array) -> None:
        """Names them at once, where all the shortest paths would take long or not fit."""
        stops = needed if len(needed) else self.stops
        if (found := _cut_off(self._graph, stops)) is None:
            return
        way, apart = found
        names = listed([describe_stop(instance, stop) for stop in apart.tolist()])
        fault = f"there is no way {way} {'the group of ' if len(apart) > 1 else ''}{names}"
        if len(needed):
            raise NoTourError(f"no tour exists: {fault}", proved=True)
        if len(self.stops) > LARGEST_N:
            raise InputError(f"past {LARGEST_N:,} stops, all must reach each other, but {fault}")

    def find_all(self) -> Units:
        """Finds all the shortest paths now, and not when they are first needed.

        It ticks, and so may halt.
        """
        return self.units

    @cached_property
    def is_simple(self) -> bool:
        """Returns whether its stops differ and reach each other, on arcs of 0 or more."""
        differ = 1 < len(self.stops) == len(np.unique(self.stops))
        return differ and self.arc_units.min(initial=0) >= 0 and _joins(self._graph, self.stops)

    def network_with(self, costs: Units) -> dict[str, Any]:
        """Returns the arguments for a native space of its stops, with these costs on the arcs."""
        nodes = {"n": len(self.stops), "nodes": self.stops.astype(np.int32)}
        return _as_arguments(self._graph, costs) | nodes | {"node_count": self._graph.n}

    @cached_property
    def units(self) -> Units:
        """Returns the matrix between its visits."""
        check_size(len(self.stops))
        graph = self._graph
        potentials = self._potentials
        stays = self._stay_units
        costs = self.arc_units + potentials[graph.tails] - potentials[graph.heads]
        sources, self._row = np.unique(self.stops, return_inverse=True)
        lengths = np.empty((len(sources), len(sources)), np.int64)
        vias = []
        for row, (found, via) in enumerate(paths_from(graph, costs, sources)):
            vias.append(via)
            shift = potentials[sources] - potentials[sources[row]]
            lengths[row] = found[sources] + np.where(found[sources] == NEVER, 0, shift)
            self._tick()
        self._via = vias
        self._stays_put = stays <= lengths.diagonal()[self._row]
        """This says whether staying put is no dearer than the shortest way out and back."""
        lengths[self._row, self._row] = np.minimum(stays, lengths.diagonal()[self._row])
        units: Units = lengths[np.ix_(self._row, self._row)]
        np.fill_diagonal(units, 0)
        return units

    @cached_property
    def _seeker(self) -> tuple[dict[str, Any], Handle, Array]:
        # A search's keys have some finer bits, which the longest ways must leave room for.
        bits = max(0, int(self.arc_units.sum()).bit_length() + constant("FINE_BITS") - 62)
        arrays = self.network_with(self.arc_units >> bits)  # which the handle needs kept
        return arrays, host.new_network(**arrays), np.empty(self._graph.n, np.int32)

    def glance(self, tail: int, heads: Array) -> tuple[Array, Array]:
        return self._sign * self.units[tail, heads], self.units[tail, heads] != NEVER

    def allows(self, tails: Array, heads: Array) -> Array:
        if not self._via:  # which only a simple one can be without
            return np.ones(len(tails), bool)
        return np.asarray(self.units[tails, heads] != NEVER)

    def each(self, tails: Array, heads: Array) -> list[Exact]:
        paths = zip(tails, map(self._path, tails, heads), strict=True)
        return [
            exact_sum(self._graph.values[path] if path else self.stays[[tail]], self.denominator)
            for tail, path in paths
        ]

    def total(self, tails: Array, heads: Array) -> Exact:
        paths = list(map(self._path, tails, heads))
        stays = self.stays[tails[[not path for path in paths]]] if paths else self.stays[:0]
        arcs = self._graph.values[list(chain.from_iterable(paths))]
        return exact_sum(arcs, self.denominator) + exact_sum(stays, self.denominator)

    def passed(self, tails: Array, heads: Array) -> Array:
        paths = zip(heads, map(self._path, tails, heads), strict=True)
        parts = (self._graph.heads[path] if path else self.stops[[head]] for head, path in paths)
        return np.concatenate([self.stops[:0], *parts])

    def _path(self, tail: int, head: int) -> list[int]:
        """Returns a path's arcs, of which a stay has none."""
        if not self._via:
            _, network, arcs = self._seeker
            count = host.shortest_way(network=network, tail=int(tail), head=int(head), arcs=arcs)
            return list(arcs[:count].tolist())
        origin = self.stops[tail]
        stop = self.stops[head]
        via = self._via[self._row[tail]]
        path: list[int] = []
        while stop != origin or not (path or self._stays_put[tail]):
            path.append(int(via[stop]))
            stop = self._graph.tails[path[-1]]
        return path[::-1]

    def _find_potentials(self, instance: Instance, arcs: dict[str, object], tick: Tick) -> Units:
        """Returns potentials with which no cost is negative."""
        potentials = np.zeros(instance.n, np.int64)
        via = np.full(instance.n, -1, np.int32)
        while (stop := host.lower_potentials(**arcs, potentials=potentials, via=via)) >= 0:
            # A loop among the arcs by which the potentials fell is a negative cycle.
            seen: dict[int, None] = {}
            while via[stop] >= 0 and stop not in seen:
                seen[stop] = None
                stop = int(self._graph.tails[via[stop]])
            if stop in seen:
                cycle = list(seen)[list(seen).index(stop) :][::-1]
                names = listed([describe_stop(instance, each) for each in cycle])
                raise InputError(
                    f"with revisit, the negative cycle through {names} could be driven for ever "
                    "(where the total is maximised, any cycle of gain is one)"
                )
            tick()
        return potentials
