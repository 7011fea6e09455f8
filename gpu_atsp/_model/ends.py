"""Turns closed tours and the four kinds of open path into one closed tour of vertices."""

import numpy as np

from .._common.types import Array
from .model import PATH_END


class Ends:
    """A path's two ends become vertex 0, which leaves as the start does and is entered as the end
    is. An end that is not fixed costs nothing. So no tour of the vertices breaks a constraint.
    """

    def __init__(self, n: int, closed: bool, start: int | None, end: int | None) -> None:
        self.n = n
        self.closed = closed
        self.start = start
        self.tails = self.heads = np.arange(n)
        """These are the visits that each vertex leaves as, and is entered as."""
        if not closed:
            between = np.delete(self.tails, [each for each in (start, end) if each is not None])
            self.tails = np.append(PATH_END if start is None else start, between)
            self.heads = np.append(PATH_END if end is None else end, between)
        self.size = len(self.tails)
        self.terms = n if closed and n > 1 else n - 1
        self.free = not closed and start is None, not closed and end is None
        """This says whether vertex 0's row, and its column, hold no arcs."""

    def rows(self, costs: Array, rows: slice) -> Array:
        """Returns some vertices' rows of a matrix or a stack, not to be written to."""
        if self.closed:
            return costs[..., rows, :]
        return np.asarray(costs[..., self.tails[rows], :].take(self.heads, axis=-1))

    def order_of(self, tours: Array) -> Array:
        """Returns the order of visits of a tour of the vertices, or of each in a stack."""
        first = (self.start or 0) if self.closed else 0
        at = (tours == first).argmax(axis=-1, keepdims=True)
        if tours.ndim == 1:
            tours = np.concatenate((tours[at[0] :], tours[: at[0]]), dtype=np.intp)
        else:
            tours = np.take_along_axis(tours, (at + np.arange(self.size)) % self.size, -1)
        if self.closed:
            return tours
        visits = np.concatenate((self.tails[tours], np.full_like(at, self.heads[0])), axis=-1)
        return visits[..., 1 : 1 + self.n] if self.start is None else visits[..., : self.n]

    def tour_of(self, order: Array) -> Array:
        """Returns the tour of the vertices for an order of visits, or for each in a stack."""
        if self.closed:
            return order
        between = order[~np.isin(order, (self.tails[0], self.heads[0]))]
        vertices = 1 + np.searchsorted(self.tails[1:], between)
        return np.insert(vertices.reshape(*order.shape[:-1], self.size - 1), 0, 0, axis=-1)
