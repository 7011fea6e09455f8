"""The user's numbers as kernels/problem/numbers.cuh reads them."""

import math
import struct
from functools import cache
from typing import Any

import numpy as np

from .._common.types import Array

KINDS = [np.dtype(name) for name in ("i4", "i8", "u8", "f4", "f8")]
_SIGN = 1 << 63
# The most whole numbers on either side of a float that round to it.
_ROUNDING_REACH = 1024


@cache
def readable_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """One of KINDS that holds every such number exactly."""
    return next(kind for kind in KINDS if _holds(kind, dtype))


def _holds(kind: np.dtype[Any], dtype: np.dtype[Any]) -> bool:
    return (kind.kind == "f") == (dtype.kind == "f") and np.can_cast(dtype, kind)


def key_of(value: float, kind: np.dtype[Any]) -> int:
    if kind.kind != "f":
        return int(value) - _SIGN * (kind.kind == "u")
    (bits,) = struct.unpack("q", struct.pack("d", abs(value)))
    return int(-bits if value < 0 else bits)


def value_of(key: int, kind: np.dtype[Any]) -> float:
    if kind.kind != "f":
        return key + _SIGN * (kind.kind == "u")
    return math.copysign(struct.unpack("d", struct.pack("q", abs(key)))[0], key)


def meaning(
    dtype: np.dtype[Any], missing: float | None, least_marker: float | None = None
) -> Array:
    """The kernels' `Meaning`, for costs of this type."""
    kind = readable_type(dtype)
    keys = [] if missing is None else [key_of(value, kind) for value in _equal_to(missing, dtype)]
    most_ordinary = _SIGN - 1 if least_marker is None else key_of(least_marker, kind) - 1
    return np.array([min(keys, default=1), max(keys, default=0), most_ordinary], np.int64)


def _equal_to(missing: float, dtype: np.dtype[Any]) -> list[float]:
    """The numbers of a type that NumPy finds equal to `missing`."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return [] if math.isnan(missing) else [float(dtype.type(missing))]
    if not math.isfinite(missing):
        return []
    limits = np.iinfo(readable_type(dtype))
    reach = _ROUNDING_REACH if isinstance(missing, float) and abs(missing) >= 2**53 else 0
    near = range(max(int(missing) - reach, limits.min), min(int(missing) + reach, limits.max) + 1)
    return [value for value in near if type(missing)(value) == missing]
