"""This module reads from-to-cost lists. A pair that is not listed is forbidden."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ...._common.errors import InputError
from ...._common.text import listed
from ...._problem.instance import Column, Instance, amended
from ..arcs import Arc, ClashError, GraphKind, from_arcs
from ..headings import TOTALS, axis_named, end_named, has_word, may_hold, names_a_serial
from ..headings.stated import BY_HEADING, BY_VALUES, find_column
from ..numbers import UNCALCULATED, detect_decimal, looks_numeric, mostly_clocks, not_a_number
from ..options import ReadOptions
from ..review import titled
from ..units import Unit
from .evidence import Rows, signs_of_ends, weigh
from .grid import Frame
from .records import Record

# A column with no more values than this may be what tells one machine's rows from another's.
_MOST_TAGS = 50


def find_ends(names: list[str], rows: Rows, options: ReadOptions) -> tuple[int, int]:
    tail, head = weigh(signs_of_ends(names, rows), "").reading
    if options.from_ is not None:
        column = find_column(names, options.from_, "--from")
        head = tail if column == head else head
        tail = column
    if options.to is not None:
        column = find_column(names, options.to, "--to")
        tail = head if column == tail and options.from_ is None else tail
        head = column
    if tail == head:
        raise InputError("--from and --to name the same column")
    options.heeded.update(("from", "to"))
    return tail, head


def cost_columns(names: list[str], rows: Rows, ends: tuple[int, int]) -> dict[str, int]:
    return {
        name: column
        for column, name in enumerate(names)
        if column not in ends
        and any(
            cell == UNCALCULATED or looks_numeric(cell) for row in rows if (cell := row[column])
        )
    }


def _likely_costs(columns: dict[str, int], rows: Rows, ends: tuple[int, int]) -> dict[str, int]:
    """Ids and coordinates are costs only where they are asked for."""
    likely = {
        name: column
        for name, column in columns.items()
        if not names_a_serial(name) and not axis_named(name)
        if not (column < min(ends) and _numbers_rows([row[column] for row in rows]))
    }
    if not likely and any(column < min(ends) for column in columns.values()):
        return {}
    return likely or columns


def _numbers_rows(cells: list[str]) -> bool:
    """Returns whether the cells number the rows, perhaps with gaps where some were left out."""
    numbers = [cell.removesuffix(".0") for cell in cells]
    if len(numbers) < 3 or not all(cell.isdecimal() and len(cell) < 10 for cell in numbers):
        return False
    rising = all(int(one) < int(other) for one, other in pairwise(numbers))
    return rising and int(numbers[-1]) <= 3 * len(numbers)


def read_arc_list(
    frame: Frame,
    sample: list[Record],
    units: dict[int, Unit],
    options: ReadOptions,
    graph: GraphKind | None = None,
) -> Instance:
    width = frame.width - frame.margin
    headings = frame.header.cells[frame.margin :] if frame.header else []
    names = [name or f"column {i + 1}" for i, name in enumerate([*headings, *[""] * width][:width])]
    lines = [(record.line, cells) for record in sample if (cells := frame.cells(record))]
    rows = [cells for _, cells in lines]
    if width < 3 or not rows:
        raise InputError("a list needs three columns: from, to and a cost")
    tail, head = ends = find_ends(names, rows, options)
    columns = cost_columns(names, rows, ends)
    if stated := options.columns.get("cost"):
        column = find_column(names, stated[0], "--column cost")
        columns = {names[column]: column}
    elif options.field is None:
        columns = _likely_costs(columns, rows, ends)
    if not columns:
        raise InputError("a list needs three columns: from, to and a cost")
    cost = columns[options.choose_field(columns)]
    costs = [(line, cells[cost]) for line, cells in lines]
    notation = replace(
        frame.notation,
        decimal=options.decimal or detect_decimal(costs, frame.table.delimiter == ";"),
        clock=mostly_clocks(cell for _, cell in costs),
    )
    tagging = [
        column
        for column in range(width)
        if column not in (*ends, cost) and len({row[column] for row in rows}) <= _MOST_TAGS
    ]
    tags: dict[int, list[str]] = {}  # by the line from which they hold

    def arcs() -> Iterator[Arc]:
        last = None
        for record in frame.records:
            cells = frame.cells(record)
            if cells is None or not any(cells[1:]) or cells == headings or _is_total(cells, ends):
                continue
            number = notation.parse(cells[cost])
            if number is None and cells[tail] != cells[head]:
                raise not_a_number(frame.place(record.line, cost), cells[cost], notation)
            if tagging and (row_tags := [cells[column] for column in tagging]) != last:
                tags[record.line] = last = row_tags
            yield record.line, cells[tail], cells[head], number or 0

    try:
        instance = from_arcs(arcs(), lambda line: f"{frame.table.row_word} {line}", graph)
    except ClashError as clash:
        raise _with_advice(clash, [names[column] for column in tagging], tags) from None
    shown = [f'"{names[at]}"' if names[at] in headings else names[at] for at in (tail, head, cost)]
    unit = "seconds" if notation.clock else None
    if (written := units.get(cost + frame.margin)) is not None:
        unit = written.name
    fact = "arcs from {} to {}, costs from {}".format(*shown)
    spare = [name for at, name in enumerate(headings[:width]) if name and at not in (*ends, cost)]
    facts = [f"without column {listed(list(map(repr, spare)), 40)}"] if spare else []
    rules = [repr(name) for name in spare if may_hold(name, "window", "penalty", "zone", "group")]
    notes = [f"a list of arcs states no rules; not used: {listed(rules)}"] if rules else []
    if options.columns.keys() == {"cost"}:
        options.heeded.add("columns")
    roles = _roles(names, {tail: "from", head: "to", cost: "cost"}, options)
    return titled(
        amended(instance, warnings=notes, unit=unit, roles=roles), names[cost], fact, *facts
    )


def _roles(names: list[str], roles: dict[int, str], options: ReadOptions) -> list[Column]:
    stated = {"from": options.from_, "to": options.to}
    stated["cost"] = options.field or next(iter(options.columns.get("cost", ())), None)

    def reason(name: str, role: str) -> str:
        is_named = has_word(name, "cost") if role == "cost" else end_named(name) == role
        return "an option says so" if stated[role] else BY_HEADING if is_named else BY_VALUES

    unused = "a list of arcs has only two ends and a cost"
    return [
        Column(name, roles[at], reason(name, roles[at]))
        if at in roles
        else Column(name, "", unused)
        for at, name in enumerate(names)
    ]


def _is_total(cells: list[str], ends: tuple[int, int]) -> bool:
    if all(cells[end] for end in ends):
        return False
    return any(TOTALS.fullmatch(cell) and cell.lower() != "all" for cell in cells)


def _with_advice(clash: ClashError, names: list[str], tags: dict[int, list[str]]) -> InputError:
    if not tags:
        return clash
    first, second = (tags[max(start for start in tags if start <= line)] for line in clash.places)
    differing = [each for each in zip(names, first, second, strict=True) if each[1] != each[2]]
    if not differing:
        return clash
    name, one, other = min(
        differing,
        key=lambda each: len({row_tags[names.index(each[0])] for row_tags in tags.values()}),
    )
    return InputError(
        f"{clash}. The column {name!r} tells them apart ({one}, {other}): "
        f"choose its rows with --where '{name}={one}'"
    )
