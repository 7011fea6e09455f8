"""Takes off what people put on a table that is not its data: rules, units, other rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, islice

from ...._common.errors import InputError
from ...._common.text import folded, listed, nearest_name
from ..headings import end_named, names_no_stop
from ..numbers import HOLES, is_number
from ..options import ReadOptions
from ..units import Unit, amount_in, in_unit, unit_named
from .records import Record

GLANCE = 40
"""So many records, or cells of one, are enough to tell what they are."""
_RULE = re.compile(r"(?=.*(?:---|===|\|-\|-|-:))[-=+|:\s]+")
_FEWEST_BOLD = len("**x**")


def without_rules(records: Iterator[Record]) -> Iterator[Record]:
    """Drops the lines that Markdown and text tables draw, and Markdown's bold names."""
    for record in records:
        text = record.text
        if text[:1] in "-=+|: " and _RULE.fullmatch(text):
            continue
        if text.startswith("|") and "**" in text:
            cells = [
                cell.strip("*") if len(cell) >= _FEWEST_BOLD else cell for cell in record.cells
            ]
            yield Record(record.line, cells=cells)
        else:
            yield record


def only_where(records: Iterator[Record], options: ReadOptions) -> Iterator[Record]:
    for column, value in options.conditions():
        options.heeded.add("where")
        records = _matching(records, column, value)
    return records


def _matching(records: Iterator[Record], column: str, value: str) -> Iterator[Record]:
    names: list[str] = []
    for record in islice(records, GLANCE):
        yield record
        if folded(column) in (cells := list(map(folded, record.cells))):
            break
        names = names if len(names) >= len(cells) else record.cells
    else:
        raise InputError(f"--where: there is no column {column!r}{nearest_name(column, names)}")
    at = cells.index(folded(column))
    seen = set()
    for record in records:
        if at < len(record.cells):
            seen.add(record.cells[at])
            if folded(record.cells[at]) == folded(value):
                yield record
    if folded(value) not in map(folded, seen):
        raise InputError(f"--where: no row has {column}={value}; there are {listed(sorted(seen))}")


def pad_for_remarks(sample: list[Record], width: int) -> Callable[[Record], Record] | None:
    """Returns a way to pad short records, if the table calls for one.

    Rows may end early where a last, named column of remarks has nothing to say.
    """
    header = next((record.cells for record in sample if len(record.cells) >= width), [])
    full = len(header)
    lasts = [record.cells[-1] for record in sample if len(record.cells) == full]
    if full not in (width, width + 1) or any(map(is_number, lasts)) or not names_no_stop(lasts[0]):
        return None

    def padded(record: Record) -> Record:
        is_short = len(record.cells) == full - 1
        return Record(record.line, cells=[*record.cells, ""]) if is_short else record

    return padded


def take_units_row(sample: list[Record]) -> dict[int, Unit]:
    """Removes a row of nothing but units from under the header, and returns them by column."""
    for i, record in enumerate(sample[1:GLANCE], 1):
        cells = record.cells
        if any(map(is_number, cells[:GLANCE])) or len(sample[i - 1].cells) < len(cells) - 1:
            continue
        filled = {at: unit_named(cell) for at, cell in enumerate(cells) if cell.strip("-")}
        if not unit_named(cells[0]):
            filled.pop(0, None)
        firsts = {other.cells[0] for other in sample[i + 1 : i + GLANCE]}
        has_header = sum(map(bool, sample[i - 1].cells)) > 1
        is_units = filled and all(filled.values()) and firsts.isdisjoint(filter(None, cells))
        # Nameless under a header of the stops' names, it is no stop whatever it holds.
        names = sample[i - 1].cells
        is_nameless = not cells[0] and all(names[1:]) and len(firsts.intersection(names)) > 1
        if has_header and (is_units or is_nameless):
            del sample[i]
            return {at: unit for at, unit in filled.items() if unit}
    return {}


def units_in_cells(sample: list[Record]) -> dict[int, Unit]:
    """Returns the columns in which most numbers carry a unit, each with its dimension's
    commonest.
    """
    rows = [record.cells for record in sample[:GLANCE]]
    if not any(amount_in(cell) for row in rows[1:] for cell in row[:GLANCE]):
        return {}
    first = next((i for i, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)
    header = rows[first]
    below = {cell for row in rows[first + 1 :] for cell in row}
    found: dict[int, list[Unit]] = defaultdict(list)
    others: Counter[int] = Counter()
    for row in rows[first:]:
        for at, cell in enumerate(row):
            if amount := amount_in(cell):
                found[at].append(amount[-1][1])
            elif cell.strip("0.,") and cell.lower() not in HOLES and row is not header:
                others[at] += 1
    commonest = Counter(chain.from_iterable(found.values())).most_common()
    by_dimension = {unit.dimension: unit for unit, _ in reversed(commonest)}
    # Products may be called "5 m" or "08:00": then they are a list's ends, or a matrix's labels.
    names = {at for at, name in enumerate(header) if end_named(name) and name not in below}
    if len(firsts := {row[0] for row in rows[first + 1 :]}) > 1 and firsts <= {*header[1:]}:
        names.add(0)
    return {
        at: by_dimension[column_units[-1].dimension]
        for at, column_units in found.items()
        if len(column_units) > others[at] and at not in names
    }


def without_units(
    records: Iterator[Record], units: dict[int, Unit], converted: set[str]
) -> Iterator[Record]:
    """Adds to `converted` the units that had to be turned into another."""
    for record in records:
        cells = list(record.cells)
        for at, unit in units.items():
            if at < len(cells) and (amount := amount_in(cells[at])):
                cells[at] = in_unit(amount, unit) or cells[at]
                converted.update(term_unit.name for _, term_unit in amount if term_unit != unit)
        yield Record(record.line, cells=cells)


def stacked_tables(records: list[Record]) -> dict[str, list[Record]]:
    """Matrices below each other, by their corner or title. A header on each page is no new one."""
    starts = [i for i in range(len(records) - 2) if _heads_a_matrix(records, i)]
    if len(starts) < 2:
        return {"": records}
    parts = [records[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    header = parts[0][0]
    rest = [record for part in parts for record in part[1:]]
    if all(part[0].cells == header.cells for part in parts) and len(rest) <= len(header.cells):
        return {"": [*records[: starts[0] + 1], *rest]}
    corners = [part[0].cells[0] for part in parts]
    tables = {}
    for number, (start, part, corner) in enumerate(zip(starts, parts, corners, strict=True), 1):
        above = [cell for cell in records[start - 1].cells if cell] if start else []
        name = above[0] if len(above) == 1 else corner if corners.count(corner) == 1 else ""
        tables[name if name and name not in tables else f"table {number}"] = part
    return tables


def _heads_a_matrix(records: list[Record], i: int) -> bool:
    names = [cell for cell in records[i].cells[1:] if cell]
    if len(names) < 2 or (all(map(is_number, names[:GLANCE])) and is_number(records[i].cells[0])):
        return False
    below = [record.cells for record in records[i + 1 : i + 3]]
    labels = [cells[0] for cells in below]
    if any(map(is_number, names[:GLANCE])) and (names[:2] != labels or records[i].cells[0]):
        return False
    return len({*labels} & {*names}) == 2 and all(
        sum(map(is_number, cells[1:])) >= len(names) / 2 for cells in below
    )
