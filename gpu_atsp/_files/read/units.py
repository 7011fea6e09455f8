"""This module reads units of time, distance and money, as cells and headers write them."""

import re
from decimal import Decimal
from typing import NamedTuple

from ..._common.errors import InputError
from .numbers import is_ambiguous, is_number


class Unit(NamedTuple):
    name: str
    dimension: str
    size: Decimal


_SPELLINGS = {
    Unit(
        "seconds", "time", Decimal(1)
    ): "s sec secs second seconds sek sekunden seg segundos secondes secondi сек 秒 초",
    Unit(
        "minutes", "time", Decimal(60)
    ): "min mins minute minutes minuten minutos minuti mn мин минут 分钟 分 분",
    Unit(
        "hours", "time", Decimal(3600)
    ): "h hr hrs hour hours std stunden uur uren horas heures ч 小时",
    Unit("days", "time", Decimal(86400)): "day days",
    Unit("millimetres", "length", Decimal("0.001")): "mm",
    Unit("centimetres", "length", Decimal("0.01")): "cm",
    Unit("metres", "length", Decimal(1)): "m metre metres meter meters",
    Unit("kilometres", "length", Decimal(1000)): "km kms kilometre kilometres kilometer kilometers",
    Unit("inches", "length", Decimal("0.0254")): "inch inches",
    Unit("feet", "length", Decimal("0.3048")): "ft feet",
    Unit("miles", "length", Decimal("1609.344")): "mi mile miles",
    Unit("euros", "euros", Decimal(1)): "€ eur",
    Unit("dollars", "dollars", Decimal(1)): "$ usd",
    Unit("pounds", "pounds", Decimal(1)): "£ gbp",
    Unit("yen", "yen", Decimal(1)): "¥",
    Unit("rupees", "rupees", Decimal(1)): "₹",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# 1:30 is hours and minutes or minutes and seconds. Either way it is 90 of the smaller.
SIXTIETHS = Unit("sixtieths (1:30 is 90)", "sixtieths", Decimal(1))

_INCHES: dict[str | None, float] = {"px": 1 / 96, "pt": 1 / 72, "pc": 1 / 6, "in": 1, "inches": 1}
_INCHES |= {"mm": 1 / 25.4, "millimetres": 1 / 25.4, "cm": 1 / 2.54, "centimetres": 1 / 2.54}

_NUMBER = r"[+-]?[0-9](?:[0-9.,' \u00a0\u202f]{0,24}[0-9])?"
_TERM = re.compile(rf"({_NUMBER}) ?([A-Za-z]+|[€$£¥₹])\.? ?")
_PRICE = re.compile(rf"([€$£¥₹]) ?({_NUMBER})")
_SHORT_CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])")

Amount = list[tuple[str, Unit]]
"""An amount is the terms of a cell such as "1 h 5 min"."""


def unit_named(word: str) -> Unit | None:
    return _UNITS.get(word.strip("()[]. ").lower().removeprefix("in "))


def words_of(name: str) -> list[str]:
    """Returns the words of a header such as "travelTime_min"."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def unit_in(heading: str) -> str | None:
    words = words_of(heading)
    # A lone letter is a unit only after some other word.
    found = {
        _UNITS[word] for word in words if word in _UNITS and (len(word) > 1 or word != words[0])
    }
    if len(found) > 1:  # as in "min_stay (h)"
        found = {_UNITS[word] for word in words[-1:] if word in _UNITS}
    return found.pop().name if len(found) == 1 else None


def seconds_in(unit: str | None) -> int | None:
    found = None if unit is None else unit_named(unit)
    return int(found.size) if found and found.dimension == "time" else None


def speed_in(text: str) -> tuple[Unit, Decimal]:
    """Returns a speed's unit of length, and how many of those it covers in a second."""
    spelled = re.sub(r"k(ph|mh|mph)$", "km/h", text.strip().lower()).replace("mph", "mi/h")
    if found := re.fullmatch(r"([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?([a-z]+) ?/ ?([a-z]+)", spelled):
        size = found[1].replace(",", ".")
        length = unit_named(found[2])
        seconds = seconds_in(found[3])
        if length and length.dimension == "length" and seconds and float(size):
            return length, Decimal(size) / seconds
    raise InputError(
        f"speed must be a number with its unit, such as 30km/h, 20mph or 8m/s, not {text!r}"
    )


def length_in(text: str, unit: str | None) -> float:
    """Returns a length on a page in a unit. It raises ValueError for what is no such length."""
    number, named = re.split(r"(?=[a-z]*$)", text.strip(), maxsplit=1)
    if not abs(length := float(number)) < 1e12 or (named and not {named, unit} <= _INCHES.keys()):
        raise ValueError
    return length * _INCHES[named] / _INCHES[unit] if named else length


def amount_in(cell: str) -> Amount | None:
    if not cell[:1].isdigit() and cell[:1] not in "+-€$£¥₹":
        return None
    if clock := _SHORT_CLOCK.fullmatch(cell):
        return [(str(60 * int(clock[1]) + int(clock[2])), SIXTIETHS)]
    cell = cell.replace("\u00a0", " ")
    if price := _PRICE.fullmatch(cell):
        terms = [(price[2], price[1])]
    else:
        terms = [] if len(cell) > 60 or _TERM.sub("", cell) else _TERM.findall(cell)
    if not terms or not all(is_number(number) and unit_named(word) for number, word in terms):
        return None
    amount = [(number, _UNITS[word.lower()]) for number, word in terms]
    if len(amount) > 1 and amount[0][1].dimension == "time":  # in "1h 5m", m is minutes
        amount = [(x, _UNITS["min"] if unit.name == "metres" else unit) for x, unit in amount]
    return amount


def in_unit(amount: Amount, unit: Unit) -> str | None:
    """Returns the bare number in a unit, with the decimal mark that it had, or None if it cannot be
    converted.
    """
    if len(amount) == 1 and amount[0][1] == unit:
        return amount[0][0]
    total = Decimal(0)
    for number, term_unit in amount:
        plain = re.fullmatch(r"[0-9]+([.,][0-9]+)?", number) and not is_ambiguous(number)
        if term_unit.dimension != unit.dimension or not plain:
            return None
        total += Decimal(number.replace(",", ".")) * term_unit.size / unit.size
    text = f"{float(total)!r}".removesuffix(".0")
    text += "0" if is_ambiguous(text) else ""
    return text.replace(".", ",") if any("," in number for number, _ in amount) else text
