"""The replies of routing services, and VROOM's input."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._common.limits import check_size
from ..._common.types import Array
from ..._errors import InputError
from ..._instance import Instance
from ..options import ReadOptions
from .json_values import from_rows

Matrices = dict[str, Callable[[], Instance]]

# What each service calls the two quantities, which --field accepts as well.
_SYNONYMS = {
    "time": "durations",
    "duration": "durations",
    "distance": "distances",
    "distanceMeters": "distances",
}


def check_status(document: Any) -> None:
    if isinstance(document, list) and len(document) == 1:
        document = document[0]
    if not isinstance(document, dict):
        return
    failed = any(
        isinstance(document.get(key), str) and document[key].upper() != "OK"
        for key in ("code", "status")
    )
    detail = [
        document[key]
        for key in ("code", "status", "error", "message", "error_message")
        if key in document
    ]
    if (failed and len(document) <= 6) or document.get("error"):
        raise InputError(f"the service replied with an error: {'; '.join(map(str, detail))[:300]}")


def service_matrices(document: Any, options: ReadOptions) -> Matrices:
    """Empty for a document that needs no knowledge of its service, such as OSRM's."""
    if (
        isinstance(document, list)
        and document
        and _has(document[0], "originIndex", "destinationIndex", "condition")
    ):
        cell, rows = _google_routes_cell, _guarded(_google_routes_rows, document)
    elif not isinstance(document, dict):
        return {}
    elif isinstance(document.get("sources_to_targets"), list):
        cell, rows = _valhalla_cell, _guarded(_valhalla_rows, document["sources_to_targets"])
    elif isinstance(document.get("rows"), list) and _has(
        next(iter(document["rows"]), None), "elements"
    ):
        cell, rows = (
            _google_matrix_cell,
            _guarded(lambda rows: [row["elements"] for row in rows], document["rows"]),
        )
    else:
        return _vroom(document, options) if isinstance(document.get("matrices"), dict) else {}

    def read(quantity: str) -> Instance:
        return from_rows(
            _guarded(lambda: [[cell(item, quantity) for item in row] for row in rows]), quantity
        )

    matrices: Matrices = {
        quantity: partial(read, quantity) for quantity in ("durations", "distances")
    }
    if cell is _google_routes_cell and not any("distanceMeters" in item for item in document):
        del matrices["distances"]  # never asked for, which is not the same as all zero
    if _SYNONYMS.get(options.field or "") in matrices and options.field:
        return {options.field: matrices[_SYNONYMS[options.field]]}
    return matrices


def _has(value: Any, *keys: str) -> bool:
    return isinstance(value, dict) and any(key in value for key in keys)


def _guarded(read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except KeyError as error:
        raise InputError(f"an element of the service's reply has no {error}") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise InputError(f"the service's reply is not laid out as expected ({error})") from None


def _by_index(items: list[tuple[Any, Any, Any]]) -> list[list[Any]]:
    """Lays (origin, destination, element) out in rows. Every pair of stops must be there once."""
    if not all(type(index) is int and index >= 0 for item in items for index in item[:2]):
        raise InputError("an element of the service's reply has a bad index")
    origins, destinations = (1 + max((item[side] for item in items), default=0) for side in (0, 1))
    check_size(max(origins, destinations))
    if origins != destinations:
        raise InputError(f"the table has {origins} origins but {destinations} destinations")
    cells = {(tail, head): element for tail, head, element in items}
    if len(cells) < len(items):
        raise InputError("the service's reply gives one pair of stops twice")
    rows = []
    for tail in range(origins):
        for head in range(origins):
            if head != tail and (tail, head) not in cells:
                raise InputError(f"the service's reply has no element from {tail} to {head}")
        rows.append([cells.get((tail, head)) for head in range(origins)])
    return rows


def _valhalla_rows(rows: list[Any]) -> list[list[Any]]:
    return _by_index(
        [
            (item.get("from_index", tail), item.get("to_index", head), item)
            for tail, row in enumerate(rows)
            for head, item in enumerate(row)
        ]
    )


def _valhalla_cell(item: Any, quantity: str) -> Any:
    return item and item["time" if quantity == "durations" else "distance"]


def _google_matrix_cell(item: Any, quantity: str) -> Any:
    return item[quantity[:-1]]["value"] if item.get("status", "OK") == "OK" else None


def _google_routes_rows(items: list[Any]) -> list[list[Any]]:
    """Zeros are left out of its elements."""
    return _by_index(
        [(item.get("originIndex", 0), item.get("destinationIndex", 0), item) for item in items]
    )


def _google_routes_cell(item: Any, quantity: str) -> Any:
    if item is None or item.get("condition") == "ROUTE_NOT_FOUND":
        return None
    if (status := item.get("status") or {}).get("code"):
        raise InputError(
            f"the service failed on an element: {status.get('message', status['code'])}"
        )
    if item.get("originIndex", 0) == item.get("destinationIndex", 0):
        return 0
    if quantity == "durations":
        return item["duration"].removesuffix("s")
    return item.get("distanceMeters", 0)


def _vroom(document: dict[str, Any], options: ReadOptions) -> Matrices:
    left_out = [key for key in ("vehicles", "jobs", "shipments") if key in document]
    notes = (
        [f"only the matrix is used, for one tour; left out: {', '.join(left_out)}"]
        if left_out
        else []
    )

    def read(rows: Any, name: str) -> Instance:
        instance = from_rows(rows, name)
        return Instance(instance.costs, warnings=[*notes, *instance.warnings])

    matrices: Matrices = {}
    for profile, tables in document["matrices"].items():
        kinds = [kind for kind in ("costs", "durations", "distances") if _has(tables, kind)]
        # Costs win where they are given, so the others count only when they are asked for.
        for kind in kinds[:1] if options.field in (None, profile) else kinds:
            if isinstance(tables[kind], list) and tables[kind]:
                name = f"matrices.{profile}.{kind}"
                matrices[name] = partial(read, tables[kind], name)
    if options.field is None and len(matrices) > 1:
        raise InputError(
            f"there are several profiles; choose one with --field: {', '.join(matrices)}"
        )
    return matrices


def describe_stops(document: dict[str, Any], n: int) -> tuple[list[str] | None, Array | None]:
    """Labels and (longitude, latitude), once it is certain that origins are destinations."""
    origins, destinations = document.get("origin_addresses"), document.get("destination_addresses")
    if isinstance(origins, list) and len(origins) == n:
        if destinations not in (None, origins):
            raise InputError("the origins differ from the destinations, so the table has no tour")
        return origins, None

    sources = _locations(document.get("sources"))
    targets = _locations(document.get("destinations", document.get("targets")))
    if sources is not None and targets is not None and not np.array_equal(sources, targets):
        raise InputError("the sources differ from the destinations, so the table has no tour")
    if sources is None or len(sources) != n:
        return None, None
    names = [stop.get("name", "") if isinstance(stop, dict) else "" for stop in document["sources"]]
    return names if any(names) and len(names) == n else None, sources


def _locations(stops: Any) -> Array | None:
    try:
        if isinstance(stops[0], list):  # older Valhalla releases nest the list
            stops = stops[0]
        points = np.array(
            [stop.get("location") or [stop["lon"], stop["lat"]] for stop in stops], float
        )
    except (TypeError, KeyError, IndexError, AttributeError, ValueError, OverflowError):
        return None
    return points if points.shape[1:] == (2,) else None
