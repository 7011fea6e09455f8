"""This module writes a plan as a workbook, with a sheet for each route. It needs openpyxl."""

import io
import re
from datetime import timedelta
from itertools import groupby
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ..._common.amounts import DAY
from ..._common.errors import InputError
from ..._problem.instance import Instance
from ..._problem.result import Result
from .itinerary import Line, itinerary, sheet_columns
from .schedules import MOMENTS, moment, seconds_per_unit, shown_columns
from .tables import Columns, in_lines, route_columns

_MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_WIDTHS = (8, 50)
# A leading zero or more digits make it a code or a phone number, which must stay as it is.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]{0,8}[1-9])?")


def workbook_content(result: Result, instance: Instance) -> bytes:
    lines = itinerary(result, instance)
    if len(lines) > _MOST_ROWS:
        raise InputError(f"a workbook holds {_MOST_ROWS:,} rows at most; write a .csv")
    columns = route_columns(result, instance, lines, _time_columns(lines, instance))
    for heading, cells in sheet_columns(lines, instance, list(columns)):
        columns[heading] = [float(x) if _NUMBER.fullmatch(x) else x or None for x in cells]
    book = Workbook(write_only=True)
    rows = zip(lines, zip(*columns.values(), strict=True), strict=True)
    for route, own_rows in groupby(rows, lambda row: row[0].route):
        sheet = book.create_sheet("Skipped" if route is None else f"Route {route}")
        sheet.freeze_panes = "C2"
        for number, (heading, cells) in enumerate(columns.items(), 1):
            texts = (x for x in (heading, *cells[:1000]) if not isinstance(x, float))
            width = min(max(_WIDTHS[0], *(len(str(x)) for x in texts)), _WIDTHS[1])
            sheet.column_dimensions[get_column_letter(number)].width = width + 2
        headings = [_cell(sheet, heading) for heading in columns]
        for cell in headings:
            cell.font = Font(bold=True)
        sheet.append(headings)
        for _, values in own_rows:
            sheet.append([_cell(sheet, value) for value in values])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _time_columns(lines: list[Line], instance: Instance) -> Columns:
    size = seconds_per_unit(instance)

    def value(name: str, time: Any) -> Any:
        if isinstance(time, list):
            return " / ".join(map(str, time))
        if time is None or name == "load" or size is None or not 0 <= time * size < 1e10:
            return time
        if name in MOMENTS and (when := moment(time, instance)) is not None:
            return when.replace(tzinfo=None)
        return timedelta(seconds=round(time * size))

    names = shown_columns([line.times for line in lines])
    return {name: [value(name, line.times.get(name)) for line in lines] for name in names}


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        text = re.sub("[\ufffe\uffff]", "", in_lines(value))
        cell = WriteOnlyCell(sheet, text[:_LONGEST_TEXT])
        cell.data_type = "s"  # or it would be a formula or an error, if it looked like one
        cell.quotePrefix = text.startswith(("=", "+", "-", "@"))
        return cell
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, timedelta):
        hours = "hh" if value.total_seconds() < DAY else "[h]"
        cell.number_format = f"{hours}:mm:ss" if value.seconds % 60 else f"{hours}:mm"
    return cell
