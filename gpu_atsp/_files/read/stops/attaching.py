"""Gives a matrix what other files say of it: a sheet of stops, and travel times."""

import os
from dataclasses import replace
from itertools import islice
from typing import IO

import numpy as np

from ...._common.errors import InputError
from ...._common.notes import prefixed
from ...._common.text import folded, listed
from ...._problem.instance import Instance, amended
from ...._problem.ruleset import Job, Rules, joined
from ..binary.sheets import Sheet, workbook_sheets
from ..files import kinds
from ..files.delimited import split_text
from ..files.source import OLD_OFFICE, ZIP, as_text, display_name, is_xml, open_bytes, peek
from ..headings import may_hold
from ..headings.spellings import RULE_ROLES
from ..headings.stated import are_among
from ..options import ReadOptions
from ..sheets.coordinates import coordinates_of
from ..sheets.framing import read_sheet
from ..tables.records import WHITESPACE, Record, Table
from ..tables.tidying import GLANCE, without_rules
from .columns import RuleColumns
from .matching import find_matrix_column, matrix_stops
from .roles import with_roles


def with_stops(instance: Instance, path: str | os.PathLike[str], options: ReadOptions) -> Instance:
    notes: list[str] = []
    with open_bytes(path) as file:
        table = _open_table(file, instance, options, notes)
        instance, more = attached(instance, table, options)
    notes = [prefixed(f"{display_name(path)}: ", note) for note in (*notes, *more)]
    return amended(instance, f"stops from {os.path.basename(path)}", warnings=notes)


def _open_table(
    file: IO[bytes], instance: Instance, options: ReadOptions, notes: list[str]
) -> Table:
    if peek(file, 4) in (ZIP, OLD_OFFICE):
        return _from_workbook(file, instance, options, notes)
    if is_xml(file):
        from ..documents import xml_documents

        table, more = xml_documents.places_in(xml_documents.load(file, options.encoding))
    else:
        with as_text(file, options.encoding, notes) as text:
            start = text.read(1 << 16)
            text.seek(0)
            if not kinds.is_json(start):
                return _in_columns(split_text(text), instance)
            from ..documents import json_records, json_text

            table, more = json_records.stops_in(json_text.load(text), options)
    notes += more
    return table


def _in_columns(table: Table, instance: Instance) -> Table:
    """Spaces and commas do not part a list of bare names, which may hold them."""
    records = list(without_rules(table.records))
    labels = set(map(folded, instance.labels or ()))
    is_headed = bool(records) and may_hold(records[0].text, "name", "id", "at")
    is_parted = table.delimiter in (WHITESPACE, ",")
    if is_parted and (is_headed or any(folded(each.text) in labels for each in records[:GLANCE])):
        records = [Record(record.line, record.text, "\t") for record in records]
        table = table._replace(delimiter="\t")
    return table._replace(records=iter(records))


def _from_workbook(
    file: IO[bytes], instance: Instance, options: ReadOptions, notes: list[str]
) -> Table:
    """Returns the sheet called Stops, or the first that has rules, or names."""
    sheets, _ = workbook_sheets(file) or ({}, False)
    if not (shown := [name for name in sheets if not sheets[name].hidden]):
        raise InputError("it has no sheet of stops")
    chosen = max(
        shown,
        key=lambda name: (
            has_stated_headings(sheets[name], options),
            folded(name) == "stops",
            states_rules(sheets[name]),
            _has_heading(sheets[name], "name"),
        ),
    )
    if others := [repr(name) for name in sheets if name != chosen]:
        notes.append(f"the stops are from the sheet {chosen!r}, and not from {listed(others)}")
    return sheets[chosen].table(options.decimal)


def _has_heading(sheet: Sheet, *roles: str) -> bool:
    cells = (cell for row in sheet.rows[:10] for cell in row[:GLANCE] if isinstance(cell, str))
    return any(may_hold(cell, *roles) for cell in cells)


def has_stated_headings(sheet: Sheet, options: ReadOptions) -> bool:
    top = islice(sheet.table(options.decimal).records, GLANCE)
    return any(are_among(options.columns, record.cells) for record in top)


def states_rules(sheet: Sheet) -> bool:
    return _has_heading(sheet, "name", "id", "at") and _has_heading(sheet, *RULE_ROLES)


def attached(instance: Instance, table: Table, options: ReadOptions) -> tuple[Instance, list[str]]:
    """Returns the instance with a sheet's stops and rules, and the warnings about the sheet."""
    sheet = read_sheet(table, replace(options, heeded=set()), instance)
    find_matrix_column(instance, sheet)
    column = sheet.name_column()
    found = coordinates_of(sheet)
    stops = matrix_stops(instance, sheet, column)
    rows = range(len(sheet.rows))
    known = instance.labels or [str(stop) for stop in range(instance.n)]
    names = [known[stop] for stop in stops] if column is None else sheet.cells(column)

    labels = instance.labels
    jobs = None
    is_whole = sorted(stops) == list(range(instance.n))
    if is_whole and (sheet.find("at") is None or labels is None):
        labels = tuple(names[row] for row in np.argsort(stops))
    else:
        jobs = tuple(Job(*job) for job in zip(names, stops, rows, strict=True))
    instance = amended(instance, labels=labels, jobs=jobs)
    instance = RuleColumns(sheet, instance, names, jobs or stops, options).applied()
    if found is not None:
        points = np.full((instance.n, 2), np.nan)
        points[stops] = found[0][:, :2]
        instance = amended(instance, coordinates=points, geographic=found[1])
    return with_roles(instance, sheet, None if jobs else np.argsort(stops))


def with_times(instance: Instance, times: Instance, unit: str | None) -> Instance:
    times = amended(times, unit=unit or times.unit)
    timed = amended(instance, "travel times beside the costs", warnings=times.warnings)
    return amended(timed, rules=joined(instance.rules, Rules(times=times)))
