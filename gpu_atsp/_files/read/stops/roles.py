"""This module says which role each column of a sheet got, and guesses at those that got none."""

from ...._common.notes import with_advice
from ...._common.text import folded, listed
from ...._common.types import Array
from ...._problem.instance import Column, Instance, Sheet, amended
from ..headings import guessed_role, has_word, meanings
from ..headings.stated import BY_HEADING, BY_USER, BY_VALUES, as_flags
from ..numbers import HOLES, is_number
from ..sheets.sheet import StopSheet
from ..tables.tidying import GLANCE
from .clocks import is_date, time_in, windows_of
from .speed import time_unit

_AMOUNTS = ("service", "prize", "delivery", "pickup", "penalty")
_NEEDS = {
    "prize": "--limit or --max-duration",
    "delivery": "--capacity",
    "pickup": "--capacity",
    "done": "--from-plan",
}


def with_roles(
    instance: Instance, sheet: StopSheet, rows: Array | None = None
) -> tuple[Instance, list[str]]:
    """Returns the instance with its columns and their roles, and all the warnings about the sheet.

    `rows` has each stop's row, if they are in another order.
    """
    shown = [
        at for at, name in enumerate(sheet.header) if name or any(x.cells[at] for x in sheet.rows)
    ]
    names = sheet.name_column()
    notes = list(sheet.notes)
    done = sheet.find("done")
    if done is not None:
        sheet.used.add(done)
    if axes := [
        f"{sheet.called(x)} as {axis}" for axis, x in sheet.axes.items() if x in sheet.guessed
    ]:
        both = " and ".join(axes)
        notes.append(f"it was read as places, with {both}; --column gives other roles")
    if unused := [at for at in shown if at not in sheet.used and at not in sheet.guessed]:
        told = f"these columns are not used: {listed(list(map(sheet.called, unused)), 40)}"
        notes.append(with_advice(told, _advice(instance, sheet, unused, names)))
    roles = [_column(sheet, at, names) for at in shown]
    packed = [Sheet.pack(row.cells[at] for row in sheet.rows) for at in shown]
    headings = [column.heading for column in roles]
    kept = Sheet(headings, packed, rows, shown.index(done) if done in shown else None)
    return amended(instance, roles=roles, sheet=kept), notes


def _column(sheet: StopSheet, at: int, names: int | None) -> Column:
    heading = sheet.header[at] or f"column {at + 1}"
    stated = [role for role, columns in sheet.stated.items() if at in columns]
    by_heading: list[str] = [meaning.role for meaning in meanings(sheet.header[at])]
    roles = [axis for axis, column in sheet.axes.items() if column == at]
    roles += ["name"] if at == names else []
    roles += stated or [role for role in by_heading if at in sheet.columns_for(role)]
    if at not in sheet.used:
        return Column(heading, "", _why_unused(sheet, stated or by_heading))
    role = roles[0] if roles else guessed_role(heading) or ""
    is_guessed = at in sheet.guessed or (
        at == names and not {"name", "id"} & {*by_heading, *stated}
    )
    reason = BY_VALUES if is_guessed else BY_USER if stated else BY_HEADING
    return Column(
        heading, role, reason + (f"; it counts with {_NEEDS[role]}" if role in _NEEDS else "")
    )


def _why_unused(sheet: StopSheet, roles: list[str]) -> str:
    if not roles:
        return "its heading names no role"
    if sheet.stated.get(roles[0]) == []:
        return f"--column sets {roles[0]} to none"
    if sheet.options.ignore_rules:
        return "--ignore-rules leaves it out"
    if sheet.used.intersection(sheet.columns_for(roles[0])):
        return f"another column is the {roles[0]}"
    return f"it could be the {roles[0]}, but its cells do not fit that, or nothing needs one"


def _advice(instance: Instance, sheet: StopSheet, unused: list[int], names: int | None) -> str:
    """Returns the options that would give some unused columns the roles that they seem to have."""
    if sheet.options.ignore_rules:
        return ""
    stops = set() if names is None else {folded(row.cells[names]) for row in sheet.rows}
    guesses: dict[str, int] = {}
    clocks = []
    for at in unused:
        filled = (row.cells[at] for row in sheet.rows[: GLANCE**2])
        cells = [cell for cell in filled if cell.lower() not in HOLES][:GLANCE]
        if not cells or meanings(sheet.header[at]):
            continue
        role = guessed_role(sheet.header[at])
        if all(":" in cell and time_in(cell) and not is_date(cell) for cell in cells):
            clocks.append(at)
        elif all(":" in cell and windows_of(cell) for cell in cells):
            guesses.setdefault("window", at)
        elif all(map(is_number, cells)):
            if role in _AMOUNTS and not has_word(sheet.header[at], "travel"):
                guesses.setdefault(role, at)
        elif stops.issuperset(map(folded, cells)) and 2 * len(cells) <= len(sheet.rows):
            guesses.setdefault(role if role in ("next", "deliver_to") else "after", at)
    if len(clocks) == 1:
        is_early = guessed_role(sheet.header[clocks[0]]) == "earliest"
        guesses["earliest" if is_early else "latest"] = clocks[0]
    else:
        guesses |= dict(zip(("earliest", "latest"), clocks, strict=False))
    free = {
        role: at
        for role, at in guesses.items()
        if role not in sheet.stated and sheet.used.isdisjoint(sheet.columns_for(role))
    }
    flags = as_flags(sheet.header, free)
    unit = time_unit(instance, sheet.options)
    if free.keys() & {"earliest", "latest", "window"} and unit not in (
        "seconds",
        "minutes",
        "hours",
    ):
        flags += " --speed 30km/h" if unit else " --time-unit minutes"
    return flags
