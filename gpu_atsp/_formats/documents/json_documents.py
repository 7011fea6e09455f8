"""JSON: finds the matrices in a document, whatever it calls them, and reads the one wanted."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

from ..._errors import InputError
from ..._instance import Instance
from ..options import ReadOptions
from ..source import BLOCK, check_fits
from ..tables.arc_list import find_end_columns, from_arcs
from .json_values import cost_of, from_rows
from .services import check_status, describe_stops, service_matrices

Found = Iterator[tuple[str, Callable[[], Instance]]]

_DEEPEST = 5
_BYTES_PER_CHARACTER = 12
_OPENING = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{\]]|$)|\[[^\[\]]*\]\s*$)')
_LABEL_KEYS = ("labels", "names", "stops", "locations", "cities")


def recognise(start: str) -> bool:
    return bool(_OPENING.match(start))


def load(text: IO[str]) -> Any:
    blocks = []
    while block := text.read(BLOCK):
        blocks.append(block)
        check_fits(len(blocks) * BLOCK * _BYTES_PER_CHARACTER)
    try:
        return json.loads("".join(blocks), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a matrix") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        keys = [key for key, _ in pairs]
        repeated = next(
            key for key, kept in zip(keys, [*merged, None], strict=False) if key != kept
        )
        raise InputError(f"the key {repeated!r} stands twice in one object")
    return merged


def read_json(text: IO[str], options: ReadOptions) -> Instance:
    document = load(text)
    check_status(document)
    missing = options.missing_text
    found = service_matrices(document, options) or dict(_search(document, "", missing))
    if not found:
        raise InputError(
            "found no matrix: no rows of numbers, from-to objects or routing service's reply"
        )
    instance = found[options.choose_field(found)]()
    if not isinstance(document, dict) or instance.labels is not None:
        return instance
    labels, coordinates = describe_stops(document, instance.n)
    for key in _LABEL_KEYS:
        names = document.get(key)
        if (
            isinstance(names, list)
            and len(names) == instance.n
            and all(isinstance(name, str) for name in names)
        ):
            labels = labels or names
    return replace(instance, labels=labels, coordinates=coordinates)


def _search(value: Any, path: str, missing: str | None) -> Found:
    name, prefix = path or "matrix", f"{path}." if path else ""
    if isinstance(value, list) and value:
        if all(isinstance(row, list) for row in value) and _is_matrix(value, path):
            yield name, partial(from_rows, value, path, missing)
        elif isinstance(value[0], dict) and (ends := find_end_columns(keys := list(value[0]))):
            for key in keys:
                if key not in (keys[ends[0]], keys[ends[1]]) and not isinstance(
                    value[0][key], str | list | dict
                ):
                    yield (
                        prefix + key,
                        partial(_from_records, value, (keys[ends[0]], keys[ends[1]], key), missing),
                    )
    elif isinstance(value, dict) and value:
        if _is_nested(value):
            yield name, partial(_from_nested, value, missing)
        elif path.count(".") < _DEEPEST:
            for key, inner in value.items():
                yield from _search(inner, prefix + key, missing)


def _is_matrix(rows: list[list[Any]], path: str) -> bool:
    """Other tables, such as coordinates, are passed over; a faulty matrix is not."""
    expected = not path or re.search(r"matrix|dur|dist|cost|time", path.rpartition(".")[2], re.I)
    return (
        bool(expected)
        or len(rows) == len(rows[0]) != 2
        or (len(rows) == 2 == len(rows[0]) and "coord" not in path)
    )


def _is_nested(value: dict[str, Any]) -> bool:
    """Objects within an object, whose keys name the same stops."""
    if not all(isinstance(inner, dict) for inner in value.values()):
        return False
    costs = [(key, cost) for inner in value.values() for key, cost in inner.items()]
    return any(key in value for key, _ in costs) and not any(
        isinstance(cost, dict | list) for _, cost in costs
    )


def _from_nested(value: dict[str, dict[str, Any]], missing: str | None) -> Instance:
    arcs: list[tuple[int, str, str, float]] = [(0, stop, stop, 0) for stop in value]
    for tail, inner in value.items():
        arcs += [
            (0, tail, head, cost_of(cost, f"{tail!r} to {head!r}", missing))
            for head, cost in inner.items()
            if head != tail
        ]
    return from_arcs(arcs, str)


def _from_records(records: list[Any], keys: tuple[str, str, str], missing: str | None) -> Instance:
    def arcs() -> Iterator[tuple[int, str, str, float]]:
        for number, record in enumerate(records):
            if not isinstance(record, dict) or any(key not in record for key in keys):
                raise InputError(f"item {number} lacks one of {', '.join(keys)}")
            tail, head, cost = (record[key] for key in keys)
            yield number, str(tail), str(head), cost_of(cost, f"item {number}", missing)

    return from_arcs(arcs(), lambda number: f"item {number}")
