"""This module writes a schedule as text, with all its times in one format."""

import math
from collections.abc import Callable
from typing import Any

from ..._common.amounts import SECONDS, amount
from ..._common.text import clock_time, number
from ..._problem.instance import Instance, time_unit_of
from ..._problem.result import Result

_SIDES = ("earliest", "latest")
_SHORT_DAY_SECONDS = 1800

Row = dict[str, Any]


def schedule_rows(result: Result) -> list[Row]:
    """Returns a row for each stop, and one for the return, which has the start's closing time."""
    rows: list[Row] = [dict(row) for row in result.schedule or ()]
    if not result.closed or result.n == 1:
        return rows
    home = {"arrival": result.finish, "late": rows[0].get("late"), "latest": rows[0]["latest"]}
    return [rows[0] | {"late": 0}, *rows[1:], home]


def exact_columns(result: Result, instance: Instance) -> dict[str, list[str]]:
    """Returns columns for a sheet, in times of day where the user wrote those, and otherwise with
    every digit.
    """
    rows = schedule_rows(result)
    size = instance.clock
    if size is None:
        return _columns(rows, number)
    has_seconds = any(round(time * size) % 60 for time in _times(rows))
    return _columns(rows, lambda time: clock_time(time * size, has_seconds))


def readable_columns(result: Result, instance: Instance) -> dict[str, list[str]]:
    """Returns columns for a terminal, rounded, and with a window's two sides in one cell."""
    rows = schedule_rows(result)
    columns = _columns(rows, time_format(rows, instance), amount)
    if _SIDES[0] not in columns:
        return columns
    windows = [_window(*sides) for sides in zip(*map(columns.pop, _SIDES), strict=True)]
    return {"window": windows, **columns}


def seconds_per_unit(instance: Instance) -> int | None:
    return instance.clock or SECONDS.get(time_unit_of(instance) or "")


def time_format(rows: list[Row], instance: Instance) -> Callable[[float], str]:
    """Hours and minutes where the unit is known, with seconds only if minutes would mislead."""
    times = _times(rows)
    if (size := seconds_per_unit(instance)) is None:
        most = max(0, 4 - math.floor(math.log10(max(map(abs, times)) or 1)))
        places = next((at for at in range(most) if all(round(x, at) == x for x in times)), most)
        return lambda time: f"{time:.{places}f}"
    is_short = (rows[-1]["arrival"] - rows[0]["arrival"]) * size < _SHORT_DAY_SECONDS
    telling = times if is_short else [row.get(side) or 0 for row in rows for side in _SIDES]
    has_seconds = any(round(time * size) % 60 for time in telling)
    has_seconds |= any(0 < (row.get("late") or 0) * size < 60 for row in rows)
    return lambda time: clock_time(time * size, has_seconds)


def _times(rows: list[Row]) -> list[float]:
    names = ("arrival", "wait", "departure", "late", *_SIDES)
    return [row[name] for row in rows for name in names if row.get(name) is not None]


def _columns(
    rows: list[Row], time: Callable[[float], str], load: Callable[[float], str] = number
) -> dict[str, list[str]]:
    """Lateness, load and windows only where there are any."""

    def has(*names: str) -> bool:
        return any(row.get(name) is not None for row in rows for name in names)

    formats = dict.fromkeys(["arrival", "wait", "departure"], time)
    formats |= {"late": time} if any(row.get("late") for row in rows) else {}
    formats |= {"load": load} if has("load") else {}
    formats |= dict.fromkeys(_SIDES, time) if has(*_SIDES) else {}
    return {
        name: ["" if row.get(name) is None else text(row[name]) for row in rows]
        for name, text in formats.items()
    }


def _window(opens: str, closes: str) -> str:
    if opens and closes:
        return f"{opens}-{closes}"
    return f"from {opens}" if opens else f"by {closes}" if closes else ""
