"""This module reads the columns of a sheet that give a day's prizes, loads, pairs and prices of
lateness.

Its stops are rows.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from ...._common.errors import InputError
from ...._common.exact import exactly
from ...._common.text import folded, listed, nearest_name
from ...._problem.ruleset import Amount
from ..headings import may_hold
from ..headings.spellings import Role
from ..numbers import HOLES, is_number
from ..sheets.sheet import StopSheet
from ..units import seconds_in, unit_in, words_of

Pair = tuple[int, int]

# A cell that is so like a name is that name, misspelt.
_MISSPELT = 0.75
_MOST_COMPARED = 5


def amounts(sheet: StopSheet, role: Role, notes: list[str]) -> dict[int, Amount]:
    """Returns each row's amount, from the likeliest column of numbers that nothing else
    has taken.
    """
    free = [at for at in sheet.columns_for(role) if at not in sheet.used]
    columns = [at for at in free if role in sheet.stated or sheet.mostly(at, is_number)]
    if not columns:
        return {}
    if len(columns) > 1:
        first, *others = (repr(sheet.header[at]) for at in columns)
        notes.append(f"the {role} of a stop was taken from {first}, and not from {listed(others)}")
    if role in ("delivery", "pickup"):
        sheet.refuse_infinities(columns[0])
    cells = enumerate(sheet.cells(columns[0]))
    found = {
        row: sheet.number(row, columns[0], cell) for row, cell in cells if cell.lower() not in HOLES
    }
    for row, amount in found.items():
        if amount < 0 and role != "delivery":
            raise InputError(f"{sheet.place(row, columns[0])}: a {role} cannot be negative")
    return {row: amount for row, amount in found.items() if math.isfinite(amount)}


def late_prices(sheet: StopSheet, time_unit: str | None) -> dict[int, Amount]:
    """Returns each row's price of lateness, for each unit of the travel times."""
    used = set(sheet.used)
    prices = amounts(sheet, "lateness", sheet.notes)
    for heading in (sheet.header[at] for at in sheet.used - used):
        stated_seconds = seconds_in(unit_in(heading.replace("/", " ")))
        wanted = seconds_in(time_unit)
        if stated_seconds and wanted:
            return {
                row: exactly(price) * Fraction(wanted, stated_seconds)
                for row, price in prices.items()
            }
        if stated_seconds or (wanted and wanted != 60):
            unit = time_unit if wanted else "unit"
            sheet.notes.append(
                f"{heading!r} was taken as a price for each of the travel times' {unit}"
            )
    return prices


def sides(sheet: StopSheet) -> dict[int, Role]:
    """Returns the rows that a column of kinds calls a pickup or a delivery."""
    for column in sheet.columns_for("type"):
        cells = [row.cells[column] for row in sheet.rows]
        roles: tuple[Role, ...] = ("pickup", "delivery")
        found = {
            row: role
            for row, cell in enumerate(cells)
            for role in roles
            if may_hold(cell, role) or words_of(cell) == [role[0]]
        }
        if len(set(found.values())) == 2 or "pickup" in found.values():
            return found
    return {}


def pairs(
    sheet: StopSheet, names: list[str], rows_called: Callable[[str], list[int]]
) -> list[Pair]:
    """Finds the pairs by a column that names the other stop, or by one in which two rows share an
    id.
    """
    found: list[Pair] = []

    def is_meant(role: Role, column: int, filled: list[tuple[int, str]]) -> bool:
        """Returns whether a column that names few stops was meant to, and so holds a typing error.

        Under such a heading there may also be each stop's recipient, or its request's number.
        """
        heading = sheet.header[column]
        if role in sheet.stated or (role == "pair" and _is_called_pair(heading)):
            return bool(filled)
        if not filled or (role == "pair" and words_of(heading) != ["partner"]):
            return False
        is_sparse = 2 * len(filled) <= len(sheet.rows) and not is_number(filled[0][1])
        is_near = any(nearest_name(cell, names, _MISSPELT) for _, cell in filled[:_MOST_COMPARED])
        return is_sparse and (is_near or "_".join(words_of(heading)) == role)

    def references(role: Role) -> list[Pair]:
        for column in set(sheet.columns_for(role)) - sheet.used:
            cells = [(row, record.cells[column]) for row, record in enumerate(sheet.rows)]
            filled = [(row, cell) for row, cell in cells if cell.lower() not in HOLES | {"0", "-1"}]
            named = [(row, rows_called(cell)) for row, cell in filled]
            known = [
                (row, others[0]) for row, others in named if len(others) == 1 and others != [row]
            ]
            is_shared = role == "pair" and len({cell for _, cell in filled}) < len(filled)
            if is_shared or not (2 * len(known) > len(filled) or is_meant(role, column, filled)):
                continue
            for (row, cell), (_, others) in zip(filled, named, strict=True):
                if len(others) != 1:
                    hint = "" if others else nearest_name(cell, names)
                    raise InputError(
                        f"{sheet.place(row, column)}: no one stop is called {cell!r}{hint}"
                    )
            sheet.used.add(column)
            return known
        return []

    found += references("deliver_to")
    found += [pair[::-1] for pair in references("pickup_from")]
    undirected = references("pair") or _sharing_an_id(sheet)
    return list(dict.fromkeys(found + _directed(sheet, undirected)))


