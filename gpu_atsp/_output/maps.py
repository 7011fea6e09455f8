"""The route for maps and satnavs: GeoJSON and GPX."""

import json
from typing import Any

import numpy as np

from .._common.text import printable
from .._common.types import Array
from .._instance import Instance
from .._result import Result


def line_of(result: Result, instance: Instance) -> Array:
    """The points that the route passes, as far as they are known."""
    assert instance.coordinates is not None
    stops = result.walk or result.tour + result.tour[: result.closed and result.n > 1]
    points = np.asarray(instance.coordinates, float)[stops]
    if instance.strokes is not None:
        points = instance.strokes[stops, :4].reshape(-1, 2)[: 2 * len(stops) - result.closed]
    return np.asarray(points[np.isfinite(points).all(axis=1)])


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
    if len(line := line_of(result, instance)) > 1:
        about = {"name": instance.name, "cost": result.cost, "closed": result.closed}
        about |= {} if result.prize is None else {"prize": result.prize}
        features.append(feature("LineString", line.tolist(), about))
    for at, name, point in _stops(result, instance):
        about = {"name": name, "order": at + 1, "index": result.tour[at]}
        about |= result.schedule[at] if result.schedule else {}
        features.append(feature("Point", point, about))
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def as_gpx(result: Result, instance: Instance) -> str:
    from xml.etree import ElementTree

    def add_name(parent: ElementTree.Element, name: str) -> None:
        text = printable(name).replace("\ufffe", "").replace("\uffff", "")
        ElementTree.SubElement(parent, "name").text = text

    about = {"xmlns": "http://www.topografix.com/GPX/1/1", "version": "1.1", "creator": "gpu-atsp"}
    root = ElementTree.Element("gpx", about)
    route = ElementTree.SubElement(root, "rte")
    add_name(route, instance.name)
    stops = _stops(result, instance)
    for at, name, (lon, lat) in stops + stops[: result.closed and result.n > 1]:
        lon = lon if -180 <= lon < 180 else (lon + 180) % 360 - 180
        lat_text, lon_text = (np.format_float_positional(angle, trim="0") for angle in (lat, lon))
        add_name(point := ElementTree.SubElement(route, "rtept", lat=lat_text, lon=lon_text), name)
        # Names may repeat, so `check` goes by this.
        extensions = ElementTree.SubElement(point, "extensions")
        index = ElementTree.SubElement(extensions, "index", xmlns="urn:gpu-atsp")
        index.text = str(result.tour[at])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
