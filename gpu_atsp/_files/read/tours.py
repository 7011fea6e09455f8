"""Reads anyone's tour: a TSPLIB tour file, JSON, our CSV, or a plain list of numbers or labels."""

import csv
import io
import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise
from typing import IO, Any, NamedTuple

from ..._common.errors import InputError
from ..._common.text import listed, printable
from ..._problem.instance import Instance, find_stop, is_drawing
from ..._problem.result import FORMAT_VERSION
from ..._problem.routes.orders import as_indices, check_permutation
from ..write.tables import as_cell
from ..write.writers import JOB_ROWS, OPEN_PATH, ROUTE_LENGTHS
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
    lengths: Sequence[int] = ()
    """Each route has so many of the stops, if the file has several."""

    @property
    def routes(self) -> list[Any]:
        """Returns the stops as `initial_tour` takes them: in a list for each route, if several."""
        if len(self.lengths) < 2 or sum(self.lengths) != len(self.stops):
            return self.stops
        rest = iter(self.stops)
        return [list(islice(rest, length)) for length in self.lengths]


def read_tour(
    path: str | os.PathLike[str],
    instance: Instance,
    options: Mapping[str, Any] | None = None,
    is_a_start: bool = False,
) -> StoredTour:
    """Reads a tour file.

    `options` are those of the solve. Under rules, a tour may leave stops out or repeat them.
    So may one that is only a start for the search, which may also have stops that are unknown.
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
        reader = _Reader(instance, is_ruled, is_a_start and not is_drawing(instance))
        stored = reader.parse(content)
    if not reader.unknown:
        return stored
    told = f"the initial tour has stops that are not here, and left out: {listed(reader.unknown)}"
    return stored._replace(warnings=(*stored.warnings, told))


class _Reader:
    def __init__(self, instance: Instance, is_ruled: bool, is_lenient: bool) -> None:
        self._instance = instance
        self._n = instance.n
        self._is_ruled = is_ruled
        self._is_lenient = is_lenient
        self.unknown: list[str] = []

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
        if declared and int(declared[1]) != self._n and not (self._is_ruled or self._is_lenient):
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
        if lengths := re.search(rf"{ROUTE_LENGTHS}((?: [0-9]{{1,9}})+)", header):
            stored = stored._replace(lengths=list(map(int, lengths[1].split())))
        if (rows := re.search(rf"{JOB_ROWS}((?: [0-9]{{1,9}})+)", header)) and self._instance.jobs:
            by_row = {str(job.row + 1): job for job in self._instance.jobs}
            jobs = [
                by_row.get(row, x) for row, x in zip(rows[1].split(), stored.stops, strict=False)
            ]
            if [getattr(job, "stop", job) for job in jobs] == stored.stops:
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
        stored = self._named(
            document["tour"], document.get("route"), closed if isinstance(closed, bool) else None
        )
        routes = document.get("routes")
        is_listed = isinstance(routes, list) and all(isinstance(route, list) for route in routes)
        return stored._replace(lengths=list(map(len, routes)) if is_listed else ())

    def _named(self, stops: list[Any], names: Any, closed: bool | None) -> StoredTour:
        """A start for the search goes by its names where the indices are another sheet's."""
        known = {(as_cell(job.name), job.stop) for job in self._instance.jobs or ()}
        is_named = isinstance(names, list) and len(names) == len(stops)
        if self._is_lenient and is_named and (known or self._instance.labels):
            known |= {(as_cell(x), stop) for stop, x in enumerate(self._instance.labels or ())}
            if not all(
                (as_cell(str(x)), str(stop).isdecimal() and int(stop)) in known
                for x, stop in zip(names, stops, strict=True)
            ):
                return self._from_names(list(map(str, names)))._replace(closed=closed)
        return self._as_jobs(self._checked(stops, 0, closed), names)

    def _from_gpx(self, content: str) -> StoredTour:
        from .documents import xml_documents

        document = xml_documents.load(io.BytesIO(content.encode()))
        points = document.findall("{*}rte/{*}rtept")
        lengths = [len(route.findall("{*}rtept")) for route in document.findall("{*}rte")]
        names = [point.findtext("{*}name", "") for point in points]
        stops = [point.findtext("{*}extensions/{urn:gpu-atsp}index", "") for point in points]
        if not all(re.fullmatch(r"[0-9]{1,18}", stop) for stop in stops):
            return self._from_names(names)._replace(lengths=lengths)
        written = {printable(job.name): job.name for job in self._instance.jobs or ()}
        names = [written.get(name, name) for name in names]
        return self._named(list(map(int, stops)), names, None)._replace(lengths=lengths)

    def _from_geojson(self, features: list[Any]) -> StoredTour:
        try:
            about = [feature["properties"] for feature in features]
            stops = [each for each in about if "order" in each]
            closed = next((bool(each["closed"]) for each in about if "closed" in each), None)
            stored = self._named([x["index"] for x in stops], [x["name"] for x in stops], closed)
            return stored._replace(lengths=[*Counter(x.get("route") for x in stops).values()])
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
            rows = [row for row in rows if row["order"] not in ("skipped", "break")]
            if self._is_lenient and "stop" in rows[0]:
                index_of = defaultdict(lambda: -1, index_of)
            stops = [int(row["index"]) if "index" in row else index_of[row["stop"]] for row in rows]
        except KeyError as error:
            raise InputError(f"there is no stop or column called {error}") from None
        except (csv.Error, ValueError, TypeError, IndexError) as error:
            raise InputError(f"the route table is damaged ({error})") from None
        if self._instance.strokes is not None and self._instance.strokes[-1, 4]:
            stops = self._as_directed(stops, rows)
        names = [row.get("stop") for row in rows]
        if self._instance.strokes is None:
            stored = self._named(stops, names, len(stops) == 1)
        else:
            stored = self._as_jobs(self._checked(stops, 0, len(stops) == 1), names)
        # Each route's order counts from 1.
        firsts = [at for at, row in enumerate(rows) if row["order"] == "1" and "route" in row]
        return stored._replace(lengths=[b - a for a, b in pairwise([*firsts, len(rows)])])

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
        if self._is_lenient:
            known = {*at, *(self._instance.labels or map(str, range(self._n)))}
            names = [x[1:] if x not in known and as_cell(x[1:]) == x else x for x in names]
            if 2 * sum(name in known for name in names) >= len(names):
                self.unknown += [repr(name) for name in names if name not in known]
                names = [name for name in names if name in known]
        stops = [
            at[name] if name in at else find_stop(self._instance, name, "tour") for name in names
        ]
        return self._as_jobs(self._checked(stops, 0, None), names)

    def _from_numbers(self, numbers: list[str], labels_first: bool) -> StoredTour:
        """They are labels, or positions: from 0 if they include it, and from 1 otherwise."""
        if not numbers or not set(numbers) <= set(self._instance.labels or ()):
            return self._from_positions(list(map(int, numbers)))
        try:
            strict = _Reader(self._instance, self._is_ruled, False)
            placed = strict._from_positions(list(map(int, numbers)))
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
        if self._is_lenient and all(type(stop) is int for stop in stops):
            spare = [stop for stop in stops if stop >= self._n + first]
            if 2 * len(spare) <= len(stops):
                self.unknown += map(str, spare)
                stops = [stop for stop in stops if stop < self._n + first]
        if (
            self._is_ruled or self._is_lenient
        ):  # the rules will say whether a last stop is the return
            return StoredTour(as_indices(stops, self._n, first).tolist(), closed)
        if len(stops) == self._n + 1 and stops[0] == stops[-1]:
            stops = stops[:-1]
            closed = True
        return StoredTour(check_permutation(stops, self._n, first).tolist(), closed)
