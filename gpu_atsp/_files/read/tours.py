"""Reads anyone's tour: a TSPLIB tour file, JSON, our CSV, or a plain list of numbers or labels."""

import csv
import io
import os
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import IO, Any, NamedTuple

from ..._common.errors import InputError
from ..._common.text import printable
from ..._problem.instance import Instance, find_stop, is_drawing
from ..._problem.result import FORMAT_VERSION
from ..._problem.routes.orders import as_indices, check_permutation
from ..write.writers import JOB_ROWS, OPEN_PATH, as_cell
from .documents import json_text
from .files.kinds import is_json
from .files.source import as_text, open_bytes

_LARGEST_TOUR_FILE = 1 << 26


class StoredTour(NamedTuple):
    stops: list[Any]
    """The stops are indices, or jobs where the file names those of a sheet."""
    closed: bool | None
    """This is None where the file does not say."""
    warnings: tuple[str, ...] = ()


def read_tour(
    path: str | os.PathLike[str], instance: Instance, options: Mapping[str, Any] | None = None
) -> StoredTour:
    """Reads a tour file.

    `options` are those of the solve. Under rules, a tour may leave stops out or repeat them.
    """
    is_ruled = bool(
        instance.rules
        or instance.jobs
        or is_drawing(instance)
        or {"only", "rules"} & {*(options or ())}
    )
    with open_bytes(path) as file, as_text(file, None, []) as text:
        content = text.read(_LARGEST_TOUR_FILE)
        if text.read(1):
            raise InputError("it is too large to be a tour")
        return _Reader(instance, is_ruled).parse(content)


