"""This module writes a schedule as text, with all its times in one format."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from ..._common.amounts import DAY, SECONDS, amount
from ..._common.text import clock_time, number
from ..._problem.instance import Instance, time_unit_of
from .itinerary import Times

SIDES = ("earliest", "latest")
MOMENTS = ("arrival", "departure", *SIDES)
"""The other times of a schedule, `wait` and `late`, are lengths of time."""
_SHORT_DAY_SECONDS = 1800

Format = Callable[[float], str]


def shown_columns(rows: Sequence[Times]) -> list[str]:
    """Returns a schedule's columns. It has lateness, load and windows only where there are any."""

    def has(*names: str) -> bool:
        return any(row.get(name) is not None for row in rows for name in names)

    names = ["arrival", "wait", "departure"] if has("arrival") else []
    names += ["late"] if any(row.get("late") for row in rows) else []
    return [*names, *(["load"] if has("load") else ()), *(SIDES if has(*SIDES) else ())]


def exact_columns(rows: Sequence[Times], instance: Instance) -> dict[str, list[str]]:
    """Returns columns for a sheet, in times of day where the user wrote those, and otherwise with
    every digit.
    """
    size = instance.clock
    if size is None:
        return _columns(rows, instance, number, number)
    has_seconds = any(round(time * size) % 60 for time in _times(rows))
    return _columns(rows, instance, lambda time: clock_time(time * size, has_seconds), number)


def readable_columns(rows: Sequence[Times], instance: Instance) -> dict[str, list[str]]:
    """Returns columns for a person, rounded, and with a window's two sides in one cell."""
    columns = _columns(rows, instance, time_format(rows, instance), amount) if any(rows) else {}
    if SIDES[0] not in columns:
        return columns
    windows = [_window(*sides) for sides in zip(*map(columns.pop, SIDES), strict=True)]
    return {"window": windows, **columns}


def seconds_per_unit(instance: Instance) -> int | None:
    return instance.clock or SECONDS.get(time_unit_of(instance) or "")


def time_format(rows: Sequence[Times], instance: Instance) -> Format:
    """Hours and minutes where the unit is known, with seconds only if minutes would mislead."""
    times = _times(rows)
    if (size := seconds_per_unit(instance)) is None:
        most = max(0, 4 - math.floor(math.log10(max(map(abs, times)) or 1)))
        places = next((at for at in range(most) if all(round(x, at) == x for x in times)), most)
        return lambda time: f"{time:.{places}f}"
    arrivals = [row["arrival"] for row in rows if row]
    is_short = (max(arrivals) - min(arrivals)) * size < _SHORT_DAY_SECONDS
    telling = times if is_short else [row.get(side) or 0 for row in rows for side in SIDES]
    has_seconds = any(round(time * size) % 60 for time in telling)
    has_seconds |= any(0 < (row.get("late") or 0) * size < 60 for row in rows)
    return lambda time: clock_time(time * size, has_seconds)


def moment(time: float, instance: Instance) -> datetime | None:
    """Returns a time with its date, if the sheet has dates."""
    if instance.midnight is None:
        return None
    try:
        return instance.midnight + timedelta(seconds=round(time * (instance.clock or 1)))
    except OverflowError:
        return None


def with_dates(rows: Sequence[Times], instance: Instance, length: Format) -> Format:
    """Returns the format of moments, which has dates if the sheet has and they are several."""
    times = (row.get(name) or 0 for row in rows for name in MOMENTS)
    if instance.midnight is None or max(times) * (instance.clock or 1) < DAY:
        return length
    has_seconds = length(0).count(":") > 1

    def dated(time: float) -> str:
        if (
            when := moment(time + (0 if has_seconds else 30 / (instance.clock or 1)), instance)
        ) is None:
            return length(time)
        return when.strftime("%Y-%m-%d %H:%M:%S" if has_seconds else "%Y-%m-%d %H:%M")

    return dated


def _times(rows: Sequence[Times]) -> list[float]:
    names = ("wait", "late", *MOMENTS)
    return [row[name] for row in rows for name in names if row.get(name) is not None]


def _columns(
    rows: Sequence[Times], instance: Instance, length: Format, load: Format
) -> dict[str, list[str]]:
    formats = dict.fromkeys(MOMENTS, with_dates(rows, instance, length))
    formats["load"] = lambda x: " / ".join(map(load, x if isinstance(x, list) else [x]))
    return {
        name: [
            "" if row.get(name) is None else formats.get(name, length)(row[name]) for row in rows
        ]
        for name in shown_columns(rows)
    }


def _window(opens: str, closes: str) -> str:
    if opens and closes:
        day, _, time = closes.rpartition(" ")
        return f"{opens}-{time}" if opens.startswith(day) else f"{opens} to {closes}"
    return f"from {opens}" if opens else f"by {closes}" if closes else ""
