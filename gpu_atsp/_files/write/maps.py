"""This module writes the route for maps and satnavs: GeoJSON and GPX."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._common.text import printable
from ..._common.types import Array
from ..._problem.instance import Instance
from ..._problem.result import Result, ScheduleRow, each_route
from .itinerary import Line, itinerary, sheet_columns
from .lines import CREDIT, LICENCE, line_of
from .schedules import moment, readable_columns

_OWN_PROPERTIES = ("name", "order", "index", "closed", "times", *ScheduleRow.__annotations__)


class _Place(NamedTuple):
    line: Line
    point: list[float]
    times: dict[str, str]
    fields: dict[str, str]


def _places(result: Result, instance: Instance, taken: tuple[str, ...] = ()) -> Iterator[_Place]:
    """Yields the visits whose places are known, with their times as text and the user's cells."""
    assert instance.coordinates is not None
    lines = [line for line in itinerary(result, instance) if line.order]
    points = np.asarray(instance.coordinates, float)[[line.stop or 0 for line in lines]].tolist()
    times = readable_columns([line.times for line in lines], instance)
    fields = dict(sheet_columns(lines, instance, taken))
    for at, (line, point) in enumerate(zip(lines, points, strict=True)):
        if math.isfinite(sum(point)):
            own_times, own_fields = (
                {name: cells[at] for name, cells in columns.items() if cells[at]}
                for columns in (times, fields)
            )
            yield _Place(line, point, own_times, own_fields)


def as_geojson(result: Result, instance: Instance) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = []
    credit = {} if instance.roads is None else {"attribution": f"{CREDIT}, {LICENCE}"}
    routes = each_route(result)
    for number, route in enumerate(routes):
        if len(drawn := line_of(route, instance)) > 1:
            about = {"name": instance.name, "cost": route.cost, "closed": result.closed}
            about |= {} if result.unit is None else {"unit": result.unit}
            about |= {} if result.prize is None else {"prize": result.prize}
            about |= {"route": number} if len(routes) > 1 else {}
            parts = _cut_at_antimeridian(drawn) if instance.geographic else [drawn.tolist()]
            kind = "LineString" if len(parts) == 1 else "MultiLineString"
            features.append(feature(kind, parts[0] if len(parts) == 1 else parts, about | credit))
    for line, point, times, fields in _places(result, instance, _OWN_PROPERTIES):
        if line.kind == "return":
            continue
        properties = {"name": line.name, "order": line.order, "index": line.stop, **line.times}
        properties |= {"route": (line.route or 1) - 1} if len(routes) > 1 else {}
        properties |= {"times": _in_words(times)} if times else {}
        if fields.get("name (sheet)") == line.name:
            del fields["name (sheet)"]
        if instance.geographic and abs(point[0]) > 180:
            point[0] = (point[0] + 180) % 360 - 180
        features.append(feature("Point", point, properties | fields))
    return json.dumps({"type": "FeatureCollection", **credit, "features": features}) + "\n"


def _in_words(times: dict[str, str]) -> str:
    said = (
        name for name, text in times.items() if name not in ("wait", "late") or text.strip("0:.")
    )
    return ", ".join(f"{name} {times[name]}" for name in said)


def _cut_at_antimeridian(line: Array) -> list[list[list[float]]]:
    """A leg goes the shorter way round the earth, and RFC 7946 wants it cut where that crosses."""
    lons, lats = line.T
    lons = np.where(abs(lons) > 180, (lons + 180) % 360 - 180, lons)
    points = np.column_stack((lons, lats)).tolist()
    parts: list[list[list[float]]] = [[]]
    done = 0
    for at in np.flatnonzero(abs(np.diff(lons)) > 180).tolist():
        (lon, lat), (next_lon, next_lat) = points[at : at + 2]
        edge = math.copysign(180, lon)
        span = next_lon + 2 * edge - lon
        crossing = lat + (next_lat - lat) * ((edge - lon) / span if span else 0)
        parts[-1] += [*points[done : at + 1], [edge, crossing]]
        parts.append([[-edge, crossing]])
        done = at + 1
    parts[-1] += points[done:]
    return parts


def _position(lon: float, lat: float) -> dict[str, str]:
    angles = {"lat": lat, "lon": lon if -180 <= lon < 180 else (lon + 180) % 360 - 180}
    return {axis: np.format_float_positional(angle, trim="0") for axis, angle in angles.items()}


def as_gpx(result: Result, instance: Instance) -> str:
    """Returns a GPX file's text.

    Each vehicle's stops are a route, and its streets, where they are known, a track.
    """
    from xml.etree import ElementTree

    def add(parent: ElementTree.Element, tag: str, *lines: str) -> None:
        text = "\n".join(map(printable, lines)).replace("\ufffe", "").replace("\uffff", "")
        if text or tag == "name":
            ElementTree.SubElement(parent, tag).text = text

    about = {"xmlns": "http://www.topografix.com/GPX/1/1", "version": "1.1", "creator": "gpu-atsp"}
    root = ElementTree.Element("gpx", about)
    if instance.roads is not None:
        metadata = ElementTree.SubElement(root, "metadata")
        credit = ElementTree.SubElement(metadata, "copyright", author=CREDIT.removeprefix("© "))
        ElementTree.SubElement(credit, "license").text = LICENCE
    parts = each_route(result)
    titles = [f"{instance.name}, route {number}" for number, _ in enumerate(parts, 1)]
    titles = titles if len(parts) > 1 else [instance.name]
    routes = [ElementTree.SubElement(root, "rte") for _ in parts]
    for route, title in zip(routes, titles, strict=True):
        add(route, "name", title)
    for line, place, times, fields in _places(result, instance):
        point = ElementTree.SubElement(routes[(line.route or 1) - 1], "rtept", _position(*place))
        # GPX has no time without a date.
        if line.times and (when := moment(line.times["arrival"], instance)) is not None:
            add(point, "time", when.isoformat())
        add(point, "name", line.name)
        add(point, "cmt", _in_words(times))
        told = [f"{heading}: {' '.join(cell.split())}" for heading, cell in fields.items()]
        add(point, "desc", *filter(None, [_in_words(times), *told]))
        # Names may repeat, so `check` goes by this.
        extensions = ElementTree.SubElement(point, "extensions")
        ElementTree.SubElement(extensions, "index", xmlns="urn:gpu-atsp").text = str(line.stop)
    for part, title in zip(parts, titles, strict=True) if instance.roads is not None else ():
        add(track := ElementTree.SubElement(root, "trk"), "name", title)
        segment = ElementTree.SubElement(track, "trkseg")
        for place in line_of(part, instance).tolist():
            ElementTree.SubElement(segment, "trkpt", _position(*place))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