def _sharing_an_id(sheet: StopSheet) -> list[Pair]:
    for column in set(sheet.columns_for("pair")) - sheet.used:
        rows_with = defaultdict(list)
        for row, record in enumerate(sheet.rows):
            if record.cells[column].lower() not in HOLES | {"0"}:
                rows_with[folded(record.cells[column])].append(row)
        shared = [rows for rows in rows_with.values() if len(rows) > 1]
        if shared and all(len(rows) == 2 for rows in shared):
            sheet.used.add(column)
            _check_single_ids(sheet, column, [x[0] for x in rows_with.values() if len(x) == 1])
            return [(first, second) for first, second in shared]
        if shared and ("pair" in sheet.stated or _is_called_pair(sheet.header[column])):
            row = max(shared, key=len)[2]
            cell = sheet.rows[row].cells[column]
            raise InputError(f"{sheet.place(row, column)}: more than two rows have {cell!r}")
    return []


def _is_called_pair(heading: str) -> bool:
    return words_of(heading)[:1] in (["pair"], ["paired"])


def _check_single_ids(sheet: StopSheet, column: int, rows: list[int]) -> None:
    """A shipment may have one stop, but a pair cannot."""
    cells = [repr(sheet.rows[row].cells[column]) for row in rows]
    if rows and _is_called_pair(sheet.header[column]):
        raise InputError(f"{sheet.place(rows[0], column)}: no other row has the pair {cells[0]}")
    if rows:
        sheet.notes.append(f"no other row has {listed(cells)}, so those stops are in no pair")


def _directed(sheet: StopSheet, stated: list[Pair]) -> list[Pair]:
    """Puts each pair's pickup first, telling it by its kind, by a load above 0, or else by its
    place.
    """
    kinds = sides(sheet) if stated else {}
    found = dict[frozenset[int], Pair]()
    guessed = False
    loads = [at for at in sheet.columns_for("delivery") if sheet.mostly(at, is_number)][:1]

    def is_drop(row: int) -> bool:
        is_negative = any(sheet.rows[row].cells[at].startswith("-") for at in loads)
        return kinds.get(row) == "delivery" or (row not in kinds and is_negative)

    for first, second in stated:
        guessed |= is_drop(first) == is_drop(second)
        pair = (second, first) if is_drop(first) and not is_drop(second) else (first, second)
        found.setdefault(frozenset(pair), pair)
    if guessed:
        sheet.notes.append(
            "in a pair, the stop that is listed first or names the other was taken as the pickup; "
            "a column 'type' with pickup and delivery says otherwise"
        )
    return list(found.values())


def loads(
    sheet: StopSheet, paired: list[Pair], notes: list[str]
) -> tuple[dict[int, Amount], dict[int, Amount], list[Amount]]:
    """Returns the deliveries, the pickups, and what each pair carries."""
    deliveries = amounts(sheet, "delivery", notes)
    pickups = amounts(sheet, "pickup", notes)
    by_kind = {
        row: max(x := pickups.get(row) or deliveries.get(row, 0), -x)
        for pair in paired
        for row in pair
    }
    seconds = [second for _, second in paired]
    # Of a stop that feeds several, each takes its own amount.
    carried = [
        by_kind[b] if by_kind[b] and seconds.count(b) == 1 else by_kind[a] for a, b in paired
    ]
    deliveries, pickups = (
        {r: x for r, x in each.items() if r not in by_kind} for each in (deliveries, pickups)
    )
    kinds = sides(sheet)
    if any(amount < 0 for amount in deliveries.values()):
        notes.append("a load below 0 was taken as a pickup")
    for row in [
        r for r, x in deliveries.items() if x < 0 or (kinds.get(r) == "pickup" and r not in pickups)
    ]:
        pickups[row] = max(load := deliveries.pop(row), -load)
    return deliveries, pickups, carried
