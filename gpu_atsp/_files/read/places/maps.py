"""This module reads GeoJSON, GPX, KML and Overpass's replies as a table of places.

A polygon or a way is a stop at its middle.
"""

import re
from collections import Counter
from operator import itemgetter
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...._common.errors import InputError
from ...._common.text import listed
from ..documents.json_values import flattened
from ..headings import axis_named, meanings
from ..tables.records import Table, table_of
from .shapes import middle_of, parts_of

Places = tuple[Table, list[str]]
Point = tuple[dict[str, Any], Any]
"""A point has its properties, and its x and y."""

# EPSG's codes for longitudes and latitudes on the common datums, which lie within metres.
_IN_DEGREES = re.compile(
    r"CRS:?(84|83|27)|\b(4326|4258|4269|4267|4283|4167|4171|4230|4277|4612|4617|4619|4674|4490"
    r"|4937|4979|6318|6668|7844)\b"
)
_FEW_KEYS = 40
_PLACES_SEEN = 200


class _Shape(NamedTuple):
    about: dict[str, Any]
    parts: list[Any]
    is_line: bool


def is_geojson(document: Any) -> bool:
    """A file may also have a feature on each line, which is loaded as a list."""
    first = document[0] if isinstance(document, list) and document else document
    kinds = ("FeatureCollection", "Feature", "MultiPoint", "GeometryCollection")
    return isinstance(first, dict) and first.get("type") in kinds


def is_overpass(document: Any) -> bool:
    elements = document.get("elements") if isinstance(document, dict) else None
    first = elements[0] if isinstance(elements, list) and elements else None
    return isinstance(first, dict) and first.get("type") in ("node", "way", "relation")


def usual_keys(records: list[dict[str, Any]]) -> tuple[list[str], list[str]]:
    """Returns the keys that make columns, and a warning of the rare ones, which would make too
    many.
    """
    counts = Counter(key for record in records for key in record)
    ranks = {key: rank for rank, (key, _) in enumerate(counts.most_common())}
    kept = {
        key: None for key in counts if ranks[key] < _FEW_KEYS or meanings(key) or axis_named(key)
    }
    rare = [repr(key) for key in counts if key not in kept]
    return list(kept), [f"these keys are not used: {listed(rare, _FEW_KEYS)}"] if rare else []


def _as_table(
    points: list[Point], shapes: list[_Shape], others: int, axes: tuple[str, str] = ("lon", "lat")
) -> Places:
    """A shape's own entry among the points has no position yet."""
    left_out = _no_stops(points, shapes)
    middles = {id(x.about): middle_of(x.parts) for x in shapes if id(x.about) not in left_out}
    points = [(x, at or middles[id(x)]) for x, at in points if at or id(x) in middles]
    keys, notes = usual_keys([about for about, _ in points])
    keys = [key for key in keys if not axis_named(key)]
    rows = [[*map(about.get, keys), point[0], point[1]] for about, point in points]
    if middles:
        notes.append(f"a polygon or a way is a stop at its middle; there are {len(middles):,}")
    if others := others + len(left_out):
        notes.append(f"routes and areas around the stops are no stops; features left out: {others}")
    return table_of(rows, [*keys, *axes]), notes


