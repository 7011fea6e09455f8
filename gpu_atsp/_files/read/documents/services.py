"""This module reads the replies of routing services.

Each service is one function, which knows its reply or not.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._common.text import counted
from ...._problem.instance import Instance, amended
from .json_values import from_rows

Rows = list[list[Any]]
_METRIC = {"durations": "seconds", "distances": "metres"}


@dataclass
class Reply:
    service: str
    elements: Rows
    quantities: dict[str, Callable[[Any], Any]]
    """This says how to get each quantity from an element. None is no route."""
    units: dict[str, str] = field(default_factory=_METRIC.copy)
    failure: Callable[[Any], object] = lambda _: None
    """This says why the service could not answer for an element, other than that there
    is no route.
    """
    notes: dict[str, str] = field(default_factory=dict)
    """These are the warnings, by quantity."""
    about: Any = None
    """This is the part that describes the stops, where that is not the whole."""

    def read(self, quantity: str) -> Instance:
        failures: Counter[str] = Counter()

        def cost(element: Any, on_diagonal: bool) -> Any:
            if element is None:
                return None
            if why := self.failure(element):
                failures[str(why)[:60]] += 0 if on_diagonal else 1
                return None
            try:
                return self.quantities[quantity](element)
            except KeyError:
                if on_diagonal:
                    return 0
                raise

        with _layout_checked():
            rows = [
                [cost(element, tail == head) for head, element in enumerate(row)]
                for tail, row in enumerate(self.elements)
            ]
        notes = [self.notes[quantity]] if quantity in self.notes else []
        notes += [
            f"the service failed on {counted(count, 'element')} ({why}), taken as no arc"
            for why, count in (+failures).items()
        ]
        return amended(
            from_rows(rows, quantity),
            f"{quantity} from {self.service}",
            warnings=notes,
            unit=self.units.get(quantity),
        )


def recognise_reply(document: Any) -> Reply | None:
    """Returns a service's reply, or None for a document that needs no knowledge of its service,
    such as OSRM's.
    """
    with _layout_checked():
        return next(filter(None, (service(document) for service in _SERVICES)), None)


@contextmanager
def _layout_checked() -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"an element of the service's reply has no {error}") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise InputError(f"the service's reply is not laid out as expected ({error})") from None


def _at(document: Any, *path: str | int) -> Any:
    """Follows a path into a document, and returns None where the path leads nowhere."""
    for step in path:
        if isinstance(step, int):
            document = document[step] if isinstance(document, list) and document else None
        else:
            document = document.get(step) if isinstance(document, dict) else None
    return document


def _any_has(items: Any, *keys: str) -> bool:
    return isinstance(items, list) and any(
        isinstance(item, dict) and key in item for item in items[:100] for key in keys
    )


def _by_index(items: list[tuple[Any, Any, Any]]) -> Rows:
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


def _indexed(items: list[Any], tail: str = "originIndex", head: str = "destinationIndex") -> Rows:
    """Arranges elements by their indices, of which Google leaves zeros out."""
    return _by_index([(item.get(tail, 0), item.get(head, 0), item) for item in items])


def _quantities(items: list[Any], durations: str, distances: str) -> dict[str, Callable[..., Any]]:
    """Returns the quantities that were asked of the service. A negative number stands
    for no route.
    """

    def getter(key: str) -> Callable[[Any], Any]:
        return lambda item: None if str(item[key]).startswith("-") else item[key]

    keys = {"durations": durations, "distances": distances}
    return {name: getter(key) for name, key in keys.items() if any(key in item for item in items)}


def _valhalla(document: Any) -> Reply | None:
    rows = _at(document, "sources_to_targets")
    if not isinstance(rows, list):
        return None
    elements = _by_index(
        [
            (item.get("from_index", tail), item.get("to_index", head), item)
            for tail, row in enumerate(rows)
            for head, item in enumerate(row)
        ]
    )
    units = _METRIC | {"distances": "miles" if document.get("units") == "miles" else "kilometres"}
    quantities = {
        "durations": lambda item: item["time"],
        "distances": lambda item: item["distance"],
    }
    return Reply("Valhalla", elements, quantities, units)


def _google_matrix(document: Any) -> Reply | None:
    if _at(document, "rows", 0, "elements") is None:
        return None
    elements = [row["elements"] for row in document["rows"]]

    def getter(*keys: str) -> Callable[[Any], Any]:
        def get(item: Any) -> Any:
            key = keys[0] if keys[0] in item else keys[-1]
            return item[key]["value"] if item.get("status", "OK") == "OK" else None

        return get

    quantities = {"durations": getter("duration"), "distances": getter("distance")}
    reply = Reply("Google's Distance Matrix", elements, quantities)
    reply.failure = lambda item: (
        item.get("status", "OK") not in ("OK", "ZERO_RESULTS") and item["status"]
    )
    if any(_any_has(row, "duration_in_traffic") for row in elements):
        quantities["duration_in_traffic"] = getter("duration_in_traffic", "duration")
        reply.units["duration_in_traffic"] = "seconds"
        reply.notes["durations"] = (
            "these are the durations without traffic; --field duration_in_traffic takes the others"
        )
    return reply


def _google_routes(document: Any) -> Reply | None:
    """Recognises Google's Routes API, whose client libraries write snake case, and the condition as
    a number.
    """
    if _any_has(document, "origin_index") and _any_has(document, "condition", "distance_meters"):
        keys = "origin_index", "destination_index", "distance_meters"
    elif _any_has(document, "originIndex", "destinationIndex"):
        keys = "originIndex", "destinationIndex", "distanceMeters"
    else:
        return None
    exists = ("ROUTE_EXISTS", 1)
    not_found = ("ROUTE_NOT_FOUND", 2)
    with_conditions = any(item.get("condition") in exists + not_found for item in document)

    def failure(item: Any) -> object:
        if (status := item.get("status") or {}).get("code"):
            raise InputError(
                f"the service failed on an element: {status.get('message', status['code'])}"
            )
        if item.get("condition") in exists + not_found or item.get(keys[0], 0) == item.get(
            keys[1], 0
        ):
            return None
        is_empty = not item.get(keys[2]) and item.get("duration", "0s") == "0s"
        return status.get("message") or ((with_conditions or is_empty) and "no condition")

    def routed(get: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda item: None if item.get("condition") in not_found else get(item)

    quantities = {}
    if any("duration" in item for item in document):
        quantities["durations"] = routed(lambda item: str(item["duration"]).removesuffix("s"))
    if any(keys[2] in item for item in document):
        quantities["distances"] = routed(lambda item: item.get(keys[2], 0))
    if not quantities:
        return None
    reply = Reply("Google's Routes", _indexed(document, *keys[:2]), quantities, failure=failure)
    if any(item.get("fallbackInfo") for item in document):
        note = "the service fell back on another way of routing for some elements"
        reply.notes = dict.fromkeys(quantities, note)
    return reply


def _bing(document: Any) -> Reply | None:
    resource = _at(document, "resourceSets", 0, "resources", 0) or document
    items = resource if isinstance(resource, list) else _at(resource, "results")
    if not _any_has(items, "travelDuration", "travelDistance") or not _any_has(
        items, "originIndex"
    ):
        return None
    quantities = _quantities(items, "travelDuration", "travelDistance")
    # The request sets its units, and the reply does not repeat them.
    return Reply(
        "Bing Maps",
        _indexed(items),
        quantities,
        {},
        lambda item: item.get("hasError") and "hasError",
        about=resource,
    )


def _summaries(path: tuple[str, ...]) -> dict[str, Callable[[Any], Any]]:
    def getter(key: str) -> Callable[[Any], Any]:
        return lambda item: (_at(item, *path) or {})[key]

    return {"durations": getter("travelTimeInSeconds"), "distances": getter("lengthInMeters")}


def _tomtom(document: Any) -> Reply | None:
    items = _at(document, "data")
    if not _any_has(items, "routeSummary", "detailedError"):
        return None

    def failure(item: Any) -> object:
        error = item.get("detailedError")
        return error and (_at(error, "innerError", "code") or _at(error, "code") or "an error")

    return Reply("TomTom", _indexed(items), _summaries(("routeSummary",)), failure=failure)


def _azure(document: Any) -> Reply | None:
    """Recognises Azure Maps.

    Its first version, which is also TomTom's first, has rows. The later one is GeoJSON.
    """

    def failure(item: Any) -> object:
        return item.get("statusCode", 200) != 200 and f"status {item['statusCode']}"

    rows = _at(document, "matrix")
    items = _at(document, "properties", "matrix")
    if _any_has(_at(rows, 0), "statusCode", "response"):
        return Reply("Azure Maps", rows, _summaries(("response", "routeSummary")), failure=failure)
    if _any_has(items, "originIndex"):
        quantities = _quantities(items, "durationInSeconds", "distanceInMeters")
        return Reply("Azure Maps", _indexed(items), quantities, failure=failure)
    return None


def _here(document: Any) -> Reply | None:
    matrix = _at(document, "matrix") or document
    if (n := _at(matrix, "numOrigins")) is None:
        return None
    if n != matrix["numDestinations"]:
        raise InputError(f"the table has {n} origins but {matrix['numDestinations']} destinations")
    check_size(n)
    lists = {
        key: matrix[key] for key in ("travelTimes", "distances", "errorCodes") if matrix.get(key)
    }
    if not lists or any(len(values) != n * n for values in lists.values()):
        raise InputError(f"the service's lists do not all have {n} × {n} numbers")
    codes = lists.get("errorCodes") or [0] * (n * n)
    names = {"durations": "travelTimes", "distances": "distances"}
    quantities = {name: lists[key].__getitem__ for name, key in names.items() if key in lists}
    elements: Rows = [list(range(row * n, row * n + n)) for row in range(n)]
    # Code 3 is a route that breaks one of the request's options.
    reply = Reply("HERE", elements, quantities)
    reply.failure = lambda cell: codes[cell] not in (0, 3) and f"error code {codes[cell]}"
    if count := codes.count(3):
        note = (
            f"{counted(count, 'route')} with violations (error code 3) may be unusable, but count"
        )
        reply.notes = dict.fromkeys(quantities, note)
    return reply


_SERVICES = (_valhalla, _google_matrix, _bing, _google_routes, _tomtom, _azure, _here)
