"""This module gives costs as distances, from where one stop is left to where the next
is entered.
"""

from typing import Any

import numpy as np

from ..._common.types import Array
from .base import CostSource
from .metrics import METRICS


class Points(CostSource):
    def __init__(
        self, metric: str, entries: Array, exits: Array | None = None, factor: float = 1
    ) -> None:
        """Strokes have `exits`, and a place is left where it is entered."""
        self.metric = metric
        self.factor = factor
        self.n = len(entries)
        self.entries = np.array(entries.T, float, order="C")
        self.exits = self.entries if exits is None else np.array(exits.T, float, order="C")

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int64 if METRICS[self.metric].offset is not None else float)

    @property
    def is_complete(self) -> bool:
        return True

    def lengths(self, tails: Array, heads: Array) -> Array:
        """Returns the lengths before any rounding."""
        axes = max(tails.ndim, heads.ndim)
        tails, heads = (np.array(ends, ndmin=axes, copy=None) for ends in (tails, heads))
        ends = self.exits.take(tails, axis=1), self.entries.take(heads, axis=1)
        return np.asarray(self.factor * METRICS[self.metric].length(*ends))

    def arcs(self, tails: Array, heads: Array) -> Array:
        lengths = self.lengths(tails, heads)
        rounding = METRICS[self.metric].rounding
        if rounding is None:
            return lengths
        return np.where(tails == heads, 0, rounding(lengths).astype(np.int64))
