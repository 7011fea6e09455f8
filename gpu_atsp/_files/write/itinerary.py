"""This module lays a result out line by line, as its tables, maps and page show it."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..._common.exact import exactly, plain_number
from ..._problem.instance import Instance, is_drawing, source_of
from ..._problem.result import Result, each_route, with_return

Times = dict[str, Any]


class Line(NamedTuple):
    kind: str
    """This is "start", "stop", "reload", "break", "return" or "skipped"."""
    name: str
    route: int | None = None
    """Routes count from 1, and so does the order within each."""
    order: int | None = None
    stop: int | None = None
    leg: int | float | None = None
    total: int | float | None = None
    times: Times = {}  # noqa: RUF012
    row: int | None = None
    """This is the stop's row of the sheet."""


def itinerary(result: Result, instance: Instance) -> list[Line]:
    """Returns each route from its start to its return, and then the stops that are skipped."""
    rows = _SheetRows(instance)
    parts = each_route(result)
    lines = []
    for number, part in enumerate(parts, 1):
        stops = with_return(part, part.tour)
        names = with_return(part, list(part.route or map(str, part.tour)))
        legs, totals = _legs(part, instance, stops)
        order = 0
        for times in _times(part) or [{}] * len(stops):
            kind = times.get("kind") or ("stop" if order else "start")
            if kind == "break":
                lines.append(Line(kind, kind, number, times=times))
                continue
            kind = "return" if order == len(part.tour) else kind
            stop, name = stops[order], names[order]
            row = rows.of(name, stop, is_repeated=kind != "stop" and bool(lines))
            lines.append(
                Line(kind, name, number, order + 1, stop, legs[order], totals[order], times, row)
            )
            order += 1
    for stop, label in zip(result.skipped, result.skipped_names or result.skipped, strict=True):
        lines.append(Line("skipped", str(label), stop=stop, row=rows.of(str(label), stop, False)))
    return lines


def _times(route: Result) -> list[Times]:
    """Returns the schedule with a row for the return, which has the start's closing time."""
    rows: list[Times] = [dict(row) for row in route.schedule or ()]
    if not rows or not route.closed or len(route.tour) == 1:
        return rows
    home = {"arrival": route.finish, "late": rows[0].get("late"), "latest": rows[0]["latest"]}
    return [rows[0] | {"late": 0}, *rows[1:], home]


def _legs(route: Result, instance: Instance, stops: list[int]) -> tuple[list[Any], list[Any]]:
    """Returns the cost of the leg to each stop, and of all up to there."""
    costs = route.leg_costs
    first_leg = 0
    if instance.drawing is not None and is_drawing(instance):
        first_leg, *costs = instance.drawing.legs(instance.drawing.route_of(stops)).tolist()
    is_late = any(row.get("late") for row in route.schedule or ())
    is_travel = not (route.skipped or is_late or "objective" in route.settings)
    whole = all(isinstance(cost, int) for cost in costs or [route.cost])
    if costs is None:
        costs = source_of(instance).arcs(*np.array([stops[:-1], stops[1:]], np.intp)).tolist()
    legs = [exactly(leg) for leg in (first_leg, *costs)]
    totals = [plain_number(total, whole) for total in accumulate(legs)]
    if is_travel:
        totals[-1] = route.cost
    return [plain_number(leg, whole) for leg in legs], totals


class _SheetRows:
    """This finds each visit's row. Jobs of one name at one stop take their turns."""

    def __init__(self, instance: Instance) -> None:
        self._has_jobs = instance.jobs is not None
        is_reversible = instance.strokes is not None and instance.strokes[-1, 4]
        self._count = instance.n // 2 if is_reversible else instance.n
        self._first: dict[tuple[str, int], int] = {}
        self._waiting = defaultdict[tuple[str, int], deque[int]](deque)
        for job in instance.jobs or ():
            self._waiting[job.name, job.stop].append(job.row)
            self._first.setdefault((job.name, job.stop), job.row)

    def of(self, name: str, stop: int, is_repeated: bool) -> int | None:
        if not self._has_jobs:
            return stop % self._count
        waiting = self._waiting[name, stop]
        return self._first.get((name, stop)) if is_repeated or not waiting else waiting.popleft()


def sheet_columns(
    lines: Sequence[Line], instance: Instance, taken: Collection[str] = ()
) -> Iterator[tuple[str, list[str]]]:
    """Yields each of the user's columns, under a heading that no other column has."""
    used = {heading.casefold() for heading in taken}
    for at, heading in enumerate(instance.sheet.headings if instance.sheet else ()):
        while heading.casefold() in used:
            heading += " (sheet)"
        used.add(heading.casefold())
        cells = instance.sheet.column(at) if instance.sheet else []
        yield heading, ["" if line.row is None else cells[line.row] for line in lines]
