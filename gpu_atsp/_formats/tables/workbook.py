"""Excel workbooks, through calamine. Each sheet that holds a table is a field."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from ..._errors import InputError
from ..._instance import Instance
from ..options import ReadOptions
from ..source import BLOCK, check_fits
from .records import Record, Table
from .table import read_table

_BYTES_PER_CELL = 100
_CELL = re.compile(rb'<(?:\w+:)?c [^<>]{0,80}?\br=["\']([A-Z]{1,7})([0-9]{1,10})')
# Calamine reads these as empty, which would forbid their arcs in silence.
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"(?:[^<>]* t="e"[^<>]*>(?:<f[^<>]*>[^<]*(?:</f>)?)?<v>(#(?!N/A)[^<]*)'
    rb'|(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>)'
)


def read_workbook(file: IO[bytes], archive: zipfile.ZipFile, options: ReadOptions) -> Instance:
    sheets = _load(file, archive)
    tables, errors = {}, {}
    wanted = [options.choose_field(sheets)] if options.field and sheets else list(sheets)
    for name in wanted:
        try:
            table = Table(_records(sheets[name], options.decimal), None, "row")
            tables[name] = read_table(table, replace(options, field=None))
        except InputError as error:
            errors[name] = InputError(f"sheet {name!r}: {error}")
    # A sheet of notes may be passed over, but not one that looks like a faulty matrix.
    rivals = [name for name in wanted if name in tables or _mostly_numbers(sheets[name])]
    if not wanted:
        raise InputError("the workbook is empty")
    chosen = options.choose_field(rivals) if rivals else wanted[0]
    if chosen in errors:
        raise errors[chosen]
    return tables[chosen]


def _load(file: IO[bytes], archive: zipfile.ZipFile) -> dict[str, list[list[object]]]:
    from python_calamine import CalamineWorkbook

    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            _inspect(archive, name)
    file.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(file)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        raise InputError(f"the workbook is damaged ({error})") from None
    return {name: [list(row) for row in rows] for name, rows in sheets.items() if rows}


def _inspect(archive: zipfile.ZipFile, name: str) -> None:
    """One far-off cell would make calamine allocate the whole rectangle up to it."""
    rows = columns = 0
    with archive.open(name) as sheet:
        text = b""
        while block := sheet.read(BLOCK):
            text = text[-4096:] + block
            if cells := _CELL.findall(text):
                rows = max(rows, *(int(row) for row in {row for _, row in cells}))
                for letters in {letters for letters, _ in cells}:
                    digits = enumerate(reversed(letters))
                    columns = max(columns, sum((letter - 64) * 26**i for i, letter in digits))
                check_fits(rows * columns * _BYTES_PER_CELL)
            if (b"<f" in text or b't="e"' in text) and (faulty := _NO_VALUE.search(text)):
                fault = faulty[2].decode() if faulty[2] else "a formula that was never calculated"
                raise InputError(f"cell {faulty[1].decode()} holds {fault}")


def _mostly_numbers(rows: list[list[object]]) -> bool:
    numbers = sum(isinstance(cell, int | float) for row in rows for cell in row)
    return len(rows) < 2 * len(rows[0]) and numbers > len(rows) * len(rows[0]) / 2


def _records(rows: list[list[object]], decimal: str | None) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        cells = [_as_text(cell, decimal or ".") for cell in row]
        if any(cells):
            yield Record(number, cells=cells)


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return str(cell).strip()
