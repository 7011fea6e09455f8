"""This module keeps a population of plans, and crosses them.

With due dates, annealing settles early which stops are late, and a longer run seldom changes that.
A child that has one parent's stretch in the other's order does, and a short run mends the rest.
"""

from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..._model.fleet import FleetModel


class FleetScore(NamedTuple):
    """This mirrors the kernel's struct. An earlier field outweighs the later ones."""

    missing: float
    prizes_left: float
    cost: float
    total: float
    longest: float


class Member(NamedTuple):
    score: FleetScore
    nodes: Array


def fittest(members: list[Member]) -> Member:
    return min(members, key=lambda member: member.score)


class Population:
    def __init__(self, model: FleetModel, size: int, rng: np.random.Generator) -> None:
        self._model = model
        self._size = size
        self._rng = rng
        self._requests = model.stops["request"]
        self.members: list[Member] = []
        self._predecessors: list[Array] = []

    @property
    def is_full(self) -> bool:
        return len(self.members) == self._size

    def admit(self, member: Member, least_difference: float) -> None:
        """A plan whose legs differ from another's by less than a share competes with that one.

        Any other competes with the worst, which keeps the population varied.
        """
        if not len(member.nodes):  # its run found no routes that keep the rules
            return
        predecessors = np.full(len(self._requests), -1)
        predecessors[member.nodes[1:]] = member.nodes[:-1]
        if not self.is_full:
            self.members.append(member)
            self._predecessors.append(predecessors)
            return
        differences = [np.count_nonzero(predecessors != other) for other in self._predecessors]
        if min(differences) <= least_difference * len(member.nodes):
            rival = differences.index(min(differences))
        else:
            rival = max(range(self._size), key=lambda at: self.members[at].score)
        if member.score < self.members[rival].score:
            self.members[rival] = member
            self._predecessors[rival] = predecessors

    def child(self) -> Array:
        """Returns the nodes of a linear order crossover of two members.

        A stretch of the donor goes into the other's route that has the most of it, as far along as
        it was before.
        """
        rng = self._rng
        parents = rng.permutation(len(self.members))[[0, -1]]
        donor, other = (self.members[at].nodes for at in parents)
        routes = self._model.routes_in(donor)
        stops = routes[rng.integers(len(routes))][1:-1]
        length = rng.integers(len(stops) // 3, 2 * len(stops) // 3 + 1)
        first = int(rng.integers(len(stops) - length + 1))
        stretch = stops[first : first + length]
        is_given = np.isin(self._requests, self._requests[stretch], kind="table")
        routes = self._model.routes_in(other)
        receiver = np.argmax([np.count_nonzero(is_given[route]) for route in routes])
        routes = [route[~is_given[route]] for route in routes]
        place = min(first + 1, len(routes[receiver]) - 1)
        routes[receiver] = np.insert(routes[receiver], place, stretch)
        return np.concatenate(routes)
