"""This module describes the user's numbers as kernels/model/numbers.cuh reads them."""

import math
import struct
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._common.exact import forbidden_among
from ..._common.limits import bands
from ..._common.types import Array, Tick
from ..._devices import native
from ..._devices.declarations import enumerators

KINDS = list(map(np.dtype, enumerators("Kind")))
_SIGN = 1 << 63
# The most whole numbers on either side of a float that round to it.
_ROUNDING_REACH = 1024


class Cells(NamedTuple):
    """These are rows of numbers, which are made a band at a time unless they lie in memory as they
    are.
    """

    rows: Callable[[slice], Array]
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    missing: float | None = None
    in_place: bool = True
    square: bool = False
    """This says whether the cells are a matrix of arcs, whose diagonal does not count."""
    free_ends: tuple[bool, bool] = (False, False)
    """This says whether the first row does not count either, and whether the first
    column does not.
    """
    uses: Callable[[float], int] | None = None
    """If they are not square: how many from a given cost up a tour is likely to need."""

    @classmethod
    def of(cls, values: Array) -> "Cells":
        return cls(values.reshape(1, -1).__getitem__, (1, values.size), values.dtype)

    def masks(self, rows: slice) -> tuple[Array, Array, Array]:
        """Returns the rows' values, which of them are costs, and which forbid an arc."""
        values = self.rows(rows)
        counts = np.ones(values.shape, bool)
        if self.square:
            counts.reshape(-1)[rows.start :: self.shape[1] + 1] = False
        if self.free_ends[0] and not rows.start:
            counts[0] = False
        if self.free_ends[1]:
            counts[:, 0] = False
        holes = forbidden_among(values, self.missing)
        holes = counts & (False if holes is None else holes)
        wide = values.astype(float) if self.dtype.kind == "f" else values
        return wide, counts & ~holes, holes

    def bands(self, tick: Tick) -> Iterator[tuple[slice, Array, Array]]:
        """Yields some rows at a time, with their values and which of them are costs."""
        for rows in bands(self.shape[0]):
            if rows.start:
                tick()
            yield rows, *self.masks(rows)[:2]


@cache
def readable_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Returns one of KINDS that holds every such number exactly."""
    return next(kind for kind in KINDS if _holds(kind, dtype))


def _holds(kind: np.dtype[Any], dtype: np.dtype[Any]) -> bool:
    return (kind.kind == "f") == (dtype.kind == "f") and np.can_cast(dtype, kind)


def key_of(value: float, kind: np.dtype[Any]) -> int:
    if kind.kind != "f":
        return int(value) - _SIGN if kind.kind == "u" else int(value)
    (bits,) = struct.unpack("q", struct.pack("d", abs(value)))
    return int(-bits if value < 0 else bits)


def value_of(key: int, kind: np.dtype[Any]) -> float:
    if kind.kind != "f":
        return key + _SIGN if kind.kind == "u" else key
    return math.copysign(struct.unpack("d", struct.pack("q", abs(key)))[0], key)


def meaning(
    dtype: np.dtype[Any], missing: float | None, least_marker: float | None = None
) -> Array:
    """Returns the kernels' `Meaning`, for costs of this type."""
    kind = readable_type(dtype)
    keys = [] if missing is None else [key_of(value, kind) for value in _equal_to(missing, dtype)]
    most_ordinary = _SIGN - 1 if least_marker is None else key_of(least_marker, kind) - 1
    fields = min(keys, default=1), max(keys, default=0), most_ordinary
    return np.array([fields], native.struct("Meaning"))


def _equal_to(missing: float, dtype: np.dtype[Any]) -> list[float]:
    """Returns the numbers of a type that NumPy finds equal to `missing`."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return [] if math.isnan(missing) else [float(dtype.type(missing))]
    if not math.isfinite(missing):
        return []
    limits = np.iinfo(readable_type(dtype))
    reach = _ROUNDING_REACH if isinstance(missing, float) and abs(missing) >= 2**53 else 0
    near = range(max(int(missing) - reach, limits.min), min(int(missing) + reach, limits.max) + 1)
    return [value for value in near if type(missing)(value) == missing]
