"""Looks into an xlsx file for what calamine would not survive, or would read as something else."""

import re
import zipfile
from collections.abc import Iterator
from posixpath import normpath
from typing import IO
from xml.etree import ElementTree

from ...._common.errors import InputError
from ..files.source import BLOCK, check_fits
from ..numbers import UNCALCULATED

Faults = dict[tuple[int, int], str]
"""This has, by row and column from 0, the text to put in a cell's place."""

BYTES_PER_CELL = 100
# So many formulas are not all 0 by chance.
_TOO_MANY_ZEROS = 6
_CELL = re.compile(
    rb'<(?:\w+:)?c [^<>]{0,80}?\br=["\']([A-Z]{1,7})([0-9]{1,10})[^<>]*+(?<!/)>(?!</)'
)
_COMPUTED = re.compile(
    rb"<(?:\w+:)?c (?=[^<>]*?\br=\"([A-Z]{1,7})([0-9]{1,10}))([^<>]*)>"
    rb"(<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?)?"
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?</"
)
_TAG = re.compile(rb"(<(?:\w+:)?(c|row))(?=[\s/>])([^<>]*>)")
_REFERENCE = re.compile(rb"\sr=[\"']([A-Z]{0,7})([0-9]{1,10})[\"']")
_UNNUMBERED = re.compile(rb'<(?:\w+:)?(?:c|row)(?=[\s/>])(?! r=")')


def faults_by_sheet(archive: zipfile.ZipFile) -> dict[str, Faults]:
    """Finds error cells and formulas with no value, which calamine reads as empty or as 0."""
    book = archive.read("xl/workbook.xml")
    asks_to_calculate = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    by_path = {
        path: _faults(archive, path, asks_to_calculate)
        for path in archive.namelist()
        if path.startswith("xl/") and "sheet" in path and path.endswith(".xml")
    }
    try:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): normpath(f"/xl/{link.get('Target')}") for link in links}
        return {
            sheet.get("name", ""): by_path.get(path[path.rfind("xl/") :], {})
            for sheet in ElementTree.fromstring(book).findall(".//{*}sheet")
            for path in [next(paths[id_] for key, id_ in sheet.items() if key.endswith("}id"))]
        }
    except (ElementTree.ParseError, LookupError, ValueError, StopIteration) as error:
        raise InputError(f"the workbook is damaged ({error})") from None


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _letters(column: int) -> bytes:
    return _letters((column - 1) // 26) + bytes([65 + (column - 1) % 26]) if column else b""


def _with_references(sheet: IO[bytes]) -> Iterator[bytes]:
    """Yields a sheet's text, with the reference that each row and cell may leave out.

    One that has none follows the one before.
    """
    row = column = 0

    def numbered(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = _REFERENCE.search(tag[3])
        if tag[2] == b"row":
            row = int(stated[2]) if stated else row + 1
            column = 0
            return tag[0]
        column = _column(stated[1]) if stated else column + 1
        reference = b'r="%s%d"' % (_letters(column), int(stated[2]) if stated else row)
        return b"%s %s%s" % (tag[1], reference, _REFERENCE.sub(b"", tag[3]))

    rest = b""
    while block := sheet.read(BLOCK):
        text, mark, rest = (rest + block).rpartition(b">")
        if _UNNUMBERED.search(text):
            yield _TAG.sub(numbered, text + mark)
            continue
        # Only its last row and cell matter to what follows.
        _TAG.sub(numbered, text[max(0, text.rfind(b"row ") - 20) :] + mark)
        yield text + mark


def _faults(archive: zipfile.ZipFile, path: str, asks_to_calculate: bool) -> Faults:
    faults: Faults = {}
    zeros: Faults = {}
    rows = columns = 0
    any_calculated = False
    with archive.open(path) as sheet:
        text = b""
        for block in _with_references(sheet):
            text = text[-16384:] + block
            # One far-off value would make calamine allocate the whole rectangle up to it.
            if cells := _CELL.findall(text):
                rows = max(rows, *map(int, {row for _, row in cells}))
                columns = max(columns, *map(_column, {letters for letters, _ in cells}))
                check_fits(rows * columns * BYTES_PER_CELL)
            if not re.search(rb'[<:]f[ >/]|t="e"', text):
                continue
            for letters, row, attributes, formula, value in _COMPUTED.findall(text):
                at = int(row) - 1, _column(letters) - 1
                if b't="e"' in attributes:
                    faults[at] = value.decode(errors="replace")
                elif formula and not value and b't="str"' not in attributes:
                    faults[at] = UNCALCULATED
                elif formula and value == b"0":
                    zeros[at] = UNCALCULATED
                elif formula:
                    any_calculated = True
    # Libraries that write formulas store 0 for each, and leave the rest to Excel.
    if not any_calculated and (asks_to_calculate or len(zeros) >= _TOO_MANY_ZEROS):
        faults |= zeros
    return faults
