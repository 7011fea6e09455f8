"""This module reads what a JSON document says around its matrix: its status, its stops, and further
constraints.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...._common.errors import InputError
from ...._common.text import counted, listed
from ...._common.types import Array
from ...._problem.instance import Instance, amended
from ..units import words_of

_LABEL_KEYS = ("labels", "names", "stops", "locations", "cities", "nodes", "products")
_LAYOUT_KEYS = ("columns", "index", "schema", "directed", "multigraph", "nodes", "status")
_TITLE_KEYS = ("name", "title", "comment", "description")
_FAILURE = re.compile(r"err|fail|invalid|denied|exceed|limit|too|^no", re.I)
_CONSTRAINT = re.compile(
    r"\b(windows?|tw|demands?|capacit\w+|vehicles?|preceden\w+|before|after|pickups?|deliver\w+"
    r"|service|deadlines?|due|release|earliest|latest|penalt\w+|prizes?|skills?|jobs|shipments"
    r"|constraints?|forbidden|fixed|groups?|clusters?|optional|breaks?|max|starts|ends)\b"
)


def check_status(document: Any, has_matrix: bool) -> None:
    if isinstance(document, list) and len(document) == 1:
        document = document[0]
    if not isinstance(document, dict):
        return
    words = [document[key] for key in ("code", "status") if isinstance(document.get(key), str)]
    failed = any(
        _FAILURE.search(word) if has_matrix else not re.match(r"(?i)ok|succe", word)
        for word in words
    )
    keys = ("code", "status", "title", "cause", "error", "detailedError", "errorDetails")
    detail = [document[key] for key in (*keys, "message", "error_message") if document.get(key)]
    if failed or any(document.get(key) for key in keys[3:]):
        raise InputError(f"the service replied with an error: {'; '.join(map(str, detail))[:300]}")


def is_constraint(key: str) -> bool:
    return bool(_CONSTRAINT.search(" ".join(words_of(key))))


def unused_notes(document: dict[str, Any], used: list[str], instance: Instance) -> list[str]:
    """Returns a warning about the keys that were not used.

    `used` has the keys on the way to the costs, and any others that were read.
    """
    others = [
        repr(key)
        for key, value in _beside(document, used)
        if not is_constraint(key) and key not in _LAYOUT_KEYS and value not in (None, [], {})
        if not (isinstance(value, list) and tuple(value) == instance.labels)
        if not (value == instance.n or (isinstance(value, str) and key in _TITLE_KEYS))
    ]
    notes = [f"these keys are not used: {listed(others, 40)}"] if others else []
    return constraint_notes(document, used) + notes


def _beside(document: dict[str, Any], used: list[str]) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if key not in used:
            yield key, value
        elif isinstance(value, dict) and len(used) > 1 and used[1] in value:
            yield from _beside(value, used[1:])


def constraint_notes(document: Any, used: list[str]) -> list[str]:
    names = list(dict.fromkeys(_constraints(document, used, 3)))
    return (
        [f"only the matrix is used, for one tour; left out: {listed(names, 20)}"] if names else []
    )


def _constraints(value: Any, chosen: list[str], depth: int) -> list[str]:
    if isinstance(value, list):
        return [
            name
            for item in value[:20]
            if isinstance(item, dict)
            for name in _constraints(item, chosen, depth)
        ]
    names = []
    for key, inner in value.items() if isinstance(value, dict) and depth else ():
        if key in chosen and not (isinstance(inner, dict) and inner.keys() & set(chosen)):
            continue
        if is_constraint(key) and key not in chosen:
            is_harmless = inner in (None, [], {}, False) or isinstance(inner, str)
            names += [] if is_harmless or (inner == 1 and "vehicle" in key.lower()) else [key]
        else:
            names += _constraints(inner, chosen, depth - 1)
    return names


def described(instance: Instance, document: dict[str, Any]) -> Instance:
    """Adds the names and places of the stops, once it is certain that origins are destinations."""
    notes = []
    if isinstance(estimated := document.get("fallback_speed_cells"), list) and estimated:
        notes.append(
            f"the service found no road for {counted(len(estimated), 'leg')} and estimated them "
            "as the crow flies (fallback_speed_cells)"
        )
    if instance.labels is not None:
        return amended(instance, warnings=notes)
    labels, points = _describe_stops(document, instance.n)
    for key in _LABEL_KEYS:
        names = document.get(key)
        if isinstance(names, list) and len(names) == instance.n:
            labels = labels or (names if all(isinstance(name, str) for name in names) else None)
    return amended(
        instance, warnings=notes, labels=labels, coordinates=points, geographic=points is not None
    )


def _describe_stops(document: dict[str, Any], n: int) -> tuple[list[str] | None, Array | None]:
    origins = document.get("origin_addresses")
    destinations = document.get("destination_addresses")
    if isinstance(origins, list) and len(origins) == n:
        if destinations not in (None, origins):
            raise InputError("the origins differ from the destinations, so the table has no tour")
        return origins, None

    sources = _locations(document.get("sources", document.get("origins")))
    targets = _locations(document.get("destinations", document.get("targets")))
    if sources is not None and targets is not None and not np.array_equal(sources, targets):
        raise InputError("the sources differ from the destinations, so the table has no tour")
    if sources is None or len(sources) != n:
        return None, None
    names = [
        stop.get("name", "") if isinstance(stop, dict) else ""
        for stop in document.get("sources", ())
    ]
    return names if any(names) and len(names) == n else None, sources


def _locations(stops: Any) -> Array | None:
    try:
        if isinstance(stops[0], list):  # older Valhalla releases nest the list
            stops = stops[0]
        points = np.array(
            [
                stop.get("location")
                or [
                    stop[axis[:3]] if axis[:3] in stop else stop[axis]
                    for axis in ("longitude", "latitude")
                ]
                for stop in stops
            ],
            float,
        )
    except (TypeError, KeyError, IndexError, AttributeError, ValueError, OverflowError):
        return None
    return points if points.shape[1:] == (2,) else None
