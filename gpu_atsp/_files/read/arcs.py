"""This module makes an instance of listed arcs, with their wildcards, spellings of one name, and
arcs given twice.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..._common.errors import InputError
from ..._common.limits import check_size
from ..._common.notes import note
from ..._common.text import counted, folded
from ..._common.types import Array
from ..._problem.costs.graph import Graph
from ..._problem.instance import Instance
from .numbers import Numbers

Arc = tuple[int, str, str, float]
"""An arc has its place in the file, its tail, its head and its cost."""

_WILDCARDS = {"*", "", "any", "(any)", "<any>", "all", "default", "other", "others"}
# Up to here the matrix is small enough to make at once.
_ALWAYS_DENSE = 1000


class GraphKind(NamedTuple):
    """This is what a graph's file says beside its arcs."""

    stops: Iterable[str] = ()
    directed: bool = True
    parallel: bool = False
    """This says whether a pair may have several arcs, of which a tour takes the cheapest."""
    ordered: bool = False
    """This says whether the stops keep their order even if they are numbers."""


class ClashError(InputError):
    def __init__(self, message: str, places: tuple[int, int]) -> None:
        super().__init__(message)
        self.places = places


def from_arcs(
    arcs: Iterable[Arc], place: Callable[[int], str], graph: GraphKind | None = None
) -> Instance:
    """Makes an instance of arcs.

    Stops keep their order of first appearance, unless all are numbers.
    """
    listing = _Listing(arcs, place, graph or GraphKind())
    if graph is None:
        listing.merge_spellings()
        listing.expand_wildcards()
    elif not graph.directed:
        listing.add_reverses()
    return listing.instance(graph)