class _Reader:
    def __init__(self, instance: Instance, is_ruled: bool) -> None:
        self._instance = instance
        self._n = instance.n
        self._is_ruled = is_ruled

    def parse(self, content: str) -> StoredTour:
        if section := re.search(r"^\s*TOUR_SECTION\s*:?", content, re.M | re.I):
            return self._from_tsplib(content[: section.start()], content[section.end() :])
        if is_json(content):
            return self._from_json(json_text.load(io.StringIO(content)))
        if re.match(r'"?order"?[,;]', content):
            return self._from_csv(io.StringIO(content))
        if content.lstrip().startswith(("<?xml", "<gpx")):
            return self._from_gpx(content)
        tokens = re.findall(r"[^\s,;]+", content)
        if all(re.fullmatch(r"[0-9]{1,18}", token) for token in tokens):
            return self._from_numbers(tokens, labels_first=True)
        lines = [line.strip() for line in content.splitlines() if line.strip()]
        known = {*(self._instance.labels or ()), *(job.name for job in self._instance.jobs or ())}
        return self._from_names(
            tokens if set(tokens) <= known and not set(lines) <= known else lines
        )

    def _from_tsplib(self, header: str, body: str) -> StoredTour:
        declared = re.search(r"^\s*DIMENSION\s*:?\s*([0-9]{1,18})", header, re.M | re.I)
        if declared and int(declared[1]) != self._n and not self._is_ruled:
            raise InputError(f"it is a tour of {declared[1]} stops, but the matrix has {self._n}")
        tokens = body.upper().partition("EOF")[0].split()
        while tokens[-1:] == ["-1"]:
            tokens.pop()
        if "-1" in tokens:
            raise InputError("it holds several tours; keep one")
        for token in tokens:
            if not re.fullmatch(r"-?[0-9]{1,18}", token):
                raise InputError(f"{token[:40]!r} in TOUR_SECTION is not a stop's number")
        stored = self._checked(list(map(int, tokens)), 1, False if OPEN_PATH in header else None)
        if (rows := re.search(rf"{JOB_ROWS}((?: [0-9]{{1,9}})+)", header)) and self._instance.jobs:
            by_row = {str(job.row + 1): job for job in self._instance.jobs}
            jobs = [by_row[row] for row in rows[1].split() if row in by_row]
            if [job.stop for job in jobs] == stored.stops:
                return stored._replace(stops=jobs)
        return stored

    def _from_json(self, document: Any) -> StoredTour:
        if isinstance(document, list):
            if document and all(isinstance(item, str) for item in document):
                return self._from_names(document)
            if not all(type(item) is int for item in document):
                raise InputError("a tour must be a list of whole numbers or of labels")
            return self._from_numbers(list(map(str, document)), labels_first=False)
        if isinstance(document.get("features"), list):
            return self._from_geojson(document["features"])
        if not isinstance(document.get("tour"), list):
            raise InputError('the JSON has no "tour" list')
        if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError("it was written by a newer gpu-atsp")
        closed = document.get("closed")
        stored = self._checked(document["tour"], 0, closed if isinstance(closed, bool) else None)
        return self._as_jobs(stored, document.get("route"))

    def _from_gpx(self, content: str) -> StoredTour:
        from .documents import xml_documents

        points = xml_documents.load(io.BytesIO(content.encode())).findall("{*}rte/{*}rtept")
        names = [point.findtext("{*}name", "") for point in points]
        stops = [point.findtext("{*}extensions/{urn:gpu-atsp}index", "") for point in points]
        if not all(re.fullmatch(r"[0-9]{1,18}", stop) for stop in stops):
            return self._from_names(names)
        written = {printable(job.name): job.name for job in self._instance.jobs or ()}
        stored = self._checked(list(map(int, stops)), 0, None)
        return self._as_jobs(stored, [written.get(name, name) for name in names])

    def _from_geojson(self, features: list[Any]) -> StoredTour:
        try:
            about = [feature["properties"] for feature in features]
            stops = [each for each in about if "order" in each]
            closed = next((bool(each["closed"]) for each in about if "closed" in each), None)
            stored = self._checked([stop["index"] for stop in stops], 0, closed)
            return self._as_jobs(stored, [stop["name"] for stop in stops])
        except (TypeError, KeyError):
            raise InputError("the GeoJSON is no route that gpu-atsp wrote") from None

    def _from_csv(self, text: IO[str]) -> StoredTour:
        delimiter = ";" if ";" in text.readline() else ","
        text.seek(0)
        labels = self._instance.labels or map(str, range(self._n))
        # As written, and as a spreadsheet saves it again.
        index_of = {cell: i for i, label in enumerate(labels) for cell in (label, as_cell(label))}
        try:
            rows = list(csv.DictReader(text, delimiter=delimiter))
            rows = [row for row in rows if row["order"] != "skipped"]
            stops = [int(row["index"]) if "index" in row else index_of[row["stop"]] for row in rows]
        except KeyError as error:
            raise InputError(f"there is no stop or column called {error}") from None
        except (csv.Error, ValueError, TypeError) as error:
            raise InputError(f"the route table is damaged ({error})") from None
        if self._instance.strokes is not None and self._instance.strokes[-1, 4]:
            stops = self._as_directed(stops, rows)
        stored = self._checked(stops, 0, len(stops) == 1)
        return self._as_jobs(stored, [row.get("stop") for row in rows])

    def _as_directed(self, stops: list[int], rows: list[dict[str, str]]) -> list[int]:
        """A reversed stroke goes by its own name. The return of a closed tour has no direction."""
        count = self._n // 2
        turned = {
            x % count
            for x, row in zip(stops, rows, strict=True)
            if row.get("direction") == "reversed"
        }
        return [stop + count if stop in turned else stop for stop in stops]

    def _as_jobs(self, stored: StoredTour, names: Any) -> StoredTour:
        """Turns the stops into jobs, telling apart those at one stop by their names."""
        waiting = defaultdict(list)
        for job in self._instance.jobs or ():
            waiting[as_cell(job.name), job.stop].append(job)
        if not waiting or not isinstance(names, list) or len(names) < len(stored.stops):
            return stored
        keys = [(as_cell(str(name)), stop) for name, stop in zip(names, stored.stops, strict=False)]
        stops = [waiting[key].pop(0) if waiting[key] else key[1] for key in keys]
        return stored._replace(stops=stops)

    def _from_names(self, names: list[str]) -> StoredTour:
        at = {job.name: job.stop for job in self._instance.jobs or ()}
        stops = [
            at[name] if name in at else find_stop(self._instance, name, "tour") for name in names
        ]
        return self._as_jobs(self._checked(stops, 0, None), names)

    def _from_numbers(self, numbers: list[str], labels_first: bool) -> StoredTour:
        """They are labels, or positions: from 0 if they include it, and from 1 otherwise."""
        if not numbers or not set(numbers) <= set(self._instance.labels or ()):
            return self._from_positions(list(map(int, numbers)))
        try:
            placed = self._from_positions(list(map(int, numbers)))
        except InputError:
            return self._from_names(numbers)
        labelled = self._from_names(numbers)
        if labelled.stops == placed.stops:
            return labelled
        taken, other = ("labels", "positions") if labels_first else ("positions", "labels")
        note = f"the tour's numbers were read as the stops' {taken}, though they could be {other}"
        return (labelled if labels_first else placed)._replace(warnings=(note,))

    def _from_positions(self, numbers: list[int]) -> StoredTour:
        if 0 in numbers or self._n in numbers or not self._is_ruled:
            return self._checked(numbers, 0 if 0 in numbers else 1, None)
        note = "the tour's numbers were counted from 0; a .tour file counts from 1"
        return self._checked(numbers, 0, None)._replace(warnings=(note,))

    def _checked(self, stops: list[Any], first: int, closed: bool | None) -> StoredTour:
        if not stops:
            raise InputError("the tour has no stops")
        if self._is_ruled:  # the rules will say whether a last stop is the return
            return StoredTour(as_indices(stops, self._n, first).tolist(), closed)
        if len(stops) == self._n + 1 and stops[0] == stops[-1]:
            stops = stops[:-1]
            closed = True
        return StoredTour(check_permutation(stops, self._n, first).tolist(), closed)
