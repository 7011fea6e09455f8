"""This module checks how large a problem is, before anything is allocated."""

from collections.abc import Iterator
from functools import cache

from .errors import InputError
from .system import memory_limits

# The kernels number both ends of every vertex in 16 bits.
LARGEST_N = 30_000
LARGEST_RULED = 5000
LARGEST_WITHOUT_MATRIX = 5_000_000
# The user's matrix, its integer form and the sampling weights.
BYTES_PER_ARC = 8 + 8 + 4
_CELLS_PER_BAND = 1 << 16
_CELLS_PER_CALL = 30_000_000


@cache
def machine_memory() -> int:
    """Returns bytes of memory, or the lower limit set on this process or its container."""
    return min(limit for limit in memory_limits() if limit > 0)


def check_count(n: int) -> None:
    """Refuses too many stops, where their costs are no matrix."""
    if n > LARGEST_WITHOUT_MATRIX:
        raise InputError(
            f"{n:,} stops are more than the largest supported, {LARGEST_WITHOUT_MATRIX:,}"
        )


def check_size(n: int) -> None:
    if n > LARGEST_N:
        raise InputError(f"{n:,} stops are more than the largest supported, {LARGEST_N:,}")
    needed = BYTES_PER_ARC * n * n
    if needed > machine_memory():
        raise InputError(
            f"{n:,} stops need {needed:,} bytes of memory, and only {machine_memory():,} exist"
        )


def bands(n: int, cells: int = _CELLS_PER_BAND) -> Iterator[slice]:
    """Splits an n × n matrix into runs of rows, whose temporaries stay in cache."""
    height = max(1, cells // n)
    for first in range(0, n, height):
        yield slice(first, min(first + height, n))


def rows_per_call(n: int) -> int:
    """Returns how many rows native code may scan between two ticks."""
    return max(1, _CELLS_PER_CALL // n)