class _Listing:
    def __init__(self, arcs: Iterable[Arc], place: Callable[[int], str], graph: GraphKind) -> None:
        stops = {stop: i for i, stop in enumerate(dict.fromkeys(graph.stops))}
        ends = array("i")
        places = array("q")
        costs = []
        for where, tail, head, cost in arcs:
            ends.extend((stops.setdefault(tail, len(stops)), stops.setdefault(head, len(stops))))
            places.append(where)
            costs.append(cost)
        if not stops:
            raise InputError("the list has no arcs")
        numbers = Numbers((len(costs),))
        numbers.store(slice(None), costs or np.zeros(0, int))
        self._labels = list(stops)
        self._place = place
        self._warnings = numbers.warnings
        self._tails, self._heads = np.array(ends, np.int64).reshape(-1, 2).T
        self._values = numbers.values
        self._places = np.array(places)

    def merge_spellings(self) -> None:
        """Merges names that differ only in spelling, but only where the list makes no sense
        otherwise, since "a" and "A" may well be two stops.
        """
        by_name = defaultdict(list)
        for stop, label in enumerate(self._labels):
            by_name[folded(label)].append(stop)
        alike = [stops for stops in by_name.values() if len(stops) > 1]
        if not alike:
            return
        onto = np.arange(n := len(self._labels))
        for stops in alike:
            onto[stops] = stops[0]
        tails = onto[self._tails]
        heads = onto[self._heads]
        real = self._tails != self._heads
        if (real & (tails == heads) & (self._values > 0)).any():
            return
        passable = np.intersect1d(self._tails[real], self._heads[real])
        stranded = not np.isin(np.concatenate(alike), passable).all()
        pairs = len(np.unique((tails * n + heads)[tails != heads]))
        if stranded or pairs == len(by_name) * (len(by_name) - 1) == real.sum():
            first, second = (self._labels[stop] for stop in alike[0][:2])
            self._warnings.append(
                f"names that differ only in case or spaces, such as {first!r} and {second!r}, "
                "were taken as one stop"
            )
            self._tails = tails
            self._heads = heads
            self._keep_stops([stops[0] for stops in by_name.values()])

    def expand_wildcards(self) -> None:
        """Expands the lines with wildcards.

        A listed pair comes first, then a line with one wildcard, then one with two.
        """
        wild = np.array([folded(label) in _WILDCARDS for label in self._labels])
        from_any = wild[self._tails]
        to_any = wild[self._heads]
        named = np.flatnonzero(~wild)
        n = len(wild)
        exact = ~from_any & ~to_any
        if not wild.any() or not len(named):
            return
        listed = np.unique((self._tails * n + self._heads)[exact & (self._tails != self._heads)])
        symbol = self._labels[int(wild.argmax())]
        # A word is a stop's own name if every pair has its line anyway, or if the list is a
        # network in which it is passed through like any other stop.
        is_word = not {"*", ""} & set(self._labels)
        as_a_stop = min((from_any & ~to_any).sum(), (to_any & ~from_any).sum())
        if len(listed) == len(named) * (len(named) - 1) and (as_a_stop or is_word):
            return
        if is_word and as_a_stop and folded(symbol) in ("all", "other", "others", "default"):
            self._warnings.append(f"{symbol!r} was read as a stop; write * if it is a wildcard")
            return
        check_size(len(named))
        rows = [np.flatnonzero(exact)]
        pairs = [(self._tails * n + self._heads)[exact]]
        for tier in (from_any != to_any, from_any & to_any):
            taken = np.concatenate(pairs)
            for row in np.flatnonzero(tier):
                tails = named if from_any[row] else self._tails[[row]]
                heads = named if to_any[row] else self._heads[[row]]
                covered = (tails[:, None] * n + heads)[tails[:, None] != heads]
                pairs.append(covered[~np.isin(covered, taken)])
                rows.append(np.full(len(pairs[-1]), row))
        chosen = np.concatenate(rows)
        self._tails, self._heads = np.divmod(np.concatenate(pairs), n)
        self._values = self._values[chosen]
        self._places = self._places[chosen]
        self._keep_stops(named.tolist())
        self._warnings.append(
            f"{repr(symbol) if symbol else 'an empty name'} was read as a wildcard for any stop, "
            f"which gives {counted(len(chosen) - len(rows[0]), 'arc')} their costs"
        )

    def add_reverses(self) -> None:
        tails = self._tails
        heads = self._heads
        self._tails = np.append(tails, heads)
        self._heads = np.append(heads, tails)
        self._values = np.tile(self._values, 2)
        self._places = np.tile(self._places, 2)

    def instance(self, graph: GraphKind | None) -> Instance:
        labels = self._labels
        numbered = all(label.isdecimal() and len(label) < 19 for label in labels)
        if numbered and not (graph and graph.ordered):
            self._keep_stops(sorted(range(len(labels)), key=lambda stop: int(labels[stop])))
        n = len(labels)
        costs = Graph.cheapest(n, self._tails, self._heads, self._values)
        facts = []
        if len(costs.values) < len(self._values):
            if graph is not None and graph.parallel:
                facts.append("the cheapest of parallel arcs")
            else:
                self._refuse_clashes(costs)
        if graph is not None and not graph.directed:
            facts.append("every edge both ways")
        notes = []
        if costs.absent:
            pairs = costs.tails * n + costs.heads
            reverses = costs.heads * n + costs.tails
            one_way = not np.isin(pairs[pairs != reverses], reverses).any()
            text = f"{costs.absent:,} of the {n * (n - 1):,} arcs are not listed, and so forbidden"
            advice = "; if each line stands for both ways, use --symmetric" if one_way else ""
            notes.append(note("unlisted arcs", text + advice))
        is_small = n <= _ALWAYS_DENSE or 4 * len(costs.values) > n * n
        held: Array = costs.matrix() if is_small else costs  # type: ignore[assignment]
        return Instance(held, self._labels, warnings=[*notes, *self._warnings], how_read=facts)

    def _keep_stops(self, stops: list[int]) -> None:
        index = np.zeros(len(self._labels), np.int64)
        index[stops] = np.arange(len(stops))
        self._labels = [self._labels[stop] for stop in stops]
        self._tails = index[self._tails]
        self._heads = index[self._heads]

    def _refuse_clashes(self, costs: Graph) -> None:
        pairs = self._tails * costs.n + self._heads
        values = self._values
        kept = costs.values[np.searchsorted(costs.tails * costs.n + costs.heads, pairs)]
        differ = (kept != values) & ~(np.isnan(kept) & np.isnan(values))
        differ &= self._tails != self._heads
        if differ.any():
            row = int(differ.argmax())
            other = int(((pairs == pairs[row]) & (values == kept[row])).argmax())
            first, second = sorted(self._places[[row, other]].tolist())
            raise ClashError(
                f"{self._place(first)} and {self._place(second)} give different costs from "
                f"{self._labels[self._tails[row]]!r} to {self._labels[self._heads[row]]!r}",
                (first, second),
            )