def _no_stops(points: list[Point], shapes: list[_Shape]) -> set[int]:
    """Returns the shapes that are a route among other stops, or an area around most of them."""
    if not shapes:
        return set()
    spots = [at[:2] for _, at in points if at]
    spots += [shape.parts[0][0][:2] for shape in shapes if not shape.is_line]
    places = np.array(spots, float).reshape(-1, 2)

    def is_an_area(shape: _Shape) -> bool:
        ring = np.array([point[:2] for part in shape.parts for point in part], float)
        inside = ((ring.min(axis=0) < glanced) & (glanced < ring.max(axis=0))).all(axis=1).sum()
        return bool(inside > 1 and 2 * inside >= len(glanced))

    glanced = places[:: 1 + len(places) // _PLACES_SEEN]
    return {id(x.about) for x in shapes if (len(places) if x.is_line else is_an_area(x))}


def geojson_places(document: Any) -> Places:
    document = {"features": document} if isinstance(document, list) else document
    system = str(document.get("crs") or "CRS84")
    points = list[Point]()
    shapes = list[_Shape]()
    others = 0
    in_degrees = _IN_DEGREES.search(system)
    try:
        for feature in document.get("features", document.get("geometries", [document])):
            shape = feature.get("geometry", feature) or {}
            about = {"id": feature["id"]} if "id" in feature else {}
            about |= flattened(feature.get("properties") or {})
            if shape.get("type") == "Point":
                points.append((about, itemgetter(0, 1)(shape["coordinates"])))
            elif shape.get("type") == "MultiPoint":
                points += [(about, itemgetter(0, 1)(point)) for point in shape["coordinates"]]
            elif shape.get("coordinates"):
                is_way = str(about.get("@id", about.get("id"))).startswith("way/")
                is_line = "Line" in shape["type"] and not is_way
                shapes.append(_Shape(about, parts_of(shape["coordinates"]), is_line))
                points.append((about, None))
            else:
                others += 1
        axes = ("lon", "lat") if in_degrees else ("x", "y")
        table, notes = _as_table(points, shapes, others, axes)
        like_degrees = all(abs(float(x)) <= 180 for _, point in points for x in point or ())
    except (AttributeError, TypeError, LookupError, ValueError, OverflowError) as error:
        raise InputError(f"the GeoJSON is not laid out as expected ({error!r})") from None
    if len(points) == len(shapes) < 2:
        raise InputError("the GeoJSON has no points")
    if like_degrees and not in_degrees and not shapes:
        notes.append("its crs was taken as a plane; if the coordinates are degrees, remove the crs")
    return table, notes


def overpass_places(document: dict[str, Any]) -> Places:
    """Returns the elements of OpenStreetMap, without those that only give another its shape."""
    points = list[Point]()
    shapes = list[_Shape]()
    try:
        elements = document["elements"]
        by_id = {(each["type"], each["id"]): each for each in elements}
        members = {member for each in elements for member in _members(each)}
        stops = {key: each for key, each in by_id.items() if key not in members}
        stops |= {(each["type"], each["id"]): each for each in elements if each.get("tags")}
        for each in (stops[key] for key in by_id if key in stops):
            about = {"id": f"{each['type']}/{each['id']}"} | (each.get("tags") or {})
            if "lat" in (spot := each.get("center", each)):
                points.append((about, (spot["lon"], spot["lat"])))
            elif parts := _outlines(each, by_id):
                shapes.append(_Shape(about, parts, False))
                points.append((about, None))
            else:
                raise InputError(f"{about['id']} has no position; end the query with `out center`")
        return _as_table(points, shapes, 0)
    except InputError:
        raise
    except (AttributeError, TypeError, LookupError, ValueError, OverflowError) as error:
        raise InputError(f"the reply is not laid out as Overpass's ({error!r})") from None


def _members(element: dict[str, Any]) -> list[tuple[str, int]]:
    nodes = [("node", node) for node in element.get("nodes", ())]
    return nodes + [(member["type"], member["ref"]) for member in element.get("members", ())]


def _outlines(element: dict[str, Any], by_id: dict[tuple[str, int], Any]) -> list[Any]:
    members = [by_id[member] for member in _members(element) if member in by_id]
    if line := [x for x in element.get("geometry") or members if x and "lat" in x]:
        return [[(node["lon"], node["lat"]) for node in line]]
    ways = (way for way in (*element.get("members", ()), *members) if way["type"] == "way")
    parts = [part for way in ways if element["type"] != "way" for part in _outlines(way, by_id)]
    if not parts and (box := element.get("bounds")):
        return [[(box["minlon"], box["minlat"]), (box["maxlon"], box["maxlat"])]]
    return parts


def _texts_of(element: Element) -> dict[str, Any]:
    tags = "name", "type", "desc", "cmt", "description", "address"
    return {tag: text for tag in tags if (text := element.findtext(f"{{*}}{tag}", "").strip())}


def gpx_places(root: Element) -> Places:
    """Returns the file's waypoints, or else the points of its routes."""
    waypoints = root.findall("{*}wpt")
    if not (points := waypoints or root.findall("{*}rte/{*}rtept")):
        raise InputError("the GPX file has no waypoints, and a track is not a list of stops")
    others = len(root.findall("{*}trk"))
    if waypoints:
        others += len(root.findall("{*}rte"))
    return _as_table([(_texts_of(at), (at.get("lon"), at.get("lat"))) for at in points], [], others)


def kml_places(root: Element) -> Places:
    points = list[Point]()
    shapes = list[_Shape]()
    others = 0
    for mark in root.iterfind(".//{*}Placemark"):
        about = _texts_of(mark)
        about |= {x.get("name", ""): x.findtext("{*}value") for x in mark.iterfind(".//{*}Data")}
        about |= {x.get("name", ""): x.text for x in mark.iterfind(".//{*}SimpleData")}
        found = [x.text or "" for x in mark.iterfind(".//{*}Point/{*}coordinates")]
        points += [(about, [*text.split(","), ""]) for text in found]
        rings = mark.iterfind(".//{*}outerBoundaryIs//{*}coordinates")
        parts = [[point.split(",") for point in (ring.text or "").split()] for ring in rings]
        if parts and not found:
            shapes.append(_Shape(about, parts, False))
            points.append((about, None))
        others += not (found or parts)
    if len(points) == len(shapes) < 2:
        raise InputError("the KML file has no placemarks that are points")
    try:
        return _as_table(points, shapes, others)
    except (ValueError, IndexError):
        raise InputError("a polygon or a point of the KML file has no proper coordinates") from None
