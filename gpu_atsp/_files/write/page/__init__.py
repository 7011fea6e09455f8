"""This package writes a plan as one web page, which works with or without a network.

The page gets its content as JSON, and its script sets all of it as text.
"""

import base64
import hashlib
import html
import json
import os
import re
from importlib.resources import files
from typing import Any

import numpy as np

from ...._common.amounts import amount
from ...._common.text import counted, printable
from ...._common.types import Array
from ...._problem.instance import Instance
from ...._problem.result import Result, each_route, quality
from ...read.headings import has_word
from ..itinerary import Line, itinerary, sheet_columns
from ..lines import COLOURS, CREDIT, line_of
from ..schedules import readable_columns, seconds_per_unit, time_format, with_dates
from ..summary import change_lines
from ..tables import in_lines

MOST_LISTED = 10_000
"""With more stops than this, the page shows the line alone."""
_MOST_POINTS = 200_000
_MOST_TICKS = 5
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)
_LEAFLET = "https://unpkg.com/leaflet@1.9.4/dist/"
_LEAFLET_HASHES = {
    "leaflet.js": "sha256-20nQCchB9co0qIjJZRGuk2/Z9VM+kNiyxNV1lvTlZBo=",
    "leaflet.css": "sha256-p4NxAoJBhIIN+hmNHrzRCf9tD/miZyoHS5obTRR9BMY=",
}
_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_PHONE = re.compile(r"\+?\(?[0-9][0-9 ()./-]{4,24}[0-9]")
# The page shows these in its own way.
_SHOWN_ROLES = ("name", "lat", "lon", "lat lon", "lon lat", "earliest", "latest", "window")


def page_content(result: Result, instance: Instance) -> str:
    tiles = os.environ.get("GPU_ATSP_TILES", _TILES)
    server = re.match(r"https?://[\w.:-]+/", tiles)
    content: dict[str, Any] = {
        "title": printable(instance.name) or "Plan",
        "colours": COLOURS,
        "geographic": instance.geographic,
        "credit": CREDIT if instance.roads else "",
        "leaflet": _LEAFLET,
        "hashes": _LEAFLET_HASHES,
        "tiles": server and tiles,
        "routes": [_route(route, result, instance) for route in each_route(result)],
        "facts": _facts(result),
        "notes": [f"{name}: {text}" for name, text in change_lines(result, instance).items()],
        "warnings": list(map(printable, result.warnings)),
        "stops": [],
    }
    if result.n + len(result.skipped) <= MOST_LISTED:
        lines = itinerary(result, instance)
        if result.schedule is None and instance.coordinates is None:
            # The running cost then stands in for the time, as it does for changeovers.
            lines = [x._replace(times={"arrival": x.total}) if x.route else x for x in lines]
        content |= {"stops": _stops(lines, result, instance), "axis": _axis(lines, instance)}
    else:
        content["notes"].append(
            f"With more than {MOST_LISTED:,} stops, this page shows the line alone."
        )
    # Ticks belong to one plan, however often its page is written.
    content["key"] = _digest(json.dumps([content["title"], content["stops"]]))
    style, script = (_part(name) for name in ("page.css", "page.js"))
    policy = (
        f"default-src 'none'; script-src 'sha256-{_digest(script)}' {_LEAFLET}; "
        f"style-src 'sha256-{_digest(style)}' {_LEAFLET}; "
        f"img-src {server[0] if server else ''} data:; "
        "base-uri 'none'; form-action 'none'"
    )
    parts = {"policy": policy, "title": html.escape(content["title"]), "style": style}
    parts |= {
        "script": script,
        "content": json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], _part("page.html"))


