"""Turns the costs, times, loads and limits of a problem with rules into whole units.

Fractions are held exactly wherever there is room. Otherwise all that a route uses is rounded down,
so that no route is lost and every proof is true. `rounded_up` gives the other side, on which
every route that is found is a true one.
"""

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from ..._common.exact import USUAL_DENOMINATOR, Exact, exactly, numerators_of
from ..._common.types import Array, Units
from .cells import Cells
from .markers import likely_uses
from .scaling import DIAGONAL, Scale, to_units

FOR_EVER = 1 << 60
"""No quantity has more units than this."""

_VALUES_AT_ONCE = 1 << 16
_LARGEST_DENOMINATOR = 1 << 62
# An amount that would need more parts of a unit than this is rounded.
_MOST_PARTS = 1 << 30
# Taking this share off a product of floats leaves it below whatever they stand for.
_SLIP = 2.0**-50


def in_one_unit(
    arrays: Sequence[Array],
    amounts: Sequence[Exact],
    sign: int,
    terms: int,
    room: int,
    uses: Callable[[float], int] | None = None,
) -> tuple[list[Units], Scale]:
    """Returns the units of each array and then of the amounts, all times the sign.

    A sum may have `terms` of them, and each gets at most `room` units. The first array is a
    matrix, unless `uses` says what `Cells.uses` does.
    """
    values = np.concatenate(list(map(_signed, arrays)), axis=None)
    values *= sign
    if uses is None:
        n = len(arrays[0])
        arcs = values[: n * n].reshape(n, n)
        uses = partial(likely_uses, Cells(arcs.__getitem__, (n, n), arcs.dtype, square=True))
    denominator = _common_denominator(values)
    multiple = _with_simple_parts(denominator or 1, amounts)
    scaled_amounts = [sign * amount * multiple for amount in amounts]
    scaled, least_slipped = _multiplied(values, denominator or 1, multiple, scaled_amounts)

    cells = Cells.of(scaled)._replace(uses=lambda threshold: uses(threshold / multiple))
    (units,), scale, _, _ = to_units(cells, terms, room)
    low = int(scale.shift // scale.unit)
    has_markers = scale.marker_step != DIAGONAL
    is_blurred = scale.rounded or low * scale.unit != scale.shift
    is_blurred |= least_slipped < (2.0**53 if has_markers else math.inf)
    cuts = np.cumsum([array.size for array in arrays])
    *pieces, amount_units = np.split(np.add(units[:-1], low, dtype=np.int64), cuts)
    shaped = [piece.reshape(array.shape) for piece, array in zip(pieces, arrays, strict=True)]
    return [*shaped, amount_units], Scale(
        unit=scale.unit if multiple == 1 else Fraction(scale.unit, multiple),
        denominator=denominator or USUAL_DENOMINATOR,
        rounded=is_blurred or has_markers,
        doubt=2 + int(2 * _SLIP * room) if is_blurred else 0,
    )


def _signed(values: Array) -> Array:
    """Returns the values in a type that can be negated."""
    if values.dtype.kind == "f":
        return values.astype(float, copy=False)
    fits = not values.size or -(2**63) < int(values.min()) <= int(values.max()) < 2**63
    return values.astype(np.int64, copy=False) if fits else _slipped(values.astype(float))


def _common_denominator(values: Array) -> int | None:
    """Returns one over which all the values are fractions, or None if there is none."""
    if values.dtype.kind != "f":
        return 1
    return _denominator_if(exactly, values) or _denominator_if(Fraction, values)


def _denominator_if(meaning: Callable[[float], Exact], values: Array) -> int | None:
    denominator = 1
    for first in range(0, len(values), _VALUES_AT_ONCE):
        strays = values[first : first + _VALUES_AT_ONCE]
        strays = strays[strays != np.rint(strays)]
        while len(strays := strays[~numerators_of(strays, denominator)[1]]):
            finer = math.lcm(denominator, meaning(float(strays[0])).denominator)
            if finer == denominator or finer > _LARGEST_DENOMINATOR or float(finer) != finer:
                return None
            denominator = finer
    return denominator


def _with_simple_parts(denominator: int, amounts: Iterable[Exact]) -> int:
    """Returns a multiple of the denominator that holds all the amounts that are simple enough."""
    for parts in sorted({amount.denominator for amount in amounts}):
        if math.lcm(denominator, parts) <= _MOST_PARTS:
            denominator = math.lcm(denominator, parts)
    return denominator


def _multiplied(
    values: Array, denominator: int, multiple: int, amounts: list[Exact]
) -> tuple[Array, float]:
    """Returns the values times the multiple, then the amounts and a zero, with none overstated.

    It also returns the least size of those that had to be understated.
    """
    if values.dtype.kind != "f" and all(amount.denominator == 1 for amount in amounts):
        whole = [*map(int, amounts), 0]
        if max(int(abs(values).max(initial=1)) * multiple, *map(abs, whole)) < 2**63:
            return np.append(values * multiple, whole), math.inf
    scaled = np.concatenate((values, [*map(float, amounts), 0.0]))
    is_exact = np.ones(len(scaled), bool)
    is_exact[len(values) : -1] = [amount == int(float(amount)) for amount in amounts]
    stays_whole = multiple == 1 and values.dtype.kind == "f"
    for first in range(0, len(values), _VALUES_AT_ONCE):
        part = slice(first, min(first + _VALUES_AT_ONCE, len(values)))
        numerators, fits = numerators_of(scaled[part], denominator)
        with np.errstate(over="ignore"):
            products = np.where(
                fits, numerators * (multiple // denominator), scaled[part] * multiple
            )
        is_large = abs(products) >= 2**52
        is_exact[part] = np.where(is_large, stays_whole, fits)
        scaled[part] = np.nan_to_num(products)
    scaled[~is_exact] = slipped = _slipped(scaled[~is_exact])
    return scaled, float(abs(slipped).min(initial=math.inf))


def _slipped(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(np.maximum(values - _SLIP * abs(values), -sys.float_info.max))


def refined(
    units: Units, scale: Scale, amounts: Iterable[Exact], held: Iterable[Exact], room: int
) -> tuple[Units, Scale]:
    """Changes to a unit that also divides the amounts, as far as there is room.

    Neither the present units nor the amounts that must be `held` get more than `room` units.
    """
    ratios = [Fraction(amount, scale.unit) for amount in amounts]
    largest = int(abs(units).max())
    most = max([Fraction(largest + 1), *(abs(Fraction(amount, scale.unit)) for amount in held)])
    parts = Fraction(math.lcm(*(ratio.denominator for ratio in ratios)))
    if parts * most > room:
        # Any power of two will do, so the odd factors keep thirds and tenths exact.
        odd_parts = (Fraction(1, x.denominator // (x.denominator & -x.denominator)) for x in ratios)
        simple = _with_simple_parts(1, odd_parts)
        spare = room / most / simple
        exponent = spare.numerator.bit_length() - spare.denominator.bit_length() - 1
        parts = simple * Fraction(2) ** exponent
        doubt = math.ceil(scale.doubt * parts)
        if parts.denominator > 1:
            doubt += 1
        scale = scale._replace(rounded=True, doubt=doubt)
    else:
        scale = scale._replace(doubt=scale.doubt * int(parts))
    if parts != 1:
        # In two steps, so that no product overflows. Each of them rounds down.
        bits = parts.denominator.bit_length() - 1
        coarse = max(0, largest.bit_length() + parts.numerator.bit_length() - 62)
        coarse = min(coarse, bits)
        units = (units >> min(coarse, 63)) * parts.numerator >> min(bits - coarse, 63)
        scale = scale._replace(doubt=scale.doubt + math.ceil(parts * (2**coarse - 1)))
    return units, scale._replace(unit=scale.unit / parts)


def rounded_up(units: Units, scale: Scale) -> Units:
    """Returns units that understate only markers. Zeros stay, since stops may share a place."""
    return np.where(units == 0, 0, units + scale.doubt)


def common_unit(amounts: Iterable[Exact], most: int) -> Fraction:
    """Returns the largest unit that divides them all, unless their sum would pass `most` units."""
    sizes = [abs(Fraction(amount)) for amount in amounts]
    denominator = math.lcm(*(size.denominator for size in sizes))
    divisor = math.gcd(*(int(size * denominator) for size in sizes))
    return max(Fraction(divisor or 1, denominator), Fraction(sum(sizes), most))


def whole_units(amounts: Iterable[Exact | float], unit: Exact, round_up: bool = False) -> Units:
    """Returns each amount in units, up to FOR_EVER. The only floats among them are infinite."""

    def convert(amount: Exact | float) -> int:
        if not isinstance(amount, float):
            amount = -(-amount // unit) if round_up else amount // unit
        return int(max(-FOR_EVER, min(amount, FOR_EVER)))

    return np.array(list(map(convert, amounts)), np.int64)
