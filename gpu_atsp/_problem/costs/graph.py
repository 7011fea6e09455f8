"""This module holds costs as a list of arcs, for networks whose full matrix would be
mostly holes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._common.limits import check_count, check_size
from ..._common.types import Array
from .base import CostSource


@dataclass(eq=False)
class Graph(CostSource):
    """No pair is listed twice, and one that is not listed is forbidden."""

    n: int
    tails: Array
    heads: Array
    values: Array

    def __post_init__(self) -> None:
        check_count(self.n)

    @classmethod
    def cheapest(cls, n: int, tails: Array, heads: Array, values: Array) -> "Graph":
        """Keeps the cheapest of parallel arcs."""
        order = np.argsort(values, kind="stable")
        _, firsts = np.unique((tails.astype(np.int64) * n + heads)[order], return_index=True)
        return cls(n, tails, heads, values).kept(order[firsts])

    def kept(self, arcs: Array) -> "Graph":
        return Graph(self.n, self.tails[arcs], self.heads[arcs], self.values[arcs])

    @cached_property
    def absent(self) -> int:
        return self.n * (self.n - 1) - int((self.tails != self.heads).sum())

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(float) if self.absent else self.values.dtype

    @cached_property
    def _by_cell(self) -> tuple[Array, Array]:
        """Returns the cells and their values, in order, and ending in a cell past all others."""
        cells = self.tails.astype(np.int64) * self.n + self.heads
        order = cells.argsort()
        return np.append(cells[order], self.n**2), np.pad(self.values[order], (0, 1))

    def arcs(self, tails: Array, heads: Array) -> Array:
        (cells, values) = self._by_cell
        wanted = tails.astype(np.int64) * self.n + heads
        at = np.searchsorted(cells, wanted)
        return np.where(cells[at] == wanted, values[at], self._unlisted)

    def matrix(self) -> Array:
        check_size(self.n)
        matrix = np.full((self.n, self.n), self._unlisted)
        matrix[self.tails, self.heads] = self.values
        return matrix

    @property
    def _unlisted(self) -> Any:
        return self.dtype.type(np.nan if self.absent else 0)
