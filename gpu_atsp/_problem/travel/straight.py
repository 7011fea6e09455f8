"""This module says what it takes to go straight from one visit to the next, in the user's own
numbers.
"""

import re

import numpy as np

from ..._common.exact import USUAL_DENOMINATOR, Exact, as_fractions, exact_sum, forbidden_among
from ..._common.limits import bands
from ..._common.types import Array
from ..instance import Instance, describe_stop, source_of

# A diagonal this many times the dearest arc is a mark for "never".
_MARKER_RATIO = 10
# The dearest arc is sought among so many stops.
_GLANCE = 2000


class Travel:
    """The methods of a travel take visits, which are at `stops`."""

    def __init__(self, instance: Instance, stops: Array, missing: float | None) -> None:
        self.source = source_of(instance)
        self.stops = stops
        self.missing = missing
        self.denominator = USUAL_DENOMINATOR
        """Floats are read as fractions over this. Whatever turns them into units sets it."""
        self.warnings: list[str] = []
        self.stays = np.zeros(len(stops), self.source.dtype)
        """It costs so much to follow a visit with another at the same stop."""
        if (counts := np.bincount(stops)).max() > 1:
            self._take_diagonal(instance, np.flatnonzero(counts[stops] > 1))

    @property
    def is_whole(self) -> bool:
        return self.source.dtype.kind != "f"

    def forbids_some_arc(self) -> bool:
        if self.missing is None and self.source.is_complete:
            return False
        visits = np.arange(len(self.stops))
        return not all(self.allows(visits[rows, None], visits).all() for rows in bands(len(visits)))

    def arcs(self, tails: Array, heads: Array) -> tuple[Array, Array]:
        """Returns the arcs' values, and whether each is allowed. The two arrays broadcast."""
        origins = self.stops[tails]
        destinations = self.stops[heads]
        values = self.source.arcs(origins, destinations)
        staying = origins == destinations
        holes = forbidden_among(values, self.missing)
        np.copyto(values, self.stays[tails], where=staying)
        return values, staying | (True if holes is None else ~holes)

    def glance(self, tail: int, heads: Array) -> tuple[Array, Array]:
        """Returns numbers that rank the heads as their costs do, and whether each is allowed."""
        return self.arcs(np.array([tail]), heads)

    def allows(self, tails: Array, heads: Array) -> Array:
        return self.arcs(tails, heads)[1]

    def each(self, tails: Array, heads: Array) -> list[Exact]:
        return as_fractions(self.arcs(tails, heads)[0], self.denominator)

    def total(self, tails: Array, heads: Array) -> Exact:
        return exact_sum(self.arcs(tails, heads)[0], self.denominator)

    def passed(self, tails: Array, heads: Array) -> Array:
        """Returns the stops on the way, up to and with each head."""
        return np.asarray(self.stops[heads])

    def _take_diagonal(self, instance: Instance, visits: Array) -> None:
        """Takes the cost of a stay from the diagonal, where that holds an ordinary number."""
        stops = self.stops[visits]
        stays = self.source.arcs(stops, stops)
        if (holes := forbidden_among(stays, self.missing)) is not None:
            stays[holes] = 0
        if stays.any() and len(others := self._some_costs()):
            dearest = abs(others.astype(float)).max()
            for at, stay in enumerate(stays.tolist()):
                is_nines = stay >= dearest and re.fullmatch(r"9{3,}(\.0)?", str(stay))
                is_huge = stay > _MARKER_RATIO * max(dearest, 100)
                if is_nines or is_huge or (stay == -1 and others.min() >= 0):
                    stays[at] = 0
                    self.warnings[:] = [
                        f"the diagonal of {describe_stop(instance, stops[at])} is {stay}, no "
                        "ordinary cost, so its visits follow each other for nothing"
                    ]
        self.stays[visits] = stays

    def _some_costs(self) -> Array:
        """Returns some costs between the stops that are visited, or between any if those are too
        few to tell.
        """
        for stops in (np.unique(self.stops), np.arange(self.source.n)):
            stops = stops[:: 1 + len(stops) // _GLANCE]
            costs = self.source.among(stops, stops)[~np.eye(len(stops), dtype=bool)]
            if (holes := forbidden_among(costs, self.missing)) is not None:
                costs = costs[~holes]
            if len(costs) > 1:
                break
        return np.asarray(costs)
