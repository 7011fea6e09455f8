"""Reads the user's costs band by band, and prices tours in them exactly."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._common.limits import bands
from .._common.types import Array, Tick
from .._errors import InputError
from .route import Route

Exact = int | Fraction


class Band(NamedTuple):
    rows: slice
    values: Array
    """As int64, uint64 or float64."""
    allowed: Array
    forbidden: Array | None
    """The diagonal and a path's free ends are neither allowed nor forbidden."""


def forbidden_among(values: Array, missing: float | None) -> Array | None:
    """None stands for a mask with nothing set."""
    holes = ~np.isfinite(values) if values.dtype.kind == "f" else None
    if missing is not None:
        with np.errstate(over="ignore"):
            marked = values == missing
        holes = marked if holes is None else holes | marked
    return holes if holes is not None and holes.any() else None


class Arcs:
    def __init__(self, route: Route, missing: float | None, tick: Tick) -> None:
        self.route = route
        self.missing = missing
        self.size = route.size
        dtype = route.instance.costs.dtype
        self.whole = dtype.kind != "f"
        self._dtype = np.int64 if self.whole else np.float64
        if dtype.kind == "u" and dtype.itemsize == 8:
            self._dtype = np.uint64  # type: ignore[assignment]
        self.tick = tick
        self._only_band: Band | None = None

    def __iter__(self) -> Iterator[Band]:
        for rows in bands(self.size):
            if rows.stop - rows.start < self.size:
                self.tick()
                yield self.band(rows)
            else:
                self._only_band = self._only_band or self.band(rows)
                yield self._only_band

    def band(self, rows: slice) -> Band:
        values, allowed = self.route.rows(rows), self.route.real_arcs(rows)
        forbidden = forbidden_among(values, self.missing)
        if forbidden is not None:
            forbidden &= allowed
            allowed &= ~forbidden
            if self.missing != -math.inf and (values[forbidden] == -math.inf).any():
                row, column = np.argwhere(forbidden & (values == -math.inf))[0]
                tail, head = self.route.tails[rows.start + row], self.route.heads[column]
                raise InputError(f"the cost [{tail}][{head}] is minus infinity")
            if not forbidden.any():
                forbidden = None
        return Band(rows, values.astype(self._dtype, copy=False), allowed, forbidden)


def exactly(value: float, decimal: bool) -> Exact:
    """With `decimal`, the float 0.1 means one tenth."""
    if isinstance(value, int):
        return value
    return Fraction(repr(value)) if decimal and abs(value) < 2**53 else Fraction(value)


def exact_sum(legs: Array, decimal: bool) -> Exact:
    values = legs.tolist()
    if legs.dtype.kind != "f":
        return int(sum(values))
    if decimal:
        return sum(exactly(value, True) for value in values)
    # Each pass peels off the correctly rounded remainder, which is far quicker than Fractions.
    total = Fraction(0)
    try:
        while part := math.fsum(values):
            total += Fraction(part)
            values.append(-part)
    except OverflowError:
        return sum(map(Fraction, legs.tolist()))
    return total


def plain_number(value: Exact, whole: bool) -> int | float:
    """An exact total as users see it: an int for whole costs, otherwise the nearest float."""
    if whole:
        return int(value)
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
