"""Finds, for each row of a sheet, its stop in the matrix."""

from collections import Counter

from ...._common.errors import InputError
from ...._common.text import folded, nearest_name
from ...._problem.instance import Instance
from ..headings import meanings
from ..sheets.sheet import StopSheet


def find_matrix_column(instance: Instance, sheet: StopSheet) -> None:
    """Where the names are not the matrix's, one other column may have those, such as a product."""
    labels = {folded(label) for label in instance.labels or () if not label.isdecimal()}
    if sheet.columns_for("at") or "at" in sheet.stated or not labels:
        return
    columns = range(len(sheet.header))
    matching = [at for at in columns if all(folded(row.cells[at]) in labels for row in sheet.rows)]
    if len(matching) != 1:
        return
    (column,) = matching
    repeats = len({row.cells[column] for row in sheet.rows}) < len(sheet.rows)
    is_free = bool(sheet.free_headings[column]) and not meanings(sheet.header[column])
    if is_free and (repeats or column != sheet.name_column()):
        sheet.guess("at", column)


def matrix_stops(instance: Instance, sheet: StopSheet, name_column: int | None) -> list[int]:
    """Returns each row's stop.

    It matches by `at`, name, id or index, or row by row where there are no names to match.
    """
    labels = instance.labels or [str(stop) for stop in range(instance.n)]
    exact = Counter(labels)
    loose = Counter(map(folded, labels))
    index = {folded(label): i for i, label in enumerate(labels) if loose[folded(label)] == 1}
    index |= {label: i for i, label in enumerate(labels) if exact[label] == 1}

    def all_match(column: int | None) -> bool:
        return column is not None and all(folded(row.cells[column]) in loose for row in sheet.rows)

    column = sheet.find("at")
    in_order = list(range(len(sheet.rows)))
    names = [] if name_column is None else sheet.cells(name_column)
    if column is None:
        if tuple(names) == instance.labels:
            return in_order
        column = name_column
        ids = [*sheet.columns_for("id"), *sheet.columns_for("index")]
        is_nameless = all(map(str.isdecimal, labels))
        if not all_match(column) and instance.labels and any(map(all_match, ids)):
            column = next(filter(all_match, ids))
        elif not all_match(column) and is_nameless and instance.labels and ids:
            column = ids[0]
        elif not all_match(column) and is_nameless:
            if (placed := _by_index(sheet, instance.n)) is not None:
                return placed
            if len(sheet.rows) == instance.n:
                return in_order
            if not any(map(str.isdecimal, names)):
                raise InputError(
                    f"it has {len(sheet.rows)} stops and the matrix {instance.n} with no names to "
                    "match; give each row's place in the matrix in a column called at"
                )
    if column is None:
        if len(sheet.rows) != instance.n:
            raise InputError("it needs a column called name, or one that holds the matrix's labels")
        sheet.notes.append("it has no names, so its rows were taken in the matrix's order")
        return in_order
    stops = []
    for row, cell in enumerate(sheet.cells(column)):
        wanted = cell or "".join(names[row : row + 1])
        if (stop := index.get(wanted, index.get(folded(wanted)))) is None:
            fault = "several stops" if folded(wanted) in loose else "no stop"
            raise InputError(
                f"{sheet.place(row, column if cell or name_column is None else name_column)}: the "
                f"matrix has {fault} called {wanted!r}{nearest_name(wanted, labels)}"
            )
        stops.append(stop)
    return stops


def _by_index(sheet: StopSheet, n: int) -> list[int] | None:
    """Returns each row's place in the matrix, which the sheet may count from 0 or from 1.

    An id might be any number, so it is only doubted.
    """
    for role in ("index", "id"):
        for column in sheet.columns_for(role):
            cells = [row.cells[column].removesuffix(".0") for row in sheet.rows]
            if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
                continue
            places = list(map(int, cells))
            heading = sheet.header[column]
            first = 1 if max(places) == n else 0
            if min(places) < first or max(places) > n:
                continue
            if role == "index":
                sheet.used.add(column)
                if min(places) > 0 and not first:
                    sheet.notes.append(f"the column {heading!r} was counted from 0")
                return [place - first for place in places]
            if len(places) == n and places != sorted(places):
                sheet.notes.append(
                    f"its rows were taken in the matrix's order; if {heading!r} gives their "
                    "places in it, call that column index"
                )
    return None
