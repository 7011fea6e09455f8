"""Turns closed tours and the four kinds of open path into one closed problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.types import Array
from .._errors import InputError
from .._instance import Instance, find_stop

FREE_END = -1


class Route:
    """Maps the user's stops to the vertices of a closed tour, and back.

    A path's two ends become vertex 0, which leaves as the start does and is entered as the end
    is. An end that is not fixed costs nothing. So no tour of the vertices breaks a constraint.
    """

    def __init__(
        self, instance: Instance, closed: bool, start: int | str | None, end: int | str | None
    ) -> None:
        self.instance = instance
        self.closed = closed
        self.start = None if start is None else find_stop(instance, start, "start")
        self.end = None if end is None else find_stop(instance, end, "end")
        n = instance.n
        if closed and end is not None:
            raise InputError("an end needs an open path: add --open (closed=False)")
        if not closed and n > 1 and self.start is not None and self.start == self.end:
            raise InputError("an open path cannot end at its start; leave out --open and --end")

        self.tails = self.heads = np.arange(n)
        """The stop that each vertex leaves as, and is entered as."""
        if not closed:
            ends = [stop for stop in (self.start, self.end) if stop is not None]
            between = np.delete(self.tails, ends)
            self.tails = np.append(FREE_END if self.start is None else self.start, between)
            self.heads = np.append(FREE_END if self.end is None else self.end, between)
        self.size = len(self.tails)
        self.legs = n if closed and n > 1 else n - 1

    def real_arcs(self, rows: slice) -> Array:
        real = np.ones((rows.stop - rows.start, self.size), bool)
        real.reshape(-1)[rows.start :: self.size + 1] = False
        real[self.tails[rows] == FREE_END] = False
        real[:, self.heads == FREE_END] = False
        return real

    @property
    def free_ends(self) -> tuple[bool, bool]:
        """Whether vertex 0's row, and its column, are no arcs."""
        return not self.closed and self.start is None, not self.closed and self.end is None

    def rows(self, rows: slice, costs: Array | None = None) -> Array:
        """Some vertices' rows of costs, not to be written to. `costs` may be a stack."""
        costs = self.instance.costs if costs is None else costs
        if self.closed:
            return costs[..., rows, :]
        return np.asarray(costs[..., self.tails[rows], :].take(self.heads, axis=-1))

    def stops(self, tours: Array) -> Array:
        """The user's stops, in the order of a tour of the vertices, or of each in a stack."""
        first = (self.start or 0) if self.closed else 0
        at = (tours == first).argmax(axis=-1, keepdims=True)
        if tours.ndim == 1:
            tours = np.concatenate((tours[at[0] :], tours[: at[0]]), dtype=np.intp)
        else:
            tours = np.take_along_axis(tours, (at + np.arange(self.size)) % self.size, -1)
        if self.closed:
            return tours
        stops = np.concatenate((self.tails[tours], np.full_like(at, self.heads[0])), axis=-1)
        return stops[..., self.free_ends[0] :][..., : self.instance.n]

    def vertices(self, stops: Sequence[int] | Array) -> Array:
        """The inverse of `stops`, for a tour that the user brings."""
        order = check_permutation(stops, self.instance.n)
        if self.closed:
            return order
        for role, wanted, given in (("start", self.start, order[0]), ("end", self.end, order[-1])):
            if wanted not in (None, given):
                raise InputError(f"the tour must {role} at stop {wanted}, not {given}")
        between = order[~np.isin(order, (self.tails[0], self.heads[0]))]
        return np.append(0, 1 + np.searchsorted(self.tails[1:], between))

    def leg_costs(self, stops: Array) -> Array:
        heads = np.concatenate((stops[1:], stops[:1]))
        return np.asarray(self.instance.costs[stops[: self.legs], heads[: self.legs]])


def as_indices(stops: Any, n: int, first: int = 0) -> Array:
    """Stops are counted from `first`, as the user wrote them; the result counts from 0."""
    try:
        order = np.asarray(stops)
    except ValueError:
        order = np.empty(0)
    if order.ndim != 1 or order.dtype.kind not in "iu":
        raise InputError("a tour must be a list of whole numbers")
    outside = order[(order < first) | (order >= first + n)]
    if outside.size:
        raise InputError(f"the tour has stop {outside[0]}, outside {first} to {first + n - 1}")
    return order.astype(np.intp) - first


def check_permutation(stops: Any, n: int, first: int = 0) -> Array:
    order = as_indices(stops, n, first)
    visits = np.bincount(order, minlength=n)
    if visits.max() > 1:
        raise InputError(f"the tour visits stop {visits.argmax() + first} more than once")
    if len(order) < n:
        raise InputError(
            f"the tour has {len(order)} of {n} stops, and misses stop {visits.argmin() + first}"
        )
    return order
