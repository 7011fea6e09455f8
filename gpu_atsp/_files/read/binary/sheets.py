"""Loads the sheets of a workbook (xlsx, xls, xlsb or ods), through calamine."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from ...._common.errors import InputError
from ..files.source import BLOCK, OLD_OFFICE, check_fits, check_unpacked, peek, size_of
from ..tables.records import Record, Table
from .xlsx import BYTES_PER_CELL, Faults, faults_by_sheet


class Sheet(NamedTuple):
    rows: list[list[object]]
    hidden: bool

    def table(self, decimal: str | None) -> Table:
        return Table(_records(self.rows, decimal), None, "row")


def workbook_sheets(file: IO[bytes]) -> tuple[dict[str, Sheet], bool] | None:
    """Returns the sheets, and whether error cells can be told from empty ones.

    It returns None for what is no workbook.
    """
    if peek(file, len(OLD_OFFICE)) == OLD_OFFICE:
        return load_sheets(file, {}), False
    with opened_zip(file) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return load_sheets(file, faults_by_sheet(archive)), True
        if "content.xml" in names:
            _check_repeats(archive)
        if "content.xml" in names or "xl/workbook.bin" in names:
            return load_sheets(file, {}), False
    return None


@contextmanager
def opened_zip(file: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    packed_size = size_of(file)
    try:
        with zipfile.ZipFile(file) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()), packed_size)
            yield archive
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:  # encrypted, or packed in an unknown way
        raise InputError(f"the zip file cannot be opened ({error})") from None


def _check_repeats(archive: zipfile.ZipFile) -> None:
    """Refuses a file that would not fit in memory.

    An ods file can repeat a cell a billion times in a few bytes, and calamine would.
    """
    marks = re.compile(
        rb'number-(rows|columns)-repeated="([0-9]{1,18})"|office:value-type|</table:table(-row)?>'
    )
    rows = columns = widest = 0
    repeat = 1
    with archive.open("content.xml") as content:
        while block := content.read(BLOCK) + content.readline(200):
            for mark in marks.finditer(block):
                if mark[1] == b"rows":
                    repeat = int(mark[2])
                elif mark[1]:
                    columns += int(mark[2])
                elif mark[0].startswith(b"office"):
                    widest = max(widest, columns := columns + 1)
                    check_fits((rows + repeat) * widest * BYTES_PER_CELL)
                else:  # a row ends, or a sheet
                    rows = rows + repeat if mark[3] else 0
                    columns = 0
                    repeat = 1


def load_sheets(file: IO[bytes], faults: dict[str, Faults]) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file.seek(0)
    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(file)
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                cells = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                rows: list[list[object]] = [list(row) for row in cells]
                sheets[about.name] = Sheet(rows, about.visible != SheetVisibleEnum.Visible)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        raise InputError(f"the workbook is damaged or encrypted ({error})") from None
    for name, sheet in sheets.items():
        _put_in(sheet.rows, faults.get(name, {}))
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def _put_in(rows: list[list[object]], faults: Faults) -> None:
    if not faults:
        return
    height, width = (1 + max(side) for side in zip(*faults, strict=True))
    rows += [[] for _ in range(height - len(rows))]
    width = max(width, *map(len, rows[:1] or [[]]))
    for row in rows:
        row += [""] * (width - len(row))
    for (row_number, column), text in faults.items():
        if row_number >= 0:
            rows[row_number][column] = text


def _records(rows: list[list[object]], decimal: str | None) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        cells = [_as_text(cell, decimal or ".") for cell in row]
        if any(cells):
            yield Record(number, cells=cells)


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return str(cell).strip()