def _part(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _facts(result: Result) -> list[tuple[str, str]]:
    late = sum(bool(row.get("late")) for row in result.schedule or ())
    facts = {
        "Stops": f"{result.n:,}",
        "Routes": f"{len(result.routes or ()):,}" if len(result.routes or ()) > 1 else "",
        "Cost": amount(result.cost, result.unit),
        "Prize": "" if result.prize is None else amount(result.prize),
        "Late": f"{late:,}" if late else "",
        "Skipped": f"{len(result.skipped):,}" if result.skipped else "",
        "Quality": quality(result),
    }
    return [fact for fact in facts.items() if fact[1]]


def _placed(points: Array, result: Result, instance: Instance) -> Array:
    """Keeps a route over the date line in one piece."""
    assert instance.coordinates is not None
    points = np.array(points, float)
    if not instance.geographic:
        return points
    longitudes = np.asarray(instance.coordinates, float)[result.tour, 0]
    first = next(iter(longitudes[np.isfinite(longitudes)]), 0)
    points[:, 0] += 360 * np.round((first - points[:, 0]) / 360)
    return points.round(6)


def _route(route: Result, result: Result, instance: Instance) -> dict[str, Any]:
    legs = route.cost if route.leg_costs is None else sum(route.leg_costs)
    unit = instance.unit if "objective" in result.settings else result.unit
    about: dict[str, Any] = {"about": f"{counted(len(route.tour), 'stop')}, {amount(legs, unit)}"}
    if instance.coordinates is not None:
        line = _placed(line_of(route, instance), result, instance)
        step = 1 + len(line) // _MOST_POINTS
        about["line"] = np.vstack((line[:-1:step], line[-1:])).tolist()
    return about


def _stops(lines: list[Line], result: Result, instance: Instance) -> list[dict[str, Any]]:
    rows = [line.times for line in lines]
    texts = readable_columns(rows, instance)
    clock = with_dates(rows, instance, time_format(rows, instance)) if any(rows) else str
    roles = [column.role for column in instance.roles]
    columns = zip(sheet_columns(lines, instance), roles, strict=False)
    shown = [(name, cells) for (name, cells), role in columns if role not in _SHOWN_ROLES]
    points = (
        None if instance.coordinates is None else _placed(instance.coordinates, result, instance)
    )
    unit = instance.unit if "objective" in result.settings else result.unit
    stops = []
    for at, line in enumerate(lines):
        stop: dict[str, Any] = {
            "kind": line.kind,
            "name": printable(line.name),
            "route": line.route,
            "order": line.order,
        }
        if points is not None and line.stop is not None and np.isfinite(points[line.stop]).all():
            stop["point"] = points[line.stop].tolist()
        if line.leg and (line.order or 0) > 1:
            stop["leg"] = amount(line.leg, unit)
        if times := line.times:
            begin = times["arrival"] + times.get("wait", 0)
            sides = times.get("earliest"), times.get("latest")
            stop["times"] = [times["arrival"], begin, times.get("departure", begin), *sides]
            stop["begin"] = clock(begin)
            has = {
                "wait": times.get("wait"),
                "late": times.get("late"),
                "departure": times.get("departure", begin) > begin,
            }
            stop |= {x: texts[x][at] for x in texts if texts[x][at] and has.get(x, True)}
        if line.kind not in ("return", "reload"):
            stop["fields"] = [_field(name, cells[at]) for name, cells in shown if cells[at]]
        stops.append(stop)
    return stops


def _field(heading: str, cell: str) -> list[str]:
    """Returns a heading and its cell, and then the digits to dial if it is a phone number."""
    field = [printable(heading), in_lines(cell)]
    if _PHONE.fullmatch(cell) and (has_word(heading, "phone") or re.match(r"\+[0-9 ()-]{8}", cell)):
        field.append(re.sub(r"[^+0-9]", "", cell.replace("(0)", "")))
    return field


def _axis(lines: list[Line], instance: Instance) -> dict[str, Any] | None:
    """Returns the timeline's ends and its ticks, if there are times."""
    rows = [line.times for line in lines if line.times]
    if not rows:
        return None
    first = min(row["arrival"] for row in rows)
    last = max(row.get("departure") or row["arrival"] for row in rows)
    span = (last - first) or 1
    if (size := seconds_per_unit(instance)) is None:
        steps = [factor * 10 ** np.floor(np.log10(span / _MOST_TICKS)) for factor in (1, 2, 5, 10)]
    else:
        steps = [60 * minutes / size for minutes in _TICK_MINUTES]
    step = next((step for step in steps if span <= step * _MOST_TICKS), span / _MOST_TICKS)
    text = with_dates(rows, instance, time_format(rows, instance))
    ticks = (np.arange(np.ceil(first / step), np.floor(last / step) + 1) * step).tolist()
    return {
        "first": first - span / 50,
        "last": last + span / 50,
        "ticks": [(x, text(x)) for x in ticks],
    }
