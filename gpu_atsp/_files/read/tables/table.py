"""Tidies a table, and hands it to the reader of its kind."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import isqrt

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._problem.costs.graph import Graph
from ...._problem.instance import Instance, amended, source_of
from ..arcs import GraphKind
from ..headings import (
    NEEDS_COORDINATES,
    coordinate_columns,
    coordinate_pairs,
    end_named,
    names_an_address,
)
from ..headings.stated import OF_A_PLACE
from ..numbers import Notation, detect_decimal, is_number, looks_numeric, mostly_clocks
from ..options import ReadOptions
from ..places.guessing import complete_pair, guess_places, refusal
from ..places.orders import ORDERS_NOTE, as_stops, order_ends
from ..places.positions import name_positions
from ..units import Unit, unit_in
from . import tidying
from .arc_list import read_arc_list
from .body import Body, named_body, unnamed_body, usual_width
from .grid import Frame, read_grid
from .margins import with_labels_first
from .matrix import as_matrix
from .records import Record, Table
from .tidying import GLANCE
from .triangles import read_triangle, triangle_start

_SAMPLE_CELLS = 50_000
_FEWEST_SAMPLED = 8


def read_table(table: Table, options: ReadOptions, graph: GraphKind | None = None) -> Instance:
    table = table._replace(
        records=tidying.only_where(tidying.without_rules(table.records), options)
    )
    if options.conditions():
        table = table._replace(least_records=0)
    sample, complete = _sample(table.records)
    if not sample:
        raise InputError("it is empty")
    facts = [f"rows with {column}={value}" for column, value in options.conditions()]
    if complete and options.layout in (None, "matrix"):
        tables = tidying.stacked_tables(sample)
        name = options.choose_field(tables) if len(tables) > 1 else ""
        sample = tables[name]
        if name:
            options = replace(options, field=None)
            facts = [*facts, f'table "{name}"']
    try:
        instance = _read_body(table, sample, complete, options, graph)
    except InputError:
        if not (options.layout or options.labels or options.columns) and _lists_addresses(sample):
            raise InputError(NEEDS_COORDINATES) from None
        raise
    if _leads_nowhere(instance) and _lists_addresses(sample):
        raise InputError(NEEDS_COORDINATES)
    return amended(instance, *facts)


def _lists_addresses(sample: list[Record]) -> bool:
    """Returns whether the table lists addresses, under a header that names no coordinates, and none
    of the stops as a matrix's does.
    """
    for at, header in enumerate(sample[:5]):
        cells = header.cells[:GLANCE]
        if any(map(names_an_address, cells)) and not any(map(is_number, cells)):
            below = {cell for record in sample[at + 1 :] for cell in record.cells[:2]}
            has_ends = {"from", "to"} <= set(map(end_named, cells))
            return not (coordinate_columns(cells) or has_ends or below & set(cells) - {""})
    return False


def _leads_nowhere(instance: Instance) -> bool:
    """Returns whether it is a list of arcs of which none follows another."""
    arcs = source_of(instance)
    return isinstance(arcs, Graph) and not np.isin(arcs.heads, arcs.tails).any()


def _read_body(
    table: Table,
    sample: list[Record],
    complete: bool,
    options: ReadOptions,
    graph: GraphKind | None,
) -> Instance:
    if any(options.columns.get(role) for role in OF_A_PLACE):
        return _read_places(table, sample, None, options)
    if options.layout in (None, "matrix") and not options.labels:
        if _is_one_run_of_numbers(sample):
            return _read_flat(table, [*sample, *table.records], options)
        if (start := triangle_start(sample)) is not None:
            options.refuse_field()
            return read_triangle(table, [*sample, *table.records], start, options)

    width = usual_width(sample)
    if padded := tidying.pad_for_remarks(sample, width):
        sample = list(map(padded, sample))
        table = table._replace(records=map(padded, table.records))
        width = usual_width(sample)
    notes = name_positions(sample) if options.layout in (None, "places") else []
    named = named_body(sample, width, complete, options)
    if named is not None and named[1] == "places":
        return amended(_read_places(table, sample, named[0], options), warnings=notes)

    as_written = table, list(sample)
    units = tidying.take_units_row(sample)
    converted = set[str]()
    if written := tidying.units_in_cells(sample):
        sample = list(tidying.without_units(iter(sample), written, converted))
        records = tidying.without_units(table.records, written, converted)
        table = table._replace(records=records)
        width = usual_width(sample)
    if units or written:
        named = named_body(sample, width, complete, options)
    body, kind = named or unnamed_body(table, sample, width, complete, options)
    if kind == "places":
        return _read_places(*as_written, body, options)
    records = chain(body.data, table.records)
    notation = Notation(missing=options.missing_text)
    frame = Frame(table, records, body.header, width, body.margin, notation)
    if kind == "list":
        instance = read_arc_list(frame, body.data, units | written, options, graph)
    else:
        instance = _read_matrix(frame, body.data, sample, units | written, options)
    if converted:
        note = f"costs in {' and '.join(sorted(converted))} were converted to {instance.unit}"
        return amended(instance, warnings=[note])
    return instance


def _read_places(
    table: Table, sample: list[Record], body: Body | None, options: ReadOptions
) -> Instance:
    """With no body, the user has named the coordinates."""
    from ..stops.places import read_places

    options.refuse_field()
    records: Iterator[Record] = chain(sample, table.records)
    names = body.header.cells if body and body.header else []
    rows = [record.cells for record in body.data] if body else []
    found: dict[str, int] = {}
    notes = []
    if body is None or coordinate_columns(names):
        pass
    elif body.header and order_ends(names):
        records = as_stops(body.header, chain(body.data, table.records))
        notes = [ORDERS_NOTE]
    elif coordinate_pairs(names):
        found = complete_pair(names, rows)
    elif (guess := guess_places(names, rows)) and (guess.is_sure or options.layout):
        found = guess.columns
    else:
        raise refusal(names, guess)
    return amended(read_places(table._replace(records=records), options, found), warnings=notes)


def _read_matrix(
    frame: Frame,
    data: list[Record],
    sample: list[Record],
    units: dict[int, Unit],
    options: ReadOptions,
) -> Instance:
    options.refuse_field()
    if len(names := sorted({unit.name for unit in units.values()})) > 1:
        raise InputError(f"its columns are in different units: {' and '.join(names)}")
    facts: list[str] = []
    if options.labels is None:
        frame, facts = with_labels_first(frame, data)
    kept = frame.origins[1:] if frame.origins else range(frame.margin + 1, frame.width)
    cells = [
        (record.line, record.cells[at]) for record in data for at in kept if at < len(record.cells)
    ]
    notation = Notation(
        options.decimal or detect_decimal(cells, frame.table.delimiter == ";"),
        options.missing_text,
        mostly_clocks(cell for _, cell in cells[-GLANCE * GLANCE :]),
    )
    instance = as_matrix(read_grid(frame._replace(notation=notation)), options)
    titles = [record for record in sample[:GLANCE] if record.line < (frame.header or data[0]).line]
    title = " ".join(cell for record in titles for cell in record.cells)
    unit = "seconds" if notation.clock else names[0] if names else instance.unit or unit_in(title)
    return amended(instance, *facts, unit=unit)


def _is_one_run_of_numbers(sample: list[Record]) -> bool:
    """Returns whether the table is one row, or one column, of nothing but numbers."""
    is_run = len(sample) == 1 or all(len(record.cells) == 1 for record in sample)
    cells = [cell for record in sample[:GLANCE] for cell in record.cells[:GLANCE]]
    if not is_run or not is_number(cells[0]) or not all(map(looks_numeric, cells)):
        return False
    return len(sample) > 1 or isqrt(count := len(sample[0].cells)) ** 2 == count


def _read_flat(table: Table, records: list[Record], options: ReadOptions) -> Instance:
    cells = [cell for record in records for cell in record.cells]
    if len(cells) == 1:
        return Instance([[0]])  # type: ignore[arg-type]
    n = isqrt(len(cells))
    if cells[0] == str(n) and len(cells) == n * n + 1:
        cells = cells[1:]
    if len(cells) != n * n or len(set(cells[:: n + 1])) > 1 or len(set(cells)) == 1:
        check_size(len(cells) - 2 if len(records) == 1 else 1)
        raise InputError(
            f"its {len(cells):,} numbers in one run are not a square matrix with one value "
            "down its diagonal"
        )
    rows = (Record(row + 1, cells=cells[row * n : row * n + n]) for row in range(n))
    instance = read_table(table._replace(records=rows), replace(options, labels="none"))
    return amended(instance, "one run of numbers, row by row")


def _sample(records: Iterator[Record]) -> tuple[list[Record], bool]:
    """Returns the first records, and whether they are all there are."""
    sample = []
    cells = 0
    for record in records:
        sample.append(record)
        cells += len(record.cells)
        if cells > _SAMPLE_CELLS and len(sample) >= _FEWEST_SAMPLED:
            return sample, False
    return sample, True
