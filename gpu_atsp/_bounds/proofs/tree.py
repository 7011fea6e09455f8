"""This module searches a programme's tree by branch and cut, best bound first.

From each node that it takes, it plunges for as long as a child is nearly the best, since a child's
LP is near its parent's. Only bounds that were worked out in integers prune, fix or are reported.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..cuts.program import GiveUp
from ..cuts.root import Root
from ..parameters import BoundParameters
from .splits import Choice, Splits

# Past so many waiting nodes the search only plunges, which adds few more.
_MOST_WAITING = 50_000


class _Node(NamedTuple):
    guess: float
    number: int
    bound: int
    choices: tuple[Choice, ...]


class Tree:
    def __init__(
        self,
        root: Root,
        parameters: BoundParameters,
        offer: Callable[[Array], object],
        families: Array | None,
    ) -> None:
        """`offer` gets each tour that the LP finds. `families` has each vertex's first twin."""
        self._relaxation = root.relaxation
        self._parameters = parameters
        self._offer = offer
        self._splits = Splits(root.relaxation, parameters, families)
        self._numbers = count()
        self._waiting = [_Node(0, next(self._numbers), root.fixed_bound, ())]
        self.bound = root.bound
        """No tour has fewer units than this."""
        self.barred_tours = 0
        """So many tours were no better than the best, though the LP could not tell."""

    def nodes(self) -> Iterator[None]:
        """Yields after each node."""
        relaxation = self._relaxation
        waiting = self._waiting
        plunging: list[_Node] = []
        for done in count():
            if not (waiting or plunging):
                break
            node = plunging.pop() if plunging else heapq.heappop(waiting)
            if node.bound > relaxation.cutoff:
                continue
            plunging += self._children(node)
            if len(waiting) < _MOST_WAITING:
                while len(plunging) > 1 or (plunging and not self._is_near_best(plunging[0])):
                    heapq.heappush(waiting, plunging.pop(0))
            if done % (1 + len(waiting) // 100) == 0 and (waiting or plunging):
                self._raise_bound(min(each.bound for each in (*waiting, *plunging)))
            yield
        self._raise_bound(relaxation.cutoff + 1)

    def _raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, self._relaxation.in_units(bound))

    def _is_near_best(self, node: _Node) -> bool:
        best = self._waiting[0].guess if self._waiting else node.guess
        return node.guess - best <= self._parameters.plunge_share * (self._relaxation.cutoff - best)

    def _children(self, node: _Node) -> list[_Node]:
        """Solves a node, and returns its children with the most promising last."""
        relaxation = self._relaxation
        if not self._splits.impose(node.choices):
            return []
        for _ in relaxation.rounds(self._parameters.at_node):
            pass
        bound = max(node.bound, relaxation.bound)
        if bound > relaxation.cutoff:
            return []
        if relaxation.is_whole:
            self._take_tour()
            return [node._replace(bound=bound)]
        choices = (*node.choices, Choice(*relaxation.forced()))
        children = [
            _Node(max(guess, bound), next(self._numbers), bound, (*choices, choice))
            for guess, choice in self._splits.best(choices)
        ]
        return sorted(children, reverse=True)

    def _take_tour(self) -> None:
        relaxation = self._relaxation
        program = relaxation.program
        assert relaxation.values is not None
        columns = relaxation.core.columns[relaxation.values > 0.5]
        columns = columns[program.tails[columns] != program.heads[columns]]
        tour = _walked(program.tails[columns], program.heads[columns], program.is_undirected)
        self._offer(tour)
        if program.is_undirected:  # the user's own numbers may differ by less than a unit
            self._offer(tour[::-1].copy())
        relaxation.fix_again()
        if relaxation.bound <= relaxation.cutoff:
            relaxation.bar_together(columns)
            self.barred_tours += 1


def _walked(tails: Array, heads: Array, is_undirected: bool) -> Array:
    """Returns the tour that some arcs or edges form, from its lowest vertex."""
    onward: dict[int, list[int]] = {}
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        onward.setdefault(tail, []).append(head)
        if is_undirected:
            onward.setdefault(head, []).append(tail)
    tour = [min(onward)]
    while (following := onward[tour[-1]].pop()) != tour[0]:
        if is_undirected:
            onward[following].remove(tour[-1])
        tour.append(following)
    if len(tour) != len(tails):
        raise GiveUp
    return np.array(tour)
