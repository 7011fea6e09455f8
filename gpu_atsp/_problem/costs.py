"""Turns the user's costs into the integers that the kernels add up.

No integer cost overstates its arc, so a bound on the integers is a bound on the user's problem.
From the bottom up they are: ordinary costs less the least of them, markers, forbidden arcs. One
arc of a higher kind outweighs a whole tour of the kinds below.
"""

import struct
from bisect import bisect_left
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._common.limits import bands
from .._common.types import Array
from .._devices.base import Device
from .._devices.cpu import CpuDevice
from .._devices.native import address, library
from . import cells
from .arcs import Arcs, Exact, exactly
from .markers import LEVELS_PER_LEAST, TOP_LEVEL, Markers, marker_tiers

TOUR_LIMIT = 1 << 58
"""No tour costs more, which leaves the kernels room for prices and differences."""
DIAGONAL = (1 << 60) - 1
_NARROW_LIMIT = 1 << 31
# A copy of a band of the user's matrix, where the kernels cannot read that in place.
_CELLS_PER_COPY = 1 << 22

_MOST_PLACES = 22  # the last power of ten that a float holds exactly
_EXACT_DIGITS = 2.0**51


@dataclass(frozen=True)
class IntegerCosts:
    matrix: Array
    """As uint32 where all costs fit 31 bits, and otherwise int64. The diagonal is the dearest."""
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
    """A tour that costs this much uses a forbidden arc, or breaks a rule."""
    surcharges: int = 0
    """The units that every tour pays for its rules, which `shift` takes off again."""
    surcharge_step: int = DIAGONAL
    """An arc's surcharges are a multiple of it, and its own cost is less."""
    faithful: bool = True
    """False if a tour below `forbidden` may still break a rule."""

    @property
    def lossless(self) -> bool:
        return self.faithful and not (self.rounded or self.rough_markers)

    def of(self, tour: Array) -> int:
        tour = np.ascontiguousarray(tour, np.uint16)
        return int(library().tour_units(*as_native(self.matrix), address(tour)))

    def at_least(self, units: int) -> Exact:
        """The least that a tour of so many units, or more, can cost the user."""
        levels, rest = divmod(units, self.marker_step)
        return self.legs * self.shift + levels * self.marker_value + rest * self.unit

    def most_units_below(self, cost: Exact) -> int:
        """The most units that a tour can have and still cost the user less than `cost`."""
        if self.marker_step == DIAGONAL:
            return min(-((self.legs * self.shift - cost) // self.unit), DIAGONAL) - 1
        return bisect_left(range(DIAGONAL), cost, key=self.at_least) - 1


def is_wide(matrix: Array) -> bool:
    return matrix.itemsize == 8


def as_native(matrix: Array) -> tuple[int, int, bool]:
    """The first arguments of the host's routines."""
    return address(matrix), len(matrix), is_wide(matrix)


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


def integer_costs(
    arcs: Arcs, device: Device | None = None, room: int | None = None
) -> IntegerCosts:
    """`room` is the most units that an arc may have, if that is less than a tour leaves it."""
    if device is None:
        with closing(CpuDevice(1)) as cpu:
            return integer_costs(arcs, cpu, room)
    room = min(room or TOUR_LIMIT, TOUR_LIMIT // arcs.size)
    survey = _survey(arcs, None, device, room)
    if not survey.fits:
        for tier in marker_tiers(arcs):
            survey = _survey(arcs, tier, device, room)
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

    if survey.any_forbidden:
        largest = forbidden

    converted = device.zeros((n, n), np.uint32 if largest < _NARROW_LIMIT else np.int64)
    rounded = device.zeros(n, np.uint8)
    outputs = {"costs": converted, "wide": largest >= _NARROW_LIMIT, "rounded": rounded}
    inputs = {"scale": device.upload(scale.packed), "forbidden": forbidden * survey.any_forbidden}
    _each_row(arcs, markers, device, "convert_rows", **inputs, **outputs)
    matrix = device.download(converted)
    matrix[0, 0] = DIAGONAL if is_wide(matrix) else 2**32 - 1  # a free start's row has no block
    if markers:
        for band in arcs:
            marked = band.allowed & (band.values >= markers.least)
            matrix[band.rows][marked] = step * _levels(band.values[marked], markers)
    return IntegerCosts(
        matrix=matrix,
        largest=largest,
        unit=scale.unit,
        shift=scale.shift,
        legs=arcs.route.legs,
        decimal=survey.places is not None,
        whole=arcs.whole,
        rounded=bool(device.download(rounded).any()),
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


def _each_row(
    arcs: Arcs, markers: Markers | None, device: Device, name: str, **arguments: Any
) -> None:
    """Runs one of the kernels of kernels/problem/costs.cu."""
    route, n = arcs.route, arcs.size
    costs, (free_start, free_end) = route.instance.costs, route.free_ends
    kind = cells.readable_type(costs.dtype)
    meaning = cells.meaning(costs.dtype, arcs.missing, markers.least if markers else None)
    kernel = device.kernel(
        name, n, kind=cells.KINDS.index(kind), first_column=free_end, **arguments
    )
    kernel.set(meaning=device.upload(meaning))
    in_place = route.closed and costs.dtype == kind and costs.flags.c_contiguous
    for rows in bands(n, n * n if in_place else _CELLS_PER_COPY):
        if rows.start:
            arcs.tick()
        band = np.require(route.rows(rows), kind, ["C", "A"])
        kernel.set(cells=device.upload(band), first_row=rows.start)
        kernel.run(rows.stop, arcs.tick, max(rows.start, free_start))


def _survey(arcs: Arcs, markers: Markers | None, device: Device, room: int) -> _Survey:
    by_row = device.zeros((arcs.size, 5), np.int64)
    _each_row(arcs, markers, device, "survey_rows", surveys=by_row)
    surveys = device.download(by_row)[int(arcs.route.free_ends[0]) :]
    _, highest, any_forbidden, minus_infinite, most_places = surveys.max(axis=0).tolist()
    if minus_infinite:
        for _ in arcs:  # which names the cell, unless it is the mark for no arc
            pass
    kind, lowest = cells.readable_type(arcs.route.instance.costs.dtype), int(surveys[:, 0].min())
    low, high = (cells.value_of(key, kind) if lowest <= highest else 0 for key in (lowest, highest))
    exact_below = _EXACT_DIGITS if most_places else 2.0**62
    is_short = most_places <= _MOST_PLACES and max(-low, high) * 10.0**most_places < exact_below
    places = most_places if arcs.whole or is_short else None

    n = arcs.size
    if any_forbidden:
        room = (room - 1) // n
    if markers:
        room = (room // (1 if markers.single else TOP_LEVEL) - 1) // n
    return _Survey(low, high, places, max(2, room), bool(any_forbidden), markers)


class _Scale:
    """Maps ordinary costs onto 0 … spread, rounding down only if there is no room."""

    def __init__(self, survey: _Survey) -> None:
        self.unit: Exact
        self.shift: Exact
        if survey.places is not None:
            low = survey.digits(survey.low)
            spread = survey.digits(survey.high) - low
            dropped_bits = 0 if survey.fits else (spread // survey.room).bit_length()
            self.spread = spread >> dropped_bits
            digit = Fraction(1, 10**survey.places) if survey.places else 1
            self.unit, self.shift = digit * 2**dropped_bits, digit * low
            factors = 10.0**survey.places, 1.0
        else:
            least, most = Fraction(survey.low), Fraction(survey.high)
            finest = max((most - least) / (survey.room - 1), max(-least, most) / 2**61)
            exponent = finest.numerator.bit_length() - finest.denominator.bit_length() + 1
            self.unit = Fraction(2) ** exponent
            low, dropped_bits = least // self.unit, 0
            self.spread = most // self.unit - low
            self.shift = low * self.unit
            factors = 2.0 ** -(exponent // 2), 2.0 ** (exponent // 2 - exponent)
        fields = *factors, survey.places is not None, low % 2**64, dropped_bits
        self.packed = np.frombuffer(struct.pack("ddqQq", *fields), np.int64)
        """As the kernels' `Scale`."""
