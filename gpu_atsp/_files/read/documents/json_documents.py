"""This module finds the matrices in a JSON document, whatever it calls them, and reads the one that
is wanted.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any

from ...._common.errors import InputError
from ...._problem.instance import Instance, amended
from ..arcs import Arc, GraphKind, from_arcs
from ..headings import end_named, marks_a_depot, may_hold
from ..headings.spellings import TIME_ROLES
from ..headings.stated import OF_A_PLACE
from ..labels import labelled_instance
from ..numbers import looks_numeric
from ..options import ReadOptions
from ..places import maps
from ..places.in_json import FoundPlaces, found_places
from ..review import is_symmetric
from ..tables.records import Table, as_cell, table_of
from ..units import unit_in
from . import envelope, graphs
from .json_records import are_places, records_table, with_depot
from .json_values import cost_of, flattened, from_rows
from .services import recognise_reply

Matrices = dict[str, Callable[[], Instance]]
Found = Iterator[tuple[str, Callable[[], Instance]]]

_DEEPEST = 5
_GLANCE = 20
_LIKE_COSTS = re.compile(r"matrix|dur|dist|cost|time", re.I)
# What each service calls the two quantities, which --field accepts as well.
_SYNONYMS = {
    **dict.fromkeys(("time", "duration", "travelDuration", "travelTimes"), "durations"),
    **dict.fromkeys(("distance", "distanceMeters", "travelDistance"), "distances"),
}


def read_document(document: Any, options: ReadOptions) -> Instance:
    if (reply := recognise_reply(document)) is not None:
        wanted = _SYNONYMS.get(options.field or "", options.field)
        default = "durations" if "durations" in reply.quantities else None
        instance = reply.read(
            replace(options, field=wanted or default).choose_field(reply.quantities)
        )
        about = reply.about or document
        return envelope.described(instance, about) if isinstance(about, dict) else instance
    if maps.is_geojson(document) or maps.is_overpass(document):
        read = maps.geojson_places if maps.is_geojson(document) else maps.overpass_places
        table, notes = read(document)
        return amended(_read_table(table, options), warnings=notes)
    if isinstance(document, dict) and ("vehicles" in document or "model" in document):
        from .. import requests

        if requests.is_request(document, options):
            return requests.read_request(document, options)
    if graphs.is_node_link(document):
        wanted = options.field and options.field.rpartition(".")[2]
        instance = graphs.read_node_link(document, replace(options, field=wanted))
        return amended(instance, warnings=envelope.constraint_notes(document, ["links"]))

    search = _Search(options, document)
    names_axes = any(options.columns.get(role) for role in OF_A_PLACE)
    found = {} if names_axes else _vroom(document, options) or search.matrices()
    places = None if found else found_places(document, options.columns)
    envelope.check_status(document, bool(found or places))
    if places is not None:
        return _read_places(places, document, options)
    if not found:
        wanted = "the coordinates that --column names" if names_axes else "places"
        raise InputError(
            f"found no matrix: no rows of numbers, from-to objects, {wanted} or service's reply"
        )
    chosen = search.choose(found)
    instance = found[chosen]()
    if not isinstance(document, dict):
        return instance
    is_service = "code" in document or "sources" in document or "sources_to_targets" in document
    unit = {"durations": "seconds"}.get(chosen.rpartition(".")[2]) if is_service else None
    instance = amended(
        instance,
        *([f'costs from "{chosen}"'] if chosen.partition(".")[0] in document else []),
        unit=instance.unit or unit or unit_in(chosen),
    )
    instance = envelope.described(instance, document)
    if is_service or chosen.partition(".")[0] not in document:
        return instance
    used = [*chosen.split("."), *search.depot_keys]
    return amended(instance, warnings=envelope.unused_notes(document, used, instance))


def _read_places(places: FoundPlaces, document: Any, options: ReadOptions) -> Instance:
    table, notes = records_table(places.records, options.columns)
    instance = _read_table(table, replace(options, layout="places"))
    if places.keys and isinstance(document, dict):
        notes += envelope.unused_notes(document, places.keys, instance)
    facts = [f'places from "{places.path}"'] if places.path else []
    return amended(instance, *facts, warnings=places.notes + notes)


def _read_table(table: Table, options: ReadOptions, graph: GraphKind | None = None) -> Instance:
    from ..tables.table import read_table

    return read_table(table, replace(options, decimal=options.decimal or "."), graph)


def _vroom(document: Any, options: ReadOptions) -> Matrices:
    if not isinstance(document, dict) or not isinstance(document.get("matrices"), dict):
        return {}
    matrices: Matrices = {}
    for profile, tables in document["matrices"].items():
        kinds = ["costs", "durations", "distances"] if isinstance(tables, dict) else []
        kinds = [kind for kind in kinds if kind in tables]
        # Costs win where they are given, so the others count only when they are asked for.
        for kind in kinds[:1] if options.field in (None, profile) else kinds:
            if isinstance(tables[kind], list) and tables[kind]:
                name = f"matrices.{profile}.{kind}"
                matrices[name] = partial(from_rows, tables[kind], name)
    if options.field is None and len(matrices) > 1:
        raise InputError(
            f"there are several profiles; choose one with --field: {', '.join(matrices)}"
        )
    return matrices


class _Search:
    """This looks for the costs in a document.

    Matrices and lists of arcs come first. Flat lists and places count where there are none.
    """

    def __init__(self, options: ReadOptions, document: Any) -> None:
        self._options = options
        self._document = document
        self._missing = options.missing_text
        self._fallbacks: list[Matrices] = [{}, {}, {}]
        self._with_columns: set[str] = set()
        self.depot_keys: list[str] = []

    def matrices(self) -> Matrices:
        found = dict(self._search(self._document, "", {}))
        return found or next(filter(None, self._fallbacks), {})

    def choose(self, found: Matrices) -> str:
        """Returns the name of the costs to read.

        The field may also name a column of a list, alone or after the list's own name.
        """
        field = self._options.field
        for name in self._with_columns & found.keys() if field else ():
            if field and (len(found) == 1 or field.startswith(name + ".")) and field not in found:
                self._options = replace(self._options, field=field.removeprefix(name + "."))
                return name
        chosen = self._options.choose_field(found)
        self._options = replace(self._options, field=None)
        return chosen

    def _search(self, value: Any, path: str, parent: dict[str, Any]) -> Found:
        name = path or "matrix"
        prefix = f"{path}." if path else ""
        key = path.rpartition(".")[2]
        if isinstance(value, dict) and value:
            if _is_nested(value):
                if _has_attributes(value):
                    self._with_columns.add(name)
                yield name, partial(self._from_nested, value)
            elif path.count(".") < _DEEPEST:
                for inner_key, inner in value.items():
                    yield from self._search(inner, prefix + inner_key, value)
        elif not isinstance(value, list) or not value:
            return
        elif all(isinstance(row, list) for row in value):
            if key == "data" and isinstance(parent.get("columns"), list):
                self._with_columns.add(name)
                yield name, partial(self._from_split, parent)
            elif _is_table(value, key):
                self._with_columns.add(name)
                yield name, lambda: self._from_table(table_of(value), parent)
            elif _is_matrix(value, key) and not (len(value) > 4 and set(map(len, value)) == {2}):
                yield name, partial(from_rows, value, path, self._missing)
        elif all(isinstance(record, dict) for record in value):
            keys = list(flattened(value[0]))
            read = partial(self._from_records, value, parent)
            is_place = are_places(flattened(value[0]))
            ends = [key for key in keys if not (is_place and may_hold(key, *TIME_ROLES))]
            is_arc = {"from", "to"} <= set(keys) or {"from", "to"} <= set(map(end_named, ends))
            if is_arc or self._options.from_ in keys:
                if len(keys) > 2 and not envelope.is_constraint(key):
                    self._with_columns.add(name)
                    yield name, read
            elif is_place:
                fallback = self._fallbacks[2 if marks_a_depot(key) else 1]
                fallback[name] = partial(self._from_places, value, parent)
            elif found_places(value[:_GLANCE], {}) is not None:
                return
            elif len(keys) > 2 and (not path or key == "data" or _LIKE_COSTS.search(key)):
                self._with_columns.add(name)
                self._fallbacks[0][name] = read
        elif (rows := _folded_up(value, key)) is not None:
            self._fallbacks[0][name] = partial(from_rows, rows, path, self._missing)

    def _from_table(self, table: Table, parent: dict[str, Any]) -> Instance:
        nodes = parent.get("nodes")
        stops = list(map(as_cell, graphs.node_names(nodes))) if isinstance(nodes, list) else []
        graph = GraphKind(
            stops, parent.get("directed") is not False, bool(parent.get("multigraph"))
        )
        return _read_table(table, self._options, graph if stops or "directed" in parent else None)

    def _from_records(self, records: list[dict[str, Any]], parent: dict[str, Any]) -> Instance:
        table, notes = records_table(records, self._options.columns)
        return amended(self._from_table(table, parent), warnings=notes)

    def _from_places(self, records: list[dict[str, Any]], parent: dict[str, Any]) -> Instance:
        records, self.depot_keys = with_depot(records, parent)
        return self._from_records(records, parent)

    def _from_split(self, frame: dict[str, Any]) -> Instance:
        """Reads a frame as pandas writes with orient="split"."""
        rows = frame["data"]
        columns = frame["columns"]
        index = frame.get("index")
        if len(rows) != len(columns) or _is_table(rows, ""):
            return self._from_table(table_of(rows, columns), {})
        instance = from_rows(rows, "data", self._missing)
        numbers = list(range(len(rows)))
        names = [
            list(map(as_cell, edge)) if isinstance(edge, list) and len(edge) == len(rows) else None
            for edge in (
                index if index != numbers else None,
                columns if columns != numbers else None,
            )
        ]
        return labelled_instance(instance.costs, names[0], names[1], list(instance.warnings))

    def _from_nested(self, value: dict[str, dict[str, Any]]) -> Instance:
        edges = [(tail, head, cost) for tail, row in value.items() for head, cost in row.items()]
        if _has_attributes(value):
            return graphs.from_edges(edges, GraphKind(value), self._options)
        diagonal: dict[str, Any] = {stop: row.get(stop) for stop, row in value.items()}
        arcs: list[Arc] = [
            (0, stop, stop, x if type(x) in (int, float) and abs(x) < 2**63 else 0)
            for stop, x in diagonal.items()
        ]
        arcs += [
            (0, tail, head, cost_of(cost, f"{tail!r} to {head!r}", self._missing))
            for tail, head, cost in edges
            if tail != head
        ]
        instance = from_arcs(arcs, str)
        is_frame = all(row.keys() == value.keys() for row in value.values())
        if is_frame and self._options.transpose is None and not is_symmetric(instance.costs):
            note = (
                "the outer keys were read as origins; pandas' to_json writes columns there by "
                "default, so use --transpose if it made this file"
            )
            return amended(instance, warnings=[note])
        return instance


def _is_table(rows: list[list[Any]], key: str) -> bool:
    """Returns whether the rows have names in them, or are triples, which the reader of tables can
    tell apart.
    """
    if (
        len(rows) < 3
        or len(rows[0]) < 3
        or len(set(map(len, rows))) > 1
        or envelope.is_constraint(key)
    ):
        return False
    if any(isinstance(cell, list | dict) for cell in rows[0]):
        return False
    has_names = all(isinstance(row[0], str) and not looks_numeric(row[0]) for row in rows[1:3])
    expected = not key or re.search(r"arc|edge|link|leg", key, re.I) or _LIKE_COSTS.search(key)
    return bool(expected) and (has_names or len(rows[0]) == 3 < len(rows))


def _is_matrix(rows: list[list[Any]], key: str) -> bool:
    """Returns whether the rows are meant as a matrix.

    Other tables, such as coordinates, are passed over; a faulty matrix is not.
    """
    is_square = len(rows) == len(rows[0])
    if envelope.is_constraint(key) and not (
        is_square and _LIKE_COSTS.search(key) and len(rows) > 2
    ):
        return False
    return (
        not key
        or bool(_LIKE_COSTS.search(key))
        or (is_square and (len(rows) != 2 or "coord" not in key))
    )


def _folded_up(cells: list[Any], key: str) -> list[list[Any]] | None:
    """Returns the rows of a flat list of n² costs."""
    n = isqrt(len(cells))
    if n < 2 or n * n != len(cells) or not all(isinstance(x, int | float | None) for x in cells):
        return None
    if "matrix" not in key.lower() and len(set(cells[:: n + 1])) > 1:
        return None
    return [cells[row * n : row * n + n] for row in range(n)]


def _is_nested(value: dict[str, Any]) -> bool:
    """Objects within an object, whose keys name the same stops."""
    if not all(isinstance(inner, dict) for inner in value.values()):
        return False
    costs = [(key, cost) for inner in value.values() for key, cost in inner.items()]
    return any(key in value for key, _ in costs) and (
        _has_attributes(value) or not any(isinstance(cost, dict | list) for _, cost in costs)
    )


def _has_attributes(value: dict[str, dict[str, Any]]) -> bool:
    return all(isinstance(cost, dict) for inner in value.values() for cost in inner.values())
