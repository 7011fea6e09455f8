"""Turns the user's costs into the integers that the kernels add up.

No integer cost overstates its arc, so a bound on the integers is a bound on the user's problem.
From the bottom up they are: ordinary costs less the least of them, markers, forbidden arcs. One
arc of a higher kind outweighs a whole tour of the kinds below.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._common.types import Array, Units
from .arcs import Arcs, Band, Exact, exactly
from .markers import LEVELS_PER_LEAST, TOP_LEVEL, Markers, marker_tiers

TOUR_LIMIT = 1 << 58
"""No tour costs more, which leaves the kernels room for prices and differences."""
DIAGONAL = 1 << 60

_MOST_PLACES = 22  # the last power of ten that a float holds exactly
_EXACT_DIGITS = 2.0**51


@dataclass(frozen=True)
class IntegerCosts:
    matrix: Units
    largest: int
    unit: Exact
    shift: Exact
    """What was taken off each arc."""
    legs: int
    decimal: bool
    """The floats are short decimals, and mean what they print as."""
    whole: bool
    rounded: bool
    marker_step: int
    """One level of marker; past any tour's cost if there are none."""
    marker_value: Exact
    rough_markers: bool
    forbidden: int
    """A tour that costs this much uses a forbidden arc."""

    @property
    def lossless(self) -> bool:
        return not (self.rounded or self.rough_markers)

    def of(self, tour: Array) -> int:
        return int(self.matrix[tour[:-1], tour[1:]].sum() + self.matrix[tour[-1], tour[0]])

    def at_least(self, units: int) -> Exact:
        """The least that a tour of so many units, or more, can cost the user."""
        levels, rest = divmod(units, self.marker_step)
        return self.legs * self.shift + levels * self.marker_value + rest * self.unit

    def most_units_below(self, cost: Exact) -> int:
        """The most units that a tour can have and still cost the user less than `cost`."""
        return bisect_left(range(DIAGONAL), cost, key=self.at_least) - 1


class _Survey(NamedTuple):
    """The ordinary costs' range, and how they become whole numbers."""

    low: float
    high: float
    places: int | None
    """Decimal places that make all of them whole, if any do."""
    room: int
    any_forbidden: bool
    markers: Markers | None

    def digits(self, value: float) -> int:
        return int(exactly(value, True) * 10 ** (self.places or 0))

    @property
    def fits(self) -> bool:
        return (
            self.places is not None and self.digits(self.high) - self.digits(self.low) <= self.room
        )


def integer_costs(arcs: Arcs) -> IntegerCosts:
    survey = _survey(arcs, None)
    if not survey.fits:
        for tier in marker_tiers(arcs):
            survey = _survey(arcs, tier)
            if survey.fits:
                break

    n = arcs.size
    scale = _Scale(survey)
    step = n * scale.spread + 1
    markers = survey.markers
    top_level = 0
    level_value: Exact = 0
    if markers:
        top_level = 1 if markers.single else TOP_LEVEL
        level_value = exactly(markers.least, survey.places is not None) - scale.shift
        if not markers.single:
            level_value = Fraction(level_value, LEVELS_PER_LEAST)
    largest = max(scale.spread, top_level * step)
    forbidden = n * largest + 1

    matrix = np.empty((n, n), np.int64)
    for band in arcs:
        out = matrix[band.rows]
        ordinary = _ordinary(band, markers)
        scale.convert(np.where(ordinary, band.values, band.values.dtype.type(survey.low)), out)
        if markers:
            marked = band.allowed & ~ordinary
            out[marked] = step * _levels(band.values[marked], markers)
        if band.forbidden is not None:
            out[band.forbidden] = forbidden
    matrix.reshape(-1)[:: n + 1] = DIAGONAL
    return IntegerCosts(
        matrix=matrix,
        largest=forbidden if survey.any_forbidden else largest,
        unit=scale.unit,
        shift=scale.shift,
        legs=arcs.route.legs,
        decimal=survey.places is not None,
        whole=arcs.whole,
        rounded=scale.rounded,
        marker_step=step if markers else DIAGONAL,
        marker_value=level_value,
        rough_markers=markers is not None and not markers.single,
        forbidden=forbidden if survey.any_forbidden else DIAGONAL,
    )


