"""This module says what the regions' engine can ask of any source of costs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.base import Device
from ..._devices.declarations import constant
from ..._devices.native import Handle, host
from ..._problem.units.scaling import Scale
from ..candidates import DeviceCosts

FAR = constant("FAR")
FINE_BITS = constant("FINE_BITS")

# A typical arc gets the first number of bits, or no fewer than the second if the longest need room.
_TYPICAL_BITS = (18, 5)


class Regions(NamedTuple):
    """These are some regions of one size. Each has a row of vertices, in the tour's order.

    A stop that is beyond the space's own is a path's open end, and its arcs are free.
    """

    entries: Array
    """This has the stop at which each vertex is entered."""
    exits: Array | None
    """This has the stop at which each is left, or is None where tours are two-way."""
    is_tied: Array
    """This says whether each vertex must stay beside the next."""
    longest_arcs: Units
    prices: Units | None
    """These are the entries' prices in fine units, where there are any."""

    def rows(self, wanted: slice) -> "Regions":
        taken: list[Any] = [None if each is None else each[wanted] for each in self]
        return Regions(*taken)


class Neighbours(NamedTuple):
    """Each tail has a row of heads, the nearest first. Spare places hold the tail."""

    heads: Array
    lengths: Units


Loader = Callable[[Regions], tuple[DeviceCosts, Units]]
"""A loader puts regions on a device, and returns them with their prices in the same units."""


class Space(ABC):
    """One thread calls a space, and its stops are int32. A copy or a pickle stands alone."""

    tails_per_call = 20_000
    """The nearest heads of so many tails are found in a few milliseconds."""

    has_pockets = False
    """Some stops may be far from all others one way round, so that only prices show their arcs."""

    def __init__(self, stops: int) -> None:
        self.stops = stops
        self.threads = 1

    @abstractmethod
    def _new_handle(self) -> Handle: ...

    @abstractmethod
    def loader(self, device: Device, tick: Tick) -> Loader: ...

    @abstractmethod
    def bytes_per_vertex(self, size: int) -> int:
        """Returns what the costs take on a device, in a region of that size."""

    @cached_property
    def _handle(self) -> Handle:
        return self._new_handle()

    @property
    def handle(self) -> Handle:
        host.set_threads(space=self._handle, threads=self.threads)
        return self._handle

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_handle"}

    def twin(self, threads: int) -> Self:
        """Returns a copy for another thread, which shares its work among so many."""
        twin = copy(self)
        twin.threads = threads
        return twin

    def lengths(self, tails: Array, heads: Array) -> Units:
        found = np.empty(len(tails), np.int64)
        host.lengths_of(
            space=self.handle, count=len(tails), tails=tails, heads=heads, lengths=found
        )
        return found

    def lengths_from(self, tail: int, heads: Array) -> Units:
        found = np.empty(len(heads), np.int64)
        host.lengths_from(
            space=self.handle, tail=tail, count=len(heads), heads=heads, lengths=found
        )
        return found

    def nearest(self, tails: Array, heads: Array, wanted: int, tick: Tick) -> Neighbours:
        host.aim_at(space=self.handle, count=len(heads), heads=heads)
        found = np.empty((len(tails), wanted), np.int32)
        lengths = np.empty((len(tails), wanted), np.int64)
        for first in range(0, len(tails), self.tails_per_call):
            tick()
            rows = slice(first, first + self.tails_per_call)
            host.nearest_heads(
                space=self.handle,
                count=len(tails[rows]),
                tails=tails[rows],
                wanted=wanted,
                heads=found[rows],
                lengths=lengths[rows],
            )
        return Neighbours(found, lengths)


class Laid(NamedTuple):
    space: Space
    scale: Scale
    visit_of: Array
    """This has the visit for each of the space's stops.

    Those that are near in number tend to be near in cost.
    """


def unit_exponent(short_arcs: Array, longest: float) -> int:
    """Returns the power of two that a unit should be, given a sample of short arcs.

    A few stops that lie far out must not blur all the rest, so lengths are capped at FAR instead.
    """
    positive = short_arcs[short_arcs > 0]
    typical_bits = int(np.frexp(np.median(positive) if len(positive) else longest)[1])
    fitting = int(np.frexp(longest / FAR)[1])
    wanted, fewest = _TYPICAL_BITS
    return max(typical_bits - wanted, min(fitting, typical_bits - fewest))


def bit_lengths(lengths: Units) -> Array:
    return np.asarray(np.frexp(lengths)[1], np.int32)
