"""This module reads XML: GPX, KML and GraphML."""

from typing import IO
from xml.etree import ElementTree

from ...._common.errors import InputError
from ...._problem.instance import Instance, amended
from ..files.source import check_fits, size_of
from ..options import ReadOptions
from ..tables.records import Table
from ..tables.table import read_table
from .graphs import read_graphml
from .maps import gpx_places, kml_places

_MEMORY_PER_BYTE = 20


def load(file: IO[bytes]) -> ElementTree.Element:
    check_fits(_MEMORY_PER_BYTE * size_of(file))
    content = file.read()
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError("the XML defines entities, which are never expanded")
    try:
        return ElementTree.fromstring(content.lstrip(b" \t\r\n"))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"invalid XML: {error}") from None


def kind_of(root: ElementTree.Element) -> str:
    return root.tag.rpartition("}")[2]


def places_in(root: ElementTree.Element) -> tuple[Table, list[str]]:
    if kind_of(root) not in ("gpx", "kml"):
        raise InputError(f"it is XML, but <{kind_of(root)}> is neither GPX, KML nor GraphML")
    return gpx_places(root) if kind_of(root) == "gpx" else kml_places(root)


def read_xml(file: IO[bytes], options: ReadOptions) -> Instance:
    root = load(file)
    if kind_of(root) == "graphml":
        return read_graphml(root, options)
    table, notes = places_in(root)
    return amended(read_table(table, options), warnings=notes)
