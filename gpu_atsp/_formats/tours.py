"""Reads anyone's tour: a TSPLIB tour file, JSON, our CSV, or a plain list of numbers or labels."""

import csv
import io
import os
import re
from typing import IO, Any, NamedTuple

from .._errors import InputError
from .._instance import Instance, find_stop
from .._output.writers import OPEN_PATH, as_cell
from .._problem.route import check_permutation
from .._result import FORMAT_VERSION
from .documents import json_documents
from .source import as_text, open_bytes

_LARGEST_TOUR_FILE = 1 << 26


class StoredTour(NamedTuple):
    stops: list[int]
    closed: bool | None
    """None where the file does not say."""


def read_tour(path: str | os.PathLike[str], instance: Instance) -> StoredTour:
    with open_bytes(path) as file, as_text(file, None, []) as text:
        content = text.read(_LARGEST_TOUR_FILE)
        if text.read(1):
            raise InputError("it is too large to be a tour")
        return _parse(content, instance)


def _parse(content: str, instance: Instance) -> StoredTour:
    if section := re.search(r"^\s*TOUR_SECTION\s*:?", content, re.M | re.I):
        header, body = content[: section.start()], content[section.end() :]
        return _from_tsplib(header, body, instance.n)
    if json_documents.recognise(content):
        return _from_json(json_documents.load(io.StringIO(content)), instance)
    if re.match(r'"?order"?[,;]', content):
        return _from_csv(io.StringIO(content), instance)
    tokens = re.findall(r"[^\s,;]+", content)
    if all(re.fullmatch(r"[0-9]{1,18}", token) for token in tokens):
        return _from_items([int(token) for token in tokens], instance)
    return _from_items([line.strip() for line in content.splitlines() if line.strip()], instance)


def _from_tsplib(header: str, body: str, n: int) -> StoredTour:
    declared = re.search(r"^\s*DIMENSION\s*:?\s*([0-9]{1,18})", header, re.M | re.I)
    if declared and int(declared[1]) != n:
        raise InputError(f"it is a tour of {declared[1]} stops, but the matrix has {n}")
    tokens = body.upper().partition("EOF")[0].split()
    while tokens[-1:] == ["-1"]:
        tokens.pop()
    if "-1" in tokens:
        raise InputError("it holds several tours; keep one")
    for token in tokens:
        if not re.fullmatch(r"-?[0-9]{1,18}", token):
            raise InputError(f"{token[:40]!r} in TOUR_SECTION is not a stop's number")
    return _checked([int(token) for token in tokens], n, 1, False if OPEN_PATH in header else None)


def _from_json(document: Any, instance: Instance) -> StoredTour:
    if isinstance(document, list):
        return _from_items(document, instance)
    if not isinstance(document.get("tour"), list):
        raise InputError('the JSON has no "tour" list')
    if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError("it was written by a newer gpu-atsp")
    closed = document.get("closed")
    return _checked(document["tour"], instance.n, 0, closed if isinstance(closed, bool) else None)


def _from_csv(text: IO[str], instance: Instance) -> StoredTour:
    delimiter = ";" if ";" in text.readline() else ","
    text.seek(0)
    labels = instance.labels or map(str, range(instance.n))
    # As written, and as a spreadsheet saves it again.
    index_of = {cell: i for i, label in enumerate(labels) for cell in (label, as_cell(label))}
    try:
        rows = list(csv.DictReader(text, delimiter=delimiter))
        stops = [int(row["index"]) if "index" in row else index_of[row["stop"]] for row in rows]
    except KeyError as error:
        raise InputError(f"there is no stop or column called {error}") from None
    except (csv.Error, ValueError, TypeError) as error:
        raise InputError(f"the route table is damaged ({error})") from None
    return _checked(stops, instance.n, 0, instance.n == 1)


def _from_items(items: list[Any], instance: Instance) -> StoredTour:
    """Plain numbers count from 0 if they include it, and from 1 otherwise."""
    if items and all(isinstance(item, str) for item in items):
        return _checked([find_stop(instance, item, "tour") for item in items], instance.n, 0, None)
    return _checked(items, instance.n, 0 if 0 in items else 1, None)


def _checked(stops: list[Any], n: int, first: int, closed: bool | None) -> StoredTour:
    if not stops:
        raise InputError("the tour has no stops")
    if len(stops) == n + 1 and stops[0] == stops[-1]:
        stops, closed = stops[:-1], True
    return StoredTour(check_permutation(stops, n, first).tolist(), closed)
