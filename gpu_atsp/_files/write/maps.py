"""This module writes the route for maps and satnavs: GeoJSON and GPX."""

import json
import math
from typing import Any

import numpy as np

from ..._common.text import printable
from ..._common.types import Array
from ..._problem.instance import Instance
from ..._problem.result import Result, with_return
from .lines import CREDIT, LICENCE, line_of


def _stops(result: Result, instance: Instance) -> list[tuple[int, str, list[float]]]:
    assert instance.coordinates is not None
    points = np.asarray(instance.coordinates, float)[result.tour].tolist()
    names = result.route or map(str, result.tour)
    return [
        row for row in zip(range(result.n), names, points, strict=True) if np.isfinite(row[2]).all()
    ]


def as_geojson(result: Result, instance: Instance) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = []
    credit = {} if instance.roads is None else {"attribution": f"{CREDIT}, {LICENCE}"}
    if len(line := line_of(result, instance)) > 1:
        about = {"name": instance.name, "cost": result.cost, "closed": result.closed}
        about |= {} if result.unit is None else {"unit": result.unit}
        about |= {} if result.prize is None else {"prize": result.prize}
        parts = _cut_at_antimeridian(line) if instance.geographic else [line.tolist()]
        kind, shape = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        features.append(feature(kind, shape, about | credit))
    for at, name, point in _stops(result, instance):
        properties: dict[str, Any] = {"name": name, "order": at + 1, "index": result.tour[at]}
        if result.schedule:
            properties.update(result.schedule[at])
        if instance.geographic and abs(point[0]) > 180:
            point[0] = (point[0] + 180) % 360 - 180
        features.append(feature("Point", point, properties))
    return json.dumps({"type": "FeatureCollection", **credit, "features": features}) + "\n"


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

    The stops are a route, and the streets, where they are known, a track.
    """
    from xml.etree import ElementTree

    def add_name(parent: ElementTree.Element, name: str) -> None:
        text = printable(name).replace("\ufffe", "").replace("\uffff", "")
        ElementTree.SubElement(parent, "name").text = text

    about = {"xmlns": "http://www.topografix.com/GPX/1/1", "version": "1.1", "creator": "gpu-atsp"}
    root = ElementTree.Element("gpx", about)
    if instance.roads is not None:
        metadata = ElementTree.SubElement(root, "metadata")
        credit = ElementTree.SubElement(metadata, "copyright", author=CREDIT.removeprefix("© "))
        ElementTree.SubElement(credit, "license").text = LICENCE
    route = ElementTree.SubElement(root, "rte")
    add_name(route, instance.name)
    stops = _stops(result, instance)
    for at, name, place in with_return(result, stops):
        add_name(point := ElementTree.SubElement(route, "rtept", _position(*place)), name)
        # Names may repeat, so `check` goes by this.
        extensions = ElementTree.SubElement(point, "extensions")
        index = ElementTree.SubElement(extensions, "index", xmlns="urn:gpu-atsp")
        index.text = str(result.tour[at])
    if instance.roads is not None:
        add_name(track := ElementTree.SubElement(root, "trk"), instance.name)
        segment = ElementTree.SubElement(track, "trkseg")
        for place in line_of(result, instance).tolist():
            ElementTree.SubElement(segment, "trkpt", _position(*place))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
