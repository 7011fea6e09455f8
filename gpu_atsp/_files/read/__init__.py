"""Reads instances. A file's kind is told from its content, so its name does not matter."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from ..._common.errors import InputError
from ..._problem.instance import Instance, amended, forbid
from .options import DecimalMark, Labels, Layout, Profile, ReadOptions, TimeUnit, road_options

PathLike = str | os.PathLike[str]

_THROUGH_VPYPE = {
    "G-code": "it is G-code, which gpu-atsp does not rewrite, since a wrong move breaks a machine. "
    "Sort the drawing that it came from: with vpype and vpype-gcode, run `vpype read a.svg gpusort "
    "gwrite -p gcode b.gcode`",
    "DXF": "it is DXF, which gpu-atsp reads through vpype: with vpype and vpype-dxf, run `vpype "
    "dread a.dxf gpusort write b.svg`",
}


def read(
    path: PathLike,
    *,
    field: str | None = None,
    missing: float | str | None = None,
    labels: Labels | None = None,
    layout: Layout | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    transpose: bool | None = None,
    symmetric: bool | None = None,
    from_: str | None = None,
    to: str | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    columns: str | Sequence[str] | Mapping[str, object] | None = None,
    stops: PathLike | None = None,
    times: PathLike | None = None,
    times_field: str | None = None,
    time_unit: TimeUnit | None = None,
    speed: str | None = None,
    slower: float | None = None,
    reversible: bool | None = None,
    home: str | Sequence[float] | None = None,
    inside_first: bool = False,
    layers_in_order: bool = False,
    ignore_rules: bool = False,
    roads: PathLike | None = None,
    profile: Profile | None = None,
) -> Instance:
    """Reads a matrix, a list of arcs or a list of places; "-" is standard input.

    Args:
        path: A table, a workbook, or a TSPLIB, NumPy, JSON, XML or map file, gzipped or not.
        field: Which of several matrices: a JSON key, a sheet, an array or a list's cost column.
            With `roads` it is "durations", in seconds, or "distances", in metres.
        missing: A number or a word that means "no arc".
        labels: Where a table has labels: "none", "rows", "columns" or "both".
        layout: Whether a table is a "matrix", a from-to-cost "list" or "places".
        decimal: The decimal mark, "." or ",".
        encoding: The text encoding.
        transpose: True if columns are origins; False if rows are, whatever the corner says.
        symmetric: True to give an absent arc the cost of its opposite; False never to.
        from_: The column of a list that holds origins, by name or by number from 1.
        to: The column that holds destinations.
        where: Keeps only some rows: "machine=Mixer", a list of such, or a dict.
        columns: Gives columns their roles: {"lat": "North", "service": 5, "zone": None}, or such
            as "lat=North". A column goes by its heading, its number from 1, or its path in JSON.
        stops: A sheet with a row a stop, which gives names, coordinates and rules.
        times: A file of travel times, where they are not the costs.
        times_field: Which matrix holds the travel times, in that file or in the first.
        time_unit: Of the travel times: "seconds", "minutes" or "hours".
        speed: Gives travel times from distances: "30km/h", "20mph" or "8m/s".
        slower: Multiplies the travel times, as for traffic.
        reversible: Lets each of a list of strokes be drawn either way. An SVG's may, unless this
            is False.
        home: Where a drawing's pen starts: an x and a y in the drawing's unit, or "10mm,20mm".
        inside_first: Cuts what lies within an SVG's closed contour before that contour.
        layers_in_order: Takes a drill file's tools in the file's order, on an open route.
        ignore_rules: Takes only the matrix from a file that has rules.
        roads: Gives places the travel times of real roads, from an OpenStreetMap file (which needs
            the extra `roads`) or from the OSRM server at this URL.
        profile: The way to travel on them: "car", "bike" or "foot".

    Raises:
        InputError: The file cannot be read. The message names it, and the line or cell.
        DeviceError: The OSRM server does not answer.
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    instance = read_keeping_marker(path, **keywords)
    return instance if missing is None or isinstance(missing, str) else forbid(instance, missing)