def _levels(values: Array, markers: Markers) -> Array:
    if markers.single:
        return np.ones(len(values), np.int64)
    # The margin covers the shift, which is under a sixteenth of the least marker.
    ratios = np.minimum(values.astype(np.float64), TOP_LEVEL * float(markers.least)) / markers.least
    levels = LEVELS_PER_LEAST * (1 + (ratios - 1) * 0.9)
    return np.asarray(levels.clip(LEVELS_PER_LEAST, TOP_LEVEL).astype(np.int64))


def _ordinary(band: Band, markers: Markers | None) -> Array:
    return band.allowed & (band.values < markers.least) if markers else band.allowed


def _survey(arcs: Arcs, markers: Markers | None) -> _Survey:
    low, high, any_forbidden = math.inf, -math.inf, False
    places: int | None = 0
    for band in arcs:
        any_forbidden |= band.forbidden is not None
        values = band.values[_ordinary(band, markers)]
        if values.size:
            low, high = min(low, values.min().item()), max(high, values.max().item())
            if not arcs.whole and places is not None:
                places = _decimal_places(values, places, max(-low, high))
    if low > high:
        low = high = 0

    n = arcs.size
    room = TOUR_LIMIT // n
    if any_forbidden:
        room = (room - 1) // n
    if markers:
        room = (room // (1 if markers.single else TOP_LEVEL) - 1) // n
    return _Survey(low, high, places, room, any_forbidden, markers)


def _decimal_places(values: Array, fewest: int, magnitude: float) -> int | None:
    for places in range(fewest, _MOST_PLACES + 1):
        factor = 10.0**places
        if magnitude * factor >= (_EXACT_DIGITS if places else 2.0**62):
            break
        if all((np.rint(part * factor) / factor == part).all() for part in _glance_first(values)):
            return places
    return None


def _glance_first(values: Array) -> Iterator[Array]:
    yield values[:64]
    yield values[64:]


class _Scale:
    """Maps ordinary costs onto 0 … spread, rounding down only if there is no room."""

    def __init__(self, survey: _Survey) -> None:
        self._places = survey.places
        self.rounded = False
        self.unit: Exact
        self.shift: Exact
        if survey.places is not None:
            self._low = survey.digits(survey.low)
            spread = survey.digits(survey.high) - self._low
            self._dropped_bits = 0 if survey.fits else (spread // survey.room).bit_length()
            self.spread = spread >> self._dropped_bits
            digit = Fraction(1, 10**survey.places) if survey.places else 1
            self.unit, self.shift = digit * 2**self._dropped_bits, digit * self._low
            return
        low, high = Fraction(survey.low), Fraction(survey.high)
        finest = max((high - low) / (survey.room - 1), max(-low, high) / 2**61)
        self._exponent = finest.numerator.bit_length() - finest.denominator.bit_length() + 1
        self.unit = Fraction(2) ** self._exponent
        self._low, self._dropped_bits = low // self.unit, 0
        self.spread = high // self.unit - self._low
        self.shift = self._low * self.unit

    def convert(self, values: Array, out: Units) -> None:
        if self._places is None:
            digits = np.floor(np.ldexp(values, -self._exponent))
            self.rounded = self.rounded or bool((np.ldexp(digits, self._exponent) != values).any())
            values = digits.astype(np.int64)
        elif values.dtype.kind == "f":
            values = np.rint(values * 10.0**self._places).astype(np.int64)
        # The difference of two int64 may need all 64 bits.
        unsigned = out.view(np.uint64)
        np.subtract(values.view(np.uint64), np.uint64(self._low % 2**64), out=unsigned)
        if self._dropped_bits:
            self.rounded = self.rounded or bool((unsigned % 2**self._dropped_bits).any())
            unsigned >>= self._dropped_bits
