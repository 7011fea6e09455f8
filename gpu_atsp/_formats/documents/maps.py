"""The points of GeoJSON and GPX files, as a table of places."""

from typing import Any
from xml.etree.ElementTree import Element

from ..._errors import InputError
from ..tables.columns import axis_named
from ..tables.records import Table, table_of


def is_geojson(document: Any) -> bool:
    kinds = ("FeatureCollection", "Feature", "MultiPoint", "GeometryCollection")
    return isinstance(document, dict) and document.get("type") in kinds


def geojson_places(document: dict[str, Any]) -> tuple[Table, list[str]]:
    """With a warning about the features that are no points."""
    system = str(document.get("crs") or "CRS84")
    axes = ["lon", "lat"] if "CRS84" in system or "4326" in system else ["x", "y"]
    points, others = [], 0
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
        keys = [
            key
            for key in dict.fromkeys(k for about, _ in points for k in about)
            if not axis_named(key)
        ]
        rows = [[*map(about.get, keys), point[0], point[1]] for about, point in points]
    except (AttributeError, TypeError, LookupError, ValueError) as error:
        raise InputError(f"the GeoJSON is not laid out as expected ({error!r})") from None
    if not rows:
        raise InputError("the GeoJSON has no points")
    notes = [f"only points are stops; other features left out: {others}"] if others else []
    return table_of(rows, [*keys, *axes]), notes


def gpx_places(root: Element) -> Table:
    """Its waypoints, or else the points of its routes."""
    points = root.findall("{*}wpt") or root.findall("{*}rte/{*}rtept")
    if not points:
        raise InputError("the GPX file has no waypoints, and a track is not a list of stops")
    names = [point.findtext("{*}name", "") for point in points]
    first = 0 if any(names) else 1
    rows = (
        [name, point.get("lat"), point.get("lon")]
        for name, point in zip(names, points, strict=True)
    )
    return table_of((row[first:] for row in rows), ["name", "lat", "lon"][first:])
