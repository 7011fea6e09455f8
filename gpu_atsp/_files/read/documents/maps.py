"""This module reads the points of GeoJSON, GPX and KML files as a table of places."""

import re
from collections import Counter
from typing import Any
from xml.etree.ElementTree import Element

from ...._common.errors import InputError
from ...._common.text import listed
from ..headings import meanings
from ..tables.columns import axis_named
from ..tables.records import Table, table_of

Places = tuple[Table, list[str]]
Point = tuple[dict[str, Any], Any]
"""A point has its properties, and its x and y."""

# EPSG's codes for longitudes and latitudes on the common datums, which lie within metres.
_IN_DEGREES = re.compile(
    r"CRS:?(84|83|27)|\b(4326|4258|4269|4267|4283|4167|4171|4230|4277|4612|4617|4619|4674|4490"
    r"|4937|4979|6318|6668|7844)\b"
)
_FEW_KEYS = 40


def is_geojson(document: Any) -> bool:
    kinds = ("FeatureCollection", "Feature", "MultiPoint", "GeometryCollection")
    return isinstance(document, dict) and document.get("type") in kinds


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


def _as_table(points: list[Point], others: int, axes: tuple[str, str] = ("lon", "lat")) -> Places:
    keys, notes = usual_keys([about for about, _ in points])
    keys = [key for key in keys if not axis_named(key)]
    rows = [[*map(about.get, keys), point[0], point[1]] for about, point in points]
    if others:
        notes += [f"only points are stops; other features left out: {others}"]
    return table_of(rows, [*keys, *axes]), notes


def geojson_places(document: dict[str, Any]) -> Places:
    system = str(document.get("crs") or "CRS84")
    points = list[Point]()
    others = 0
    in_degrees = _IN_DEGREES.search(system)
    try:
        for feature in document.get("features", document.get("geometries", [document])):
            shape = feature.get("geometry", feature) or {}
            about = {"id": feature["id"]} if "id" in feature else {}
            about |= feature.get("properties") or {}
            if shape.get("type") == "Point":
                points.append((about, shape["coordinates"]))
            elif shape.get("type") == "MultiPoint":
                points += [(about, point) for point in shape["coordinates"]]
            else:
                others += 1
        table, notes = _as_table(points, others, ("lon", "lat") if in_degrees else ("x", "y"))
        like_degrees = all(abs(float(x)) <= 180 for _, point in points for x in point[:2])
    except (AttributeError, TypeError, LookupError, ValueError, OverflowError) as error:
        raise InputError(f"the GeoJSON is not laid out as expected ({error!r})") from None
    if not points:
        raise InputError("the GeoJSON has no points")
    if like_degrees and not in_degrees:
        notes.append("its crs was taken as a plane; if the coordinates are degrees, remove the crs")
    return table, notes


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
    return _as_table([(_texts_of(at), (at.get("lon"), at.get("lat"))) for at in points], others)


def kml_places(root: Element) -> Places:
    points = list[Point]()
    others = 0
    for mark in root.iterfind(".//{*}Placemark"):
        about = _texts_of(mark)
        about |= {x.get("name", ""): x.findtext("{*}value") for x in mark.iterfind(".//{*}Data")}
        about |= {x.get("name", ""): x.text for x in mark.iterfind(".//{*}SimpleData")}
        found = [x.text or "" for x in mark.iterfind(".//{*}Point/{*}coordinates")]
        points += [(about, [*text.split(","), ""]) for text in found]
        if not found:
            others += 1
    if not points:
        raise InputError("the KML file has no placemarks that are points")
    return _as_table(points, others)
