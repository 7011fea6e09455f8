"""This module reads XML: GPX, KML and GraphML."""

import codecs
import re
from typing import IO
from xml.etree import ElementTree

from ...._common.errors import InputError
from ...._problem.instance import Instance, amended
from ..files.source import check_fits, size_of
from ..options import ReadOptions
from ..places.maps import gpx_places, kml_places
from ..tables.records import Table
from ..tables.table import read_table
from .graphs import read_graphml

_MEMORY_PER_BYTE = 20


def decoded(file: IO[bytes], encoding: str | None) -> str | bytes:
    """The parser itself knows no encoding with several bytes a letter, other than Unicode's."""
    content = file.read().lstrip(b" \t\r\n")
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"']([\w.:-]+)", content):
        encoding = encoding or declared[1].decode()
    try:
        return content if encoding is None else content.decode(_widest(encoding))
    except (UnicodeError, LookupError) as error:
        raise InputError(f"it is not valid {encoding} ({error}); set --encoding") from None


def load(file: IO[bytes], encoding: str | None = None) -> ElementTree.Element:
    check_fits(_MEMORY_PER_BYTE * size_of(file))
    text = decoded(file, encoding)
    if b"<!ENTITY" in (text.encode() if isinstance(text, str) else text).replace(b"\0", b""):
        raise InputError("the XML defines entities, which are never expanded")
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"invalid XML: {error}") from None


def _widest(encoding: str) -> str:
    """Files that name one of these are mostly written in Windows's extension of it."""
    wider = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949"}
    return wider.get(codecs.lookup(encoding).name, encoding)


def kind_of(root: ElementTree.Element) -> str:
    return root.tag.rpartition("}")[2]


def places_in(root: ElementTree.Element) -> tuple[Table, list[str]]:
    if kind_of(root) not in ("gpx", "kml"):
        raise InputError(f"it is XML, but <{kind_of(root)}> is neither GPX, KML nor GraphML")
    return gpx_places(root) if kind_of(root) == "gpx" else kml_places(root)


def read_xml(file: IO[bytes], options: ReadOptions) -> Instance:
    root = load(file, options.encoding)
    if kind_of(root) == "graphml":
        return read_graphml(root, options)
    table, notes = places_in(root)
    return amended(read_table(table, options), warnings=notes)