def read_keeping_marker(
    path: PathLike,
    stops: PathLike | None = None,
    times: PathLike | None = None,
    times_field: str | None = None,
    roads: PathLike | None = None,
    profile: Profile | None = None,
    columns: object = None,
    slower: float | None = None,
    **keywords: Any,
) -> Instance:
    """Leaves a number that means "no arc" to the solver, which needs no copy to apply it."""
    keywords |= road_options(roads, profile, keywords.get("field"))
    for_sheet: dict[str, list[str]] = {}
    if columns is not None:
        from .headings.stated import OF_A_LIST, stated_columns

        stated = stated_columns(columns)
        for role, keyword in (("from", "from_"), ("to", "to")):
            keywords[keyword] = next(iter(stated.pop(role, ())), keywords.get(keyword))
        for_sheet = {x: stated.pop(x) for x in list(stated) if stops and x not in OF_A_LIST}
        keywords["columns"] = stated
    options = ReadOptions(**keywords, has_stops=stops is not None)
    if times is not None or times_field is not None:
        if options.speed is not None:
            raise InputError("give either --speed or travel times, not both")
        if path == "-" and times in (None, "-"):
            raise InputError("the times and the costs cannot both come from standard input")
        same_file = replace(options, field=times_field, heeded=set(), ignore_rules=True, roads=None)
        same_file = replace(same_file, columns={})
        own_file = ReadOptions(times_field, missing=options.missing, ignore_rules=True)
        options = replace(
            options, times=_read_file(times or path, own_file if times else same_file)
        )
    instance = _read_file(path, options)
    if stops is not None or options.times is not None or options.speed is not None:
        from .stops import attaching, speed

        instance = speed.at_speed(instance, options)
        if options.times is not None:
            instance = attaching.with_times(instance, options.times, options.time_unit)
        if stops is not None:
            instance = attaching.with_stops(instance, stops, replace(options, columns=for_sheet))
    if slower is not None:
        from .stops.speed import slowed

        instance = slowed(instance, slower, options)
    return amended(instance, name=instance.name or Path(path).name)


def _read_file(path: PathLike, options: ReadOptions) -> Instance:
    from .files.source import open_bytes
    from .review import reviewed

    with open_bytes(path) as file:
        instance = reviewed(_read_bytes(file, options), options)
        options.refuse_unheeded()
        if options.roads is not None and instance.roads is None:
            raise InputError("--roads needs a list of places, with columns such as name, lat, lon")
    return instance


def _read_bytes(file: IO[bytes], options: ReadOptions) -> Instance:
    from .files.source import OLD_OFFICE, ZIP, as_text, is_svg, is_xml, peek

    start = peek(file, 8)
    if start.startswith(b"\x93NUMPY"):
        from .binary.arrays import read_npy

        return read_npy(file, options)
    if start.startswith((ZIP, OLD_OFFICE)):
        from .binary.archive import read_archive

        return read_archive(file, options)
    if start.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise InputError("it is a pickle, which can run code and is never loaded; use numpy.save")
    if peek(file, 15)[4:] == b"\x0a\x09OSMHeader":
        raise InputError("it is a map; give a list of places first, and the map with --roads")
    if is_svg(file):
        if find_spec("svgelements") is None:
            raise InputError(
                'an SVG needs svgelements: run `pip install ".[svg]"` in the source folder'
            )
        from .drawings.svg import read_svg

        return read_svg(file, options)
    if peek(file, 18) == b"AutoCAD Binary DXF":
        raise InputError(_THROUGH_VPYPE["DXF"])
    if is_xml(file):
        from .documents.xml_documents import read_xml

        return read_xml(file, options)

    warnings: list[str] = []
    with as_text(file, options.encoding, warnings) as text:
        instance = _read_text(text, options)
    vars(instance)["warnings"] = (*warnings, *instance.warnings)
    return instance


def _read_text(text: IO[str], options: ReadOptions) -> Instance:
    """Reads any kind of text.

    Each reader is imported only when its kind is met, to keep the command quick.
    """
    from .files import kinds

    if kinds.is_text_set(text.readline):
        raise InputError(
            "it is a set with an instance on each line; give it to `gpu-atsp solve` or `batch`"
        )
    text.seek(0)
    start = text.read(1 << 16)
    text.seek(0)
    if kinds.is_json(start):
        from .documents import json_documents, json_text

        repeated: list[str] = []
        document = json_text.load(text, repeated)
        return json_text.despite_repeats(json_documents.read_document(document, options), repeated)
    if kinds.is_wrapped_json(start):
        raise InputError("it is JSON with a comment or ``` around it; take those lines out")
    if kinds.is_lkh_parameters(start):
        from .tsplib.parameters import advice

        raise InputError(advice(start))
    if kinds.is_tsplib(start):
        from .tsplib.reader import read_tsplib

        return read_tsplib(text, options)
    if kinds.is_drill_file(start):
        from .drawings.drills import read_drills

        return read_drills(text, options)
    if kind := kinds.machine_code(start):
        raise InputError(_THROUGH_VPYPE[kind])
    if not (options.layout or options.labels) and (kind := kinds.benchmark_of_places(start)):
        from .tsplib.benchmarks import READERS

        return READERS[kind](text.read(), options)
    if kinds.opens_with_a_count(start):
        from .tsplib.bare import read_bare

        if (instance := read_bare(text.read(), options)) is not None:
            return instance
        text.seek(0)
    if kinds.is_model_data(start):
        from .documents.models import read_model

        return read_model(text.read(), options)
    if kinds.is_edge_list(start):
        from .documents.graphs import read_edge_list

        return read_edge_list(text, options)
    from .files.delimited import split_text
    from .tables.table import read_table

    return read_table(split_text(text), options)
