"""This module writes costs and times as a person would say them: 180.2 km, or 3 h 12 min."""

import math
from collections.abc import Callable
from fractions import Fraction

Rounding = Callable[[Fraction], int]
"""A rounding is `round`, or `math.floor` or `math.ceil` for a bound, which must stay true."""

DAY = 86400
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
METRES = {"millimetres": Fraction(1, 1000), "centimetres": Fraction(1, 100), "metres": Fraction(1)}
METRES["kilometres"] = Fraction(1000)
_SYMBOLS = {"miles": "mi", "feet": "ft", "inches": "in"}
_CURRENCIES = {"euros": "€", "dollars": "$", "pounds": "£", "yen": "¥", "rupees": "₹"}
_DIGITS = 6
_DIGITS_WITH_A_UNIT = 4
# A float that is written in so few digits is the user's own decimal, and no accident of rounding.
_SHORT_DIGITS = 12
_VAST = 1e15


def amount(value: float, unit: str | None = None, rounding: Rounding = round) -> str:
    if not abs(value) < _VAST:
        return f"{value} {unit or ''}".rstrip()
    exact = Fraction(str(value))
    if unit in SECONDS:
        return _duration(exact * SECONDS[unit], rounding)
    if unit in METRES:
        return _length(exact * METRES[unit], rounding)
    if unit in _CURRENCIES:
        places = 2 if exact.denominator > 1 else 0
        return f"{_decimal(exact, places, rounding)} {_CURRENCIES[unit]}"
    if unit in _SYMBOLS:
        return f"{_significant(exact, _DIGITS_WITH_A_UNIT, rounding)} {_SYMBOLS[unit]}"
    is_short = len(str(value).partition("e")[0].strip("-0.")) <= _SHORT_DIGITS
    plain = str(value).removesuffix(".0") if is_short else _significant(exact, _DIGITS, rounding)
    return f"{plain} {unit or ''}".rstrip()


def _decimal(value: Fraction, places: int, rounding: Rounding) -> str:
    whole, rest = divmod(abs(steps := rounding(value * 10**places)), 10**places)
    return ("-" if steps < 0 else "") + str(whole) + (f".{rest:0{places}}" if places else "")


def _significant(value: Fraction, digits: int, rounding: Rounding) -> str:
    """Writes a value to so many significant digits. No digit before the point is lost."""
    places = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    if places > digits + 3:
        return f"{float(Fraction(rounding(value * 10**places), 10**places)):.{digits}g}"
    text = _decimal(value, places, rounding)
    return text.rstrip("0").removesuffix(".") if places else text


def _length(metres: Fraction, rounding: Rounding) -> str:
    size, symbol = (1000, "km") if abs(metres) >= 1000 else (1, "m")
    if 0 < abs(metres) < 1:
        return f"{_significant(metres * 1000, _DIGITS_WITH_A_UNIT, rounding)} mm"
    return f"{_significant(metres / size, _DIGITS_WITH_A_UNIT, rounding)} {symbol}"


def _duration(seconds: Fraction, rounding: Rounding) -> str:
    """Writes a duration in its two largest units."""
    if abs(seconds) < 60:
        return f"{_significant(seconds, 3, rounding)} s"
    step, units = (1, ("min", "s")) if abs(rounding(seconds)) < 3600 else (60, ("h", "min"))
    parts = zip(divmod(abs(rounding(seconds / step)), 60), units, strict=True)
    return ("-" if seconds < 0 else "") + " ".join(
        f"{count} {unit}" for count, unit in parts if count
    )
