"""This module reads a JSON list of objects as a table."""

import re
from typing import Any

from ...._common.errors import InputError
from ...._common.text import counted
from ..headings import axis_named, coordinate_columns, end_named, marks_a_depot, may_hold
from ..headings.stated import Stated, as_path
from ..numbers import is_number
from ..options import ReadOptions
from ..places.in_json import found_places
from ..places.maps import geojson_places, is_geojson, usual_keys
from ..places.positions import halves_of
from ..tables.records import Table, as_cell, table_of
from .json_values import FAILED, flattened, with_items

_SUCCEEDED = re.compile(r"(is|has)?_?(ok|success|reachable|found|valid|route_?found)", re.I)
_STATUS = re.compile(r"status|state|condition|result", re.I)
_BAD_STATUS = re.compile(r"err|fail|no.?route|not.?found|zero.?res|unreach", re.I)


def records_table(records: list[dict[str, Any]], stated: Stated) -> tuple[Table, list[str]]:
    """Returns the records as a table, with warnings.

    An arc that is flagged as failed has no costs, which the warning counts.
    """
    paths = [as_path(heading) for headings in stated.values() for heading in headings]
    rows = [with_items(flattened(record), paths) for record in records]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if rows and are_places(rows[0]) and not stated:
        keys, notes = usual_keys(rows)
        if sum(end_named(key) is not None for key in keys) < 2:
            return table_of(([row.get(key) for key in keys] for row in rows), keys), notes
    ends = [key for key in keys if end_named(key)]
    flags = [key for key in keys if any(k.fullmatch(key) for k in (FAILED, _SUCCEEDED, _STATUS))]
    failed = [row for row in rows if any(_says_failed(key, row.get(key)) for key in flags)]
    if len(ends) < 2:
        failed = []
    else:
        keys = [key for key in keys if not FAILED.fullmatch(key)]
    for row in failed:
        row.update(
            {key: "null" for key in keys if key not in ends and is_number(as_cell(row.get(key)))}
        )
    notes = [f"{counted(len(failed), 'record')} flagged as failed, and taken as no arc"]
    return table_of(([row.get(key) for key in keys] for row in rows), keys), notes[: len(failed)]


def are_places(record: dict[str, Any]) -> bool:
    """Returns whether a list holds places, given its first record, flattened."""
    return bool(coordinate_columns(list(record))) or any(
        may_hold(key, "position") and "?" not in halves_of(as_cell(x)) for key, x in record.items()
    )


def with_depot(
    records: list[dict[str, Any]], parent: dict[str, Any]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Adds the depot to the records.

    A depot may stand beside the list: as a place, as several, or by its number or name.

    Returns the records with it, and the keys that gave it.
    """
    rows = list(map(flattened, records))
    taken = []
    for key, beside in parent.items():
        if beside is records or not marks_a_depot(key) or isinstance(beside, bool):
            continue
        is_several = isinstance(beside, list) and all(isinstance(x, dict) for x in beside)
        for depot in reversed(beside) if is_several else [beside]:
            if (row := _as_row(depot, key, rows)) is not None:
                rows = [row, *rows] if all(row is not other for other in rows) else rows
                row["type" if "type" not in rows[-1] else "stop_type"] = "depot"
                taken.append(key)
    return rows, taken


def _as_row(depot: Any, key: str, rows: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Returns the depot as one of the rows, or as a new one with their headings for its
    coordinates.
    """
    if isinstance(depot, int | str):
        names = [name for name in rows[-1] if may_hold(name, "id", "name")]
        called = [row for row in rows if any(row.get(name) == depot for name in names)]
        is_index = isinstance(depot, int) and 0 <= depot < len(rows) and not called
        return rows[int(depot)] if is_index else called[0] if len(called) == 1 else None
    headings = list(rows[-1])
    axes = {axis: headings[at] for axis, at in coordinate_columns(headings).items()}
    if isinstance(depot, list) and len(depot) == 2:
        position = next((name for name in headings if may_hold(name, "position")), "")
        if axes.keys() == {"lat", "lon"}:
            raise InputError(f"{key} is a bare pair of numbers; name them lat and lon")
        depot = dict(zip(axes.values(), depot, strict=False)) if axes else {position: depot}
    if not isinstance(depot, dict) or not are_places(row := flattened(depot)):
        return None
    row = {axes.get(axis_named(name) or "", name): value for name, value in row.items()}
    names = [name for name in headings if may_hold(name, "name")] or [
        name for name in headings if may_hold(name, "id")
    ]
    if not names and not any(may_hold(name, "name", "id") for name in row):
        return row
    same = [other for other in rows if row.items() <= other.items()]
    return same[0] if same else dict.fromkeys(names[:1], key) | row


def stops_in(document: Any, options: ReadOptions) -> tuple[Table, list[str]]:
    """Returns the table of a sheet of stops that is written as JSON."""
    if is_geojson(document):
        return geojson_places(document)
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        return records_table(document, options.columns)
    if isinstance(document, list) and all(isinstance(item, str | int) for item in document):
        return table_of(([item] for item in document), ["name"]), []
    if (found := found_places(document, options.columns)) is None:
        raise InputError("it is JSON, but neither GeoJSON nor a list of objects or names")
    table, notes = records_table(found.records, options.columns)
    return table, found.notes + notes


def _says_failed(key: str, value: Any) -> bool:
    if _STATUS.fullmatch(key):
        return isinstance(value, str) and bool(_BAD_STATUS.search(value))
    return bool(value) if FAILED.fullmatch(key) else value is False
