"""Costs as a list of arcs, for networks whose full matrix would be mostly holes."""

from dataclasses import dataclass

import numpy as np

from .limits import check_size
from .types import Array


@dataclass(frozen=True, eq=False)
class SparseCosts:
    """No pair is listed twice, and one that is not listed is forbidden."""

    n: int
    tails: Array
    heads: Array
    values: Array

    @classmethod
    def cheapest(cls, n: int, tails: Array, heads: Array, values: Array) -> "SparseCosts":
        """Keeps the cheapest of parallel arcs."""
        order = np.argsort(values, kind="stable")
        _, firsts = np.unique((tails.astype(np.int64) * n + heads)[order], return_index=True)
        kept = order[firsts]
        return cls(n, tails[kept], heads[kept], values[kept])

    @property
    def absent(self) -> int:
        return self.n * (self.n - 1) - int((self.tails != self.heads).sum())

    def dense(self) -> Array:
        check_size(self.n)
        shape = self.n, self.n
        matrix = np.full(shape, np.nan) if self.absent else np.zeros(shape, self.values.dtype)
        matrix[self.tails, self.heads] = self.values
        return matrix
