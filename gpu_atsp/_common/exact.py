"""This module says which of the user's numbers forbid an arc and what each float means, and adds
them up exactly.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from .types import Array

Exact = int | Fraction

USUAL_DENOMINATOR = 9_000_000
"""It holds six decimal places, thirds, and the minutes and seconds of an hour."""

_MOST_DECIMAL_DIGITS = 15
# So few digits are a decimal, whatever fraction may round to the same float.
_PLAINLY_DECIMAL_DIGITS = 11
# A fraction is taken only if a random float would be as simple with less than this chance.
_CHANCE_OF_ACCIDENT = 2.0**-12
_LARGEST_NUMERATOR = 2**52


def forbidden_among(values: Array, missing: float | None) -> Array | None:
    """Returns a mask of the values that forbid an arc, or None if none does."""
    holes = ~np.isfinite(values) if values.dtype.kind == "f" else None
    if missing is not None:
        with np.errstate(over="ignore"):
            marked = values == missing
        holes = marked if holes is None else holes | marked
    return holes if holes is not None and holes.any() else None


@lru_cache(maxsize=4096, typed=True)
def exactly(value: float | Fraction) -> Exact:
    """Returns the number that a float stands for: 0.1 is one tenth, and 1 / 3 is one third.

    A float that is neither a short decimal nor a simple fraction is its own binary value.
    """
    if not isinstance(value, float):
        return value
    binary = Fraction(value)
    if value.is_integer():
        return binary
    decimal = Fraction(str(value))
    digits = len(str(abs(value)).partition("e")[0].replace(".", "").strip("0"))
    if digits > _PLAINLY_DECIMAL_DIGITS:
        simple = binary.limit_denominator(1 << 20)
        rivals = simple.denominator**2
        if float(simple) == value and rivals * math.ulp(value) < _CHANCE_OF_ACCIDENT:
            if rivals < decimal.denominator:
                return simple
    return decimal if digits <= _MOST_DECIMAL_DIGITS else binary


def highest_within(limit: float | Fraction) -> Exact:
    """Returns the most that meets a limit. The judge and all models go by this.

    A float allows whatever rounds to it, so that a result's own figure can serve as a limit.
    """
    if not isinstance(limit, float):
        return limit
    step = Fraction(math.nextafter(limit, math.inf)) - Fraction(limit)
    halfway = Fraction(limit) + step / 2
    return halfway if float(halfway) == limit else halfway - step / 2**64


def numerators_of(values: Array, denominator: int) -> tuple[Array, Array]:
    """Returns the nearest numerators over a denominator, and which of them give their floats."""
    values = values.astype(float, copy=False)
    with np.errstate(over="ignore"):
        numerators = np.rint(values * float(denominator))
    fits = (numerators / float(denominator) == values) & (abs(numerators) < _LARGEST_NUMERATOR)
    return numerators, fits


def as_fractions(values: Array, denominator: int) -> list[Exact]:
    """Reads each float as a fraction over the denominator if it is one, and otherwise as binary."""
    if values.dtype.kind != "f":
        return list(values.tolist())
    numerators, fits = numerators_of(values, denominator)
    return [
        Fraction(int(numerator), denominator) if is_fraction else Fraction(value)
        for value, numerator, is_fraction in zip(values.tolist(), numerators, fits, strict=True)
    ]


def exact_sum(values: Array, denominator: int) -> Exact:
    """Returns the sum of what `as_fractions` would, but far sooner."""
    if values.dtype.kind != "f":
        return int(sum(values.tolist()))
    numerators, fits = numerators_of(values, denominator)
    total = Fraction(sum(numerators[fits].astype(np.int64).tolist()), denominator)
    others = values[~fits].tolist()
    try:
        # Each pass peels off the correctly rounded remainder.
        while part := math.fsum(others):
            total += Fraction(part)
            others.append(-part)
    except OverflowError:
        total += sum(map(Fraction, others))
    return total


def plain_number(value: Exact, whole: bool | None = None) -> int | float:
    """Returns an exact total as users see it: an int if it is whole, or else the nearest float."""
    if whole is None:
        whole = value == int(value)
    if whole:
        return int(value)
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
