"""This module defines what every source of costs answers, and the source that holds all
n² numbers.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..._common.exact import exactly, numerators_of
from ..._common.limits import bands, check_size
from ..._common.types import Array

_DECIMALS = 10**6


class CostSource(ABC):
    n: int

    @property
    def is_complete(self) -> bool:
        """Returns True if it is known, without a look at each, that every arc exists."""
        return self.dtype.kind != "f"

    @property
    @abstractmethod
    def dtype(self) -> np.dtype[Any]: ...

    @abstractmethod
    def arcs(self, tails: Array, heads: Array) -> Array:
        """Returns the arcs' costs, with NaN for one that does not exist. The two arrays
        broadcast.
        """

    def among(self, tails: Array, heads: Array) -> Array:
        """Returns a new matrix, with a row for each tail."""
        costs = np.empty((len(tails), len(heads)), self.dtype)
        for rows in bands(len(tails)):
            costs[rows] = self.arcs(tails[rows, None], heads)
        return costs

    def matrix(self) -> Array:
        check_size(self.n)
        return self.among(np.arange(self.n), np.arange(self.n))


@dataclass(eq=False)
class Matrix(CostSource):
    costs: Array

    def __post_init__(self) -> None:
        self.n = len(self.costs)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.costs.dtype

    def arcs(self, tails: Array, heads: Array) -> Array:
        return np.asarray(self.costs[tails, heads])

    def matrix(self) -> Array:
        return self.costs


@dataclass(eq=False)
class Multiple(CostSource):
    """This is another source's costs times a factor, as a speed makes times of distances."""

    source: CostSource
    factor: float
    missing: float | None

    def __post_init__(self) -> None:
        self.n = self.source.n

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(float)

    @property
    def is_complete(self) -> bool:
        return self.missing is None and self.source.is_complete

    def arcs(self, tails: Array, heads: Array) -> Array:
        costs = self.source.arcs(tails, heads)
        # One division of whole numbers gives the float that stands for the true fraction, so that
        # three legs of 2 km at 18 km/h take twenty minutes, and not a trifle more.
        ratio = Fraction(exactly(self.factor), _DECIMALS)
        millionths, are_decimal = numerators_of(costs, _DECIMALS)
        exact = millionths * float(ratio.numerator) / float(ratio.denominator)
        scaled = np.where(are_decimal, exact, self.factor * costs.astype(float))
        return np.where(tails == heads, 0, np.where(costs == self.missing, np.nan, scaled))
