"""Shortest paths through the whole network, for tours that may pass a stop again."""

import numpy as np

from .._common.sparse import SparseCosts
from .._common.text import listed
from .._common.types import Array, Tick, Units
from .._devices.native import address, library
from .._errors import InputError
from .._instance import Instance, describe_stop, sparse_costs
from .._problem.arcs import forbidden_among
from .task import Asked, make_task

UNREACHED = np.iinfo(np.int64).max


def usable_arcs(instance: Instance, missing: float | None) -> SparseCosts:
    """In the order of their tails."""
    if (arcs := sparse_costs(instance)) is None:
        holes = forbidden_among(instance.costs, missing)
        usable = np.ones(instance.costs.shape, bool) if holes is None else ~holes
        np.fill_diagonal(usable, False)
        tails, heads = (ends.astype(np.int32) for ends in np.nonzero(usable))
        return SparseCosts(instance.n, tails, heads, instance.costs[usable])
    holes = forbidden_among(arcs.values, missing)
    kept = np.flatnonzero((arcs.tails != arcs.heads) & (True if holes is None else ~holes))
    kept = kept[np.argsort(arcs.tails[kept], kind="stable")]
    return SparseCosts(arcs.n, arcs.tails[kept], arcs.heads[kept], arcs.values[kept])


class Paths:
    """From each of `sources`. It holds a row of the network's size for each, and no matrix."""

    def __init__(
        self, instance: Instance, arcs: SparseCosts, units: Units, sources: Array, tick: Tick
    ) -> None:
        self._arcs, n = arcs, arcs.n
        starts = np.searchsorted(arcs.tails, np.arange(n + 1)).astype(np.int64)
        heads, costs = arcs.heads.astype(np.int32), units.copy()
        self._pointers = np.array([address(each) for each in (starts, heads, costs)], np.int64)
        potentials = np.zeros(n, np.int64)
        if (costs < 0).any():
            self._find_potentials(instance, potentials, tick)
            costs += potentials[arcs.tails] - potentials[heads]

        self._via = np.zeros((len(sources), n), np.int32)
        self._rows = {stop: row for row, stop in enumerate(sources.tolist())}
        self.lengths = np.empty((len(sources), len(sources)), np.int64)
        """Between the sources; on the diagonal, of the shortest way out and back."""
        found = np.empty(n, np.int64)
        for stop, row in self._rows.items():
            library().shortest_paths(
                n, address(self._pointers), stop, address(found), address(self._via[row])
            )
            shift = potentials[sources] - potentials[stop]
            self.lengths[row] = found[sources] + np.where(found[sources] == UNREACHED, 0, shift)
            tick()

    def arcs_between(self, tail: int, head: int) -> list[int]:
        via, path = self._via[self._rows[tail]], list[int]()
        while not path or head != tail:
            path.append(int(via[head]))
            head = int(self._arcs.tails[path[-1]])
        return path[::-1]

    def _find_potentials(self, instance: Instance, potentials: Units, tick: Tick) -> None:
        """Johnson's, with which no cost is negative."""
        n, via = self._arcs.n, np.full(self._arcs.n, -1, np.int32)
        state = address(self._pointers), address(potentials), address(via)
        while (stop := library().lower_potentials(n, *state)) >= 0:
            # A loop among the arcs by which the potentials fell is a negative cycle.
            seen: dict[int, None] = {}
            while via[stop] >= 0 and stop not in seen:
                seen[stop], stop = None, int(self._arcs.tails[via[stop]])
            if stop in seen:
                cycle = list(seen)[list(seen).index(stop) :][::-1]
                names = listed([describe_stop(instance, each) for each in cycle])
                raise InputError(
                    f"with revisit, the negative cycle through {names} could be driven for ever "
                    "(where the total is maximised, any cycle of gain is one)"
                )
            tick()


def revisits_would_help(instance: Instance, asked: Asked) -> bool:
    """Whether arcs are lacking between the stops, and the network leads on between them."""
    task, arcs = make_task(instance, asked), usable_arcs(instance, asked.missing)
    stops = np.unique(task.visits.stops[[v not in task.optional for v in range(len(task.visits))]])
    among = np.isin(arcs.tails, stops) & np.isin(arcs.heads, stops)
    if task.is_ordered or among.sum() == len(stops) * (len(stops) - 1):
        return False
    # A glance at some of them will do.
    stops = stops[:: 1 + len(stops) * len(arcs.tails) // 50_000_000]
    zeros = np.zeros(len(arcs.tails), np.int64)
    leads = Paths(instance, arcs, zeros, stops, lambda: None).lengths != UNREACHED
    np.fill_diagonal(leads, True)
    if task.closed:
        return bool(leads.all())
    start, end = (
        stops == (-1 if v is None else task.visits.stops[v]) for v in (task.start, task.end)
    )
    return bool((leads | leads.T).all() and leads[start].all() and leads[:, end].all())
