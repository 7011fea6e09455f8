"""This module reads times as cells hold them: times of day, dates with times, durations and
windows.
"""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from typing import NamedTuple

from ...._common.text import folded
from ..numbers import HOLES
from ..units import amount_in

_CLOCK = re.compile(
    r"(?P<hours>[0-9]{1,3})(?:(?:[:h]|\.(?=.. ?[apu]))(?P<minutes>[0-5][0-9])"
    r"(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?)? ?"
    r"(?:(?P<half>[ap])\.? ?m\.?|(?P<word>uhr|uur)|h|hrs)?"
)
_DATED = re.compile(
    r"(?P<date>[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9]{1,2}[-./][0-9]{1,2}[-./][0-9]{2,4})"
    r"(?:(?:,? |t)(?P<clock>[0-9:.]+(?: ?[ap]m)?) ?"
    r"(?P<zone>z|utc|[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_BETWEEN = re.compile(r"[-–—~/;,]|\.\.|\b(?:to|bis|tot|a|à|until|до)\b")
_ONE_SIDE = re.compile(r"(after|from|ab|>=?) ?(.+)|(before|by|until|bis|<=?) ?(.+)")
_ANY_TIME = HOLES - {"x"} | {"any", "anytime", "any time", "all day"}
_NOON_AND_MIDNIGHT = {"noon": "12:00", "midnight": "24:00"}


class Time(NamedTuple):
    seconds: Fraction
    is_clock: bool
    date: str | None = None
    zone: int | None = None
    """The zone is so many seconds ahead of Greenwich."""


def is_blank(cell: str) -> bool:
    return cell.lower() in _ANY_TIME


def is_date(cell: str) -> bool:
    """Returns whether a cell is a date with no time of day."""
    return bool((dated := _DATED.fullmatch(cell)) and not dated["clock"])


def time_in(cell: str) -> Time | None:
    """Returns a cell's time, or None.

    That is so for a plain number too, whose meaning depends on its column.
    """
    cell = _NOON_AND_MIDNIGHT.get(cell := folded(cell), cell)
    if dated := _DATED.fullmatch(cell):
        if (time := time_in(dated["clock"] or "0:00")) is None:
            return None
        digits = re.sub(r"\D", "", zone := dated["zone"] or "").ljust(4, "0")
        ahead = (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (-1 if "-" in zone else 1)
        return time._replace(date=dated["date"], zone=ahead if zone else None)
    clock = _CLOCK.fullmatch(cell)
    if clock and (clock["minutes"] or clock["half"] or clock["word"]):
        hours = int(clock["hours"])
        if clock["half"]:
            if not 1 <= hours <= 12:
                return None
            hours = hours % 12 + (12 if clock["half"] == "p" else 0)
        minutes = 60 * hours + int(clock["minutes"] or 0)
        return Time(60 * minutes + Fraction(clock["seconds"] or 0), True)
    amount = amount_in(re.sub(r"^pt(?=[0-9])", "", cell)) or []
    terms = [(x, "time" if unit.name == "metres" else unit.dimension, unit) for x, unit in amount]
    if not terms or not all(
        kind == "time" and re.fullmatch(r"[0-9]+([.,][0-9]{1,2})?", x) for x, kind, _ in terms
    ):
        return None
    sizes = (60 if unit.name == "metres" else int(unit.size) for _, _, unit in terms)  # "15m"
    numbers = (Fraction(x.replace(",", ".")) for x, _, _ in terms)
    return Time(sum(map(Fraction.__mul__, numbers, sizes), Fraction()), False)


def is_time(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+([.,][0-9]+)?", cell) or time_in(cell))


def sides_of(cell: str) -> tuple[str, str] | None:
    """Returns the sides of a window in one cell. An open side is empty."""
    cell = folded(cell).strip("[]() ").removeprefix("between ").replace(" and ", " to ")
    if len(cell) > 80:
        return None
    for mark in _BETWEEN.finditer(cell):
        opens = cell[: mark.start()].strip()
        closes = cell[mark.end() :].strip()
        opens = opens.removeprefix("from ").removeprefix("von ").removeprefix("de ")
        if (opens or closes) and all(is_time(side) for side in (opens, closes) if side):
            return _in_one_half(opens, closes)
    if (one := _ONE_SIDE.fullmatch(cell)) and is_time(one[2] or one[4]):
        return one[2] or "", one[4] or ""
    return None


def windows_of(cell: str) -> list[tuple[str, str]] | None:
    """Returns the sides of each of a cell's one or several windows."""
    if (sides := sides_of(cell)) is not None:
        return [sides]
    for marks in (r"[\])]\s*,\s*[\[(]|[;|&+\n]| or | and | und | oder ", r"[;|&+\n,/]"):
        found = [sides_of(part) for part in re.split(marks, cell) if part.strip()]
        if len(found) > 1 and all(found):
            return list(filter(None, found))
    return None


def _in_one_half(opens: str, closes: str) -> tuple[str, str]:
    """Gives both sides their half of the day.

    In "1-3 pm" and "11-1 pm", the second side says which half of the day the first is in.
    """
    end = time_in(closes) if re.search(r"[ap]\.? ?m", closes) else None
    starts = [(time, text) for half in "pa" if (time := time_in(text := f"{opens} {half}m"))]
    earlier = [text for time, text in starts if end and time.seconds <= end.seconds]
    return next(iter(earlier), opens), closes


def day_numbers(dates: set[str]) -> tuple[dict[str, int], int | None]:
    """Numbers the dates from 0, and returns the ordinal of the first if that is certain.

    It raises ValueError where day and month cannot be told apart, or are none.
    """
    readings = []
    for month_first in (False, True) if dates else ():
        try:
            days = {text: _ordinal(text, month_first) for text in dates}
        except ValueError:
            continue
        first = min(days.values())
        readings.append(({text: day - first for text, day in days.items()}, first))
    # Neighbouring days, read the wrong way round, lie a month apart.
    readings = [each for each in readings if max(each[0].values()) < 27] or readings
    if len(dates) > 1 and (not readings or readings[0][0] != readings[-1][0]):
        raise ValueError
    if not readings:
        return dict.fromkeys(dates, 0), None
    return readings[0][0], readings[0][1] if readings[0] == readings[-1] else None


def midnight_of(ordinal: int, zone: int | None) -> datetime:
    is_known = zone is not None and abs(timedelta(seconds=zone)) < timedelta(1)
    ahead = timezone(timedelta(seconds=zone or 0)) if is_known else None
    return datetime.fromordinal(ordinal).replace(tzinfo=ahead)


def days_after(midnight: datetime, text: str) -> int | None:
    """Of a date's two readings, this takes the nearer."""
    days = []
    for month_first in (False, True):
        with suppress(ValueError):
            days.append(_ordinal(text, month_first) - midnight.toordinal())
    return min(days, key=abs, default=None)


def _ordinal(text: str, month_first: bool) -> int:
    first, second, third = map(int, re.split(r"\D", text))
    if first > 31:
        return date(first, second, third).toordinal()
    month, day = (first, second) if month_first and "." not in text else (second, first)
    return date(third + 2000 if third < 100 else third, month, day).toordinal()
