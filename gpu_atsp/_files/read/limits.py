"""Turns the command's limits, such as 8h or 120km, into rules in an instance's own units."""

import re
from fractions import Fraction
from typing import Any

from ..._common.errors import InputError
from ..._common.exact import Exact, plain_number
from ..._problem.instance import Instance, cost_unit_of, time_unit_of
from ..._problem.ruleset import Amount, Rules
from .units import SIXTIETHS, Unit, amount_in, speed_in, unit_named

FLAGS = ("limit", "max_duration", "late", "capacity")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_KILOGRAMS: dict[str, Exact] = {
    "g": Fraction(1, 1000),
    "kg": 1,
    "t": 1000,
    "lb": Fraction("0.45359237"),
}


def with_limits(
    options: dict[str, Any], instance: Instance, reading: dict[str, Any]
) -> dict[str, Any]:
    """Returns the keywords for `solve`, with `rules` in place of the flags."""
    if not (texts := {name: options[name].strip() for name in FLAGS if name in options}):
        return options
    times = instance.rules and instance.rules.times
    stated = reading.get("time_unit")
    cost_unit = unit_named(cost_unit_of(instance) or (not times and stated) or "")
    if cost_unit is None and "speed" in reading:
        cost_unit = speed_in(reading["speed"])[0]
    time_unit = unit_named(time_unit_of(instance) or stated or "") if times else cost_unit
    rules: dict[str, Any] = {}
    for name, text in texts.items():
        flag = f"--{name.replace('_', '-')} {text}"
        if re.fullmatch(_NUMBER, text):
            amount = Fraction(text)
        elif name == "capacity":
            amount = _load(flag, text, instance)
        elif name == "late":
            price, _, per = (part.strip() for part in text.partition("/"))
            if not (re.fullmatch(_NUMBER, price) and unit_named(per)):
                raise InputError(f"{flag}: write a price, such as 2 or 2/min")
            amount = Fraction(price) / _converted(flag, f"1 {per}", time_unit, "travel times")
        elif name == "limit":
            amount = _converted(flag, text, cost_unit, "costs", instance.roads is not None)
        else:
            amount = _converted(flag, text, time_unit, "travel times")
        rules[name] = _plainest(amount)
    return {name: x for name, x in options.items() if name not in FLAGS} | {"rules": Rules(**rules)}


def _converted(
    flag: str, text: str, wanted: Unit | None, what: str, on_roads: bool = False
) -> Fraction:
    terms = amount_in(re.sub(r"(?<=h)(\d\d?)$", r" \1min", text))
    if not terms or not all(re.fullmatch(_NUMBER, number) for number, _ in terms):
        raise InputError(f"{flag}: write a number, with a unit if you like, such as 8h or 120km")
    if wanted is None:
        advice = "give --time-unit, or " if terms[0][1].dimension in ("time", "sixtieths") else ""
        raise InputError(f"{flag}: the {what} have no known unit; {advice}write a plain number")
    total = Fraction(0)
    for number, unit in terms:
        is_minutes = unit == SIXTIETHS or (unit.name == "metres" and wanted.dimension == "time")
        plain_unit = unit_named("min") if is_minutes else unit
        if plain_unit is None or plain_unit.dimension != wanted.dimension:
            advice = "; for a time, use --max-duration" if what == "costs" else "; give --speed"
            if plain_unit is None or plain_unit.dimension != "time":
                advice = "; for a length, use --field distances" if on_roads else ""
            raise InputError(f"{flag}: the {what} are in {wanted.name}{advice}")
        total += Fraction(number) * Fraction(plain_unit.size) / Fraction(wanted.size)
    return total


def _load(flag: str, text: str, instance: Instance) -> Fraction:
    found = re.fullmatch(rf"({_NUMBER}) ?([a-z]+?)s?", text.lower())
    if not found or found[2] not in _KILOGRAMS:
        raise InputError(f"{flag}: write a number, with kg, t or lb if the sheet has one of those")
    load_unit = instance.dormant and instance.dormant.load_unit
    if load_unit not in _KILOGRAMS:
        raise InputError(f"{flag}: the loads have no known unit; write a plain number")
    return Fraction(found[1]) * _KILOGRAMS[found[2]] / _KILOGRAMS[load_unit]


def _plainest(amount: Fraction) -> Amount:
    shown = plain_number(amount)
    return shown if Fraction(str(shown)) == amount else amount
