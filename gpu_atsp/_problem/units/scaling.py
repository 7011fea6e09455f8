"""Turns any of the user's numbers into whole units.

No number of units overstates its value, so a bound on the integers is a bound for the user.
From the bottom up they are: ordinary costs less the least of them, markers, forbidden arcs. One
term of a higher kind outweighs a whole sum of the kinds below.
"""

from contextlib import closing
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._common.exact import Exact, as_fractions
from ..._common.limits import bands
from ..._common.types import Array, Tick, never_stop
from ..._devices.base import Device
from ..._devices.cpu import CpuDevice
from ..._devices.declarations import constant
from ..._devices.native import struct
from .cells import KINDS, Cells, meaning, readable_type, value_of
from .markers import LEVELS_PER_LEAST, Markers, marker_tiers

TOUR_LIMIT = constant("TOUR_LIMIT")
DIAGONAL = constant("DIAGONAL")
NEVER = constant("NEVER")
"""This is the largest 64-bit number, which marks what does not exist and is never added to."""
NARROW_LIMIT = 1 << 31
"""Below this, units take 32 bits."""

# A copy of a band of the user's matrix, where the kernels cannot read that in place.
_CELLS_PER_COPY = 1 << 22
_EXACT_DIGITS = 2.0**51


class MinusInfinity(Exception):
    """A cell is minus infinity, and that is not the mark for no arc."""


class Scale(NamedTuple):
    """A scale says what units are worth in the user's numbers."""

    unit: Exact = 1
    shift: Exact = 0
    """So much was taken off each term."""
    denominator: int = 1
    """The user's floats were read as fractions over this, where they are such fractions."""
    rounded: bool = False
    doubt: int = 0
    """Under rules, a term that is no marker understates its value by fewer units than this."""
    marker_step: int = DIAGONAL
    """One level of marker has so many units, which is past any sum if there are no markers."""
    marker_value: Exact = 0
    rough_markers: bool = False

    def at_least(self, units: int, terms: int) -> Exact:
        """Returns the least that so many terms can be worth, if they have so many units or more."""
        levels, rest = divmod(units, self.marker_step)
        return terms * self.shift + levels * self.marker_value + rest * self.unit


class Scaled(NamedTuple):
    units: Array
    """The units are uint32 where all are below NARROW_LIMIT, and otherwise int64."""
    scale: Scale
    largest: int
    forbidden: int
    """A forbidden arc has so many units, which no sum without one reaches.

    It is DIAGONAL if there is none.
    """


class _Survey(NamedTuple):
    """A survey has the ordinary costs' range, and how they become whole numbers."""

    low: float
    high: float
    places: int | None
    """So many decimal places make all of them whole, if any do."""
    room: int
    any_forbidden: bool
    markers: Markers | None

    def digits(self, value: float) -> int:
        return int(_as_fraction(value, 10 ** (self.places or 0)) * 10 ** (self.places or 0))

    @property
    def fits(self) -> bool:
        return (
            self.places is not None and self.digits(self.high) - self.digits(self.low) <= self.room
        )


def _as_fraction(value: float, denominator: int) -> Exact:
    return value if isinstance(value, int) else as_fractions(np.array([value]), denominator)[0]


