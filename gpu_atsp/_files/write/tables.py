"""This module writes a route as a table, in which a user's text is never more than text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._common.text import printable
from ..._problem.instance import Instance
from ..._problem.result import Result, each_route, with_return
from .itinerary import Line, itinerary, sheet_columns
from .schedules import SIDES, exact_columns

Columns = dict[str, list[Any]]

_NEGATIVE = re.compile(r"-[0-9]+([.,][0-9]+)?")


def as_cell(label: str) -> str:
    """Returns a label as a cell.

    A leading apostrophe keeps a spreadsheet from running the label as a formula.
    """
    return _guarded(printable(label))


def _guarded(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def in_lines(text: str) -> str:
    """Spells out control characters, but keeps the lines of such as an address."""
    return text if text.isprintable() else "\n".join(map(printable, re.split(r"\r?\n", text)))


def as_csv(result: Result, instance: Instance) -> str:
    lines = itinerary(result, instance)
    timed = exact_columns([line.times for line in lines], instance) if result.schedule else {}
    columns = route_columns(result, instance, lines, timed)
    for name in columns.keys() & {"stop", "via", "layer", "tool"}:
        columns[name] = list(map(as_cell, columns[name]))
    for heading, cells in sheet_columns(lines, instance, list(columns)):
        guarded = (x if _NEGATIVE.fullmatch(x) else _guarded(in_lines(x)) for x in cells)
        columns[as_cell(heading)] = list(guarded)
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(columns)
    table.writerows(zip(*columns.values(), strict=True))
    # Without the mark, Excel would read other scripts in the local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def route_columns(result: Result, instance: Instance, lines: list[Line], timed: Columns) -> Columns:
    """Returns our own columns. A newer one comes later, for programs that count them."""

    def by_visit(values: Sequence[Any] | Iterator[Any]) -> list[Any]:
        rest = iter(values)
        return [next(rest, None) if line.order else None for line in lines]

    columns: Columns = {
        "order": [line.order or line.kind for line in lines],
        "stop": [_plain_name(line, instance) for line in lines],
        "leg_cost": [line.leg for line in lines],
        "running_total": [line.total for line in lines],
    }
    labels = [as_cell(label) for label in instance.labels or ()]
    if len(set(labels)) < len(labels) or instance.jobs is not None:
        columns["index"] = [line.stop for line in lines]
    if result.directions is not None:
        turns = iter(result.directions)
        columns["direction"] = by_visit(
            ["" if line.kind == "return" else next(turns) for line in lines if line.order]
        )
    columns |= {name: cells for name, cells in timed.items() if name not in SIDES}
    if result.walk is not None:
        columns["via"] = [text or "" for text in by_visit(_passed_between(result, instance))]
    columns |= {name: cells for name, cells in timed.items() if name in SIDES}
    stops = [line.stop for line in lines if line.order and line.stop is not None]
    for name, cells in _drawn_columns(stops, instance).items():
        columns[name] = by_visit(cells)
    if len(result.routes or ()) > 1:
        columns["route"] = [line.route for line in lines]
    return columns


def _plain_name(line: Line, instance: Instance) -> str:
    """A reversed stroke keeps its name, since a column gives its direction."""
    is_reversible = instance.strokes is not None and instance.strokes[-1, 4]
    if not is_reversible or instance.jobs or line.row is None:
        return line.name
    return instance.labels[line.row] if instance.labels else str(line.row)


def _drawn_columns(stops: list[int], instance: Instance) -> dict[str, Sequence[object]]:
    """Returns where each stroke begins and ends or each hole lies, and its layer or tool."""
    drawing = instance.drawing
    if drawing is None:
        ends = () if instance.strokes is None else instance.strokes[stops, :4].T.tolist()
        return dict(zip(("x1", "y1", "x2", "y2"), ends, strict=False))
    route = drawing.route_of(stops)
    names = ("x", "y") if drawing.are_holes else ("x1", "y1", "x2", "y2")
    columns = dict(zip(names, np.hstack(drawing.ends(route)).round(9).T.tolist(), strict=False))
    layers = drawing.layers
    noun = "tool" if drawing.are_holes else "layer"
    return columns | {noun: [layers[layer] for layer in drawing.layer_of[route.order]]}


def _passed_between(result: Result, instance: Instance) -> Iterator[str]:
    """Yields the stops that are passed on the way to each stop."""
    labels = instance.labels
    for route in each_route(result):
        walk = route.walk or []
        at = 0
        yield ""
        for head in with_return(route, route.tour)[1:]:
            arrival = walk.index(head, at + 1)
            passed = walk[at + 1 : arrival]
            at = arrival
            yield " > ".join(labels[stop] if labels else str(stop) for stop in passed)
