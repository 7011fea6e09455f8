"""Turns the command's limits, such as 8h or 120km, into rules in an instance's own units."""

import re
from fractions import Fraction
from typing import Any

from ..._common.amounts import DAY
from ..._common.errors import InputError
from ..._common.exact import Exact, plain_number
from ..._problem.instance import Instance, cost_unit_of, time_unit_of
from ..._problem.ruleset import Amount, Rules, windows_in
from .units import SIXTIETHS, Unit, amount_in, speed_in, unit_named

FLAGS = ("limit", "max_duration", "late", "capacity", "vehicles", "reload", "breaks")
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
    if options.keys().isdisjoint(FLAGS):
        return options
    times = instance.rules and instance.rules.times
    stated = reading.get("time_unit")
    cost_unit = unit_named(cost_unit_of(instance) or (not times and stated) or "")
    if cost_unit is None and "speed" in reading:
        cost_unit = speed_in(reading["speed"])[0]
    time_unit = unit_named(time_unit_of(instance) or stated or "") if times else cost_unit
    rules = {name: options[name] for name in FLAGS if name in options}
    for name, value in rules.items():
        if name == "breaks":
            rules[name] = [_break(text, instance, time_unit) for text in value]
        elif name == "capacity":
            rules[name] = _capacity(value, instance)
        elif name == "late":
            rules[name] = _price(value.strip(), time_unit)
        elif name == "limit":
            on_roads = instance.roads is not None
            rules[name] = _plainest(
                _converted(f"--limit {value}", value.strip(), cost_unit, "costs", on_roads)
            )
        elif name != "vehicles":
            rules[name] = time_of(f"--{name.replace('_', '-')} {value}", value, time_unit)
    return {name: x for name, x in options.items() if name not in FLAGS} | {"rules": Rules(**rules)}


def time_of(flag: str, text: str, unit: Unit | None) -> Amount:
    """Reads a length of time, in the unit of the travel times."""
    return _plainest(_converted(flag, text.strip(), unit, "travel times"))


def moment_of(flag: str, text: str, instance: Instance, unit: Unit | None) -> Amount:
    """Reads a time of day, with a date if the sheet has dates, or else a time from 0."""
    from .stops.clocks import days_after, time_in

    if (time := time_in(text.strip())) is None or not time.is_clock:
        return time_of(flag, text, unit)
    seconds = time.seconds
    if time.date is not None:
        if instance.midnight is None or (days := days_after(instance.midnight, time.date)) is None:
            raise InputError(f"{flag}: the date does not go with the sheet's; write a time alone")
        seconds += DAY * days
    return _plainest(seconds * _converted(flag, "1 s", unit, "travel times"))


def _break(text: str, instance: Instance, unit: Unit | None) -> tuple[Amount, Amount, Amount]:
    flag = f"--break {text}"
    length, _, window = text.partition("@")
    sides = re.split(r"(?<=.)[-–]", window)
    if not length or not window or len(sides) > 2:
        raise InputError(f"{flag}: write its length and when it may begin, as 45min@12:00-13:00")
    stated = instance.rules.windows.values() if instance.rules and instance.midnight else ()
    openings = (opens or 0 for each in stated for opens, _ in windows_in(each))
    if max(openings, default=0) * (instance.clock or 1) >= DAY:
        raise InputError(f"{flag}: a break does not combine with windows on several dates")
    earliest, latest = (moment_of(flag, side, instance, unit) for side in (sides[0], sides[-1]))
    return earliest, latest, time_of(flag, length, unit)


def _price(text: str, unit: Unit | None) -> Amount:
    flag = f"--late {text}"
    price, mark, per = (part.strip() for part in text.partition("/"))
    if not re.fullmatch(_NUMBER, price) or (mark and not unit_named(per)):
        raise InputError(f"{flag}: write a price, such as 2 or 2/min")
    return _plainest(
        Fraction(price) / _converted(flag, f"1 {per}" if per else "1", unit, "travel times")
    )


def _capacity(text: str, instance: Instance) -> list[Amount]:
    kinds = [kind.strip() for kind in text.split(",")]
    dormant = instance.dormant
    units = dormant and ([dormant.load_unit] if len(kinds) == 1 else dormant.load_units)
    known = [*(units or ()), *[None] * len(kinds)]
    return [_load(f"--capacity {text}", *each) for each in zip(kinds, known, strict=False)]


def _converted(
    flag: str, text: str, wanted: Unit | None, what: str, on_roads: bool = False
) -> Fraction:
    if re.fullmatch(_NUMBER, text):
        return Fraction(text)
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


def _load(flag: str, text: str, load_unit: str | None) -> Amount:
    if re.fullmatch(_NUMBER, text):
        return _plainest(Fraction(text))
    found = re.fullmatch(rf"({_NUMBER}) ?([a-z]+?)s?", text.lower())
    if not found or found[2] not in _KILOGRAMS:
        raise InputError(f"{flag}: write a number, with kg, t or lb if the sheet has one of those")
    if load_unit not in _KILOGRAMS:
        raise InputError(f"{flag}: the loads have no known unit; write a plain number")
    return _plainest(Fraction(found[1]) * _KILOGRAMS[found[2]] / _KILOGRAMS[load_unit])


def _plainest(amount: Fraction) -> Amount:
    shown = plain_number(amount)
    return shown if Fraction(str(shown)) == amount else amount