def to_units(
    numbers: Array | Cells,
    terms: int,
    room: int = TOUR_LIMIT,
    device: Device | None = None,
    tick: Tick = never_stop,
) -> Scaled:
    """Converts numbers to units, for sums of up to `terms` of them.

    None gets more units than `room`, or than a sum leaves.
    """
    if device is None:
        with closing(CpuDevice(1)) as cpu:
            return to_units(numbers, terms, room, cpu, tick)
    cells = numbers if isinstance(numbers, Cells) else Cells.of(numbers)
    room = min(room, TOUR_LIMIT // terms)
    survey = _survey(cells, None, terms, room, device, tick)
    for tier in () if survey.fits else marker_tiers(cells, terms, tick):
        if (survey := _survey(cells, tier, terms, room, device, tick)).fits:
            break

    scale, spread, for_kernel = _choose_scale(survey)
    largest = spread
    markers = survey.markers
    if markers:
        if survey.low == survey.high == 0:  # then the marker is the only cost, and so the unit
            scale = Scale(_as_fraction(markers.least, 1))
        value = _as_fraction(markers.least, scale.denominator) - scale.shift
        scale = scale._replace(
            marker_step=terms * spread + 1,
            marker_value=value if markers.single else Fraction(value, LEVELS_PER_LEAST),
            rough_markers=not markers.single,
        )
        largest = markers.top_level * scale.marker_step
    forbidden = DIAGONAL
    if survey.any_forbidden:
        largest = forbidden = terms * largest + 1

    wide = largest >= NARROW_LIMIT
    converted = device.zeros(cells.shape, np.int64 if wide else np.uint32)
    rounded = device.zeros(cells.shape[0], np.uint8)
    _each_row(
        cells,
        markers,
        device,
        tick,
        "convert_rows",
        scale=device.upload(for_kernel),
        forbidden=forbidden,
        wide=wide,
        units=converted,
        rounded=rounded,
    )
    units = device.download(converted)
    if cells.square:
        units[0, 0] = DIAGONAL if wide else 2**32 - 1  # a free start's row has no block
    for rows, values, counts in cells.bands(tick) if markers else ():
        assert markers is not None
        marked = counts & (values >= markers.least)
        units[rows][marked] = scale.marker_step * markers.levels(values[marked])
    scale = scale._replace(rounded=bool(device.download(rounded).any()))
    shape = cells.shape if isinstance(numbers, Cells) else numbers.shape
    return Scaled(units.reshape(shape), scale, largest, forbidden)


def _each_row(
    cells: Cells, markers: Markers | None, device: Device, tick: Tick, name: str, **arguments: Any
) -> None:
    """Runs one of the kernels of kernels/model/units.cu."""
    (height, width) = cells.shape
    kind = readable_type(cells.dtype)
    meant = meaning(cells.dtype, cells.missing, markers.least if markers else None)
    kernel = device.kernel(
        name,
        width,
        kind=KINDS.index(kind),
        square=cells.square,
        first_column=cells.free_ends[1],
        meaning=device.upload(meant),
        **arguments,
    )
    in_place = cells.in_place and cells.dtype == kind
    for rows in bands(height, height * width if in_place else _CELLS_PER_COPY):
        if rows.start:
            tick()
        band = np.require(cells.rows(rows), kind, ["C", "A"])
        kernel.set(cells=device.upload(band), first_row=rows.start)
        kernel.run(rows.stop, tick, max(rows.start, cells.free_ends[0]))


def _survey(
    cells: Cells, markers: Markers | None, terms: int, room: int, device: Device, tick: Tick
) -> _Survey:
    by_row = device.zeros(cells.shape[0], struct("Survey"))
    _each_row(cells, markers, device, tick, "survey_rows", surveys=by_row)
    rows = device.download(by_row)[1 if cells.free_ends[0] else 0 :]
    most = rows.view(np.int64).reshape(len(rows), -1).max(axis=0).view(rows.dtype)[0]
    if most["minus_infinite"] and cells.missing != -np.inf:
        raise MinusInfinity
    kind = readable_type(cells.dtype)
    keys = (int(rows["low"].min()), int(most["high"]))
    low, high = (value_of(key, kind) if keys[0] <= keys[1] else 0 for key in keys)
    places = int(most["places"])
    is_short = kind.kind != "f" or (
        places <= constant("MOST_PLACES")
        and max(-low, high) * 10.0**places < (_EXACT_DIGITS if places else 2.0**62)
    )
    if any_forbidden := bool(most["forbidden"]):
        room = (room - 1) // terms
    if markers:
        room = (room // markers.top_level - 1) // terms
    return _Survey(low, high, places if is_short else None, max(2, room), any_forbidden, markers)


def _choose_scale(survey: _Survey) -> tuple[Scale, int, Array]:
    """Maps ordinary costs onto 0 … spread, rounding down only if there is no room.

    Returns the scale, the spread, and the scale as the kernels take it.
    """
    if decimal := survey.places is not None:
        low = survey.digits(survey.low)
        places = survey.places or 0
        spread = survey.digits(survey.high) - low
        dropped_bits = 0 if survey.fits else (spread // survey.room).bit_length()
        digit = Fraction(1, 10**places) if places else 1
        scale = Scale(digit * 2**dropped_bits, digit * low, 10**places)
        factors = (10.0**places, 1.0)
    else:
        least = Fraction(survey.low)
        most = Fraction(survey.high)
        finest = max((most - least) / (survey.room - 1), max(-least, most) / 2**61)
        exponent = finest.numerator.bit_length() - finest.denominator.bit_length() + 1
        unit = Fraction(2) ** exponent
        low = least // unit
        dropped_bits = 0
        spread = most // unit - low
        scale = Scale(unit, low * unit)
        factors = 2.0 ** -(exponent // 2), 2.0 ** (exponent // 2 - exponent)
    fields = *factors, decimal, (low + 2**63) % 2**64 - 2**63, dropped_bits
    return scale, spread >> dropped_bits, np.array([fields], struct("Scale"))
