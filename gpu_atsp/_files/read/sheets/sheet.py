"""This module holds a table with a row a stop, and finds the column that has each role."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from ...._common.errors import InputError
from ...._common.text import listed
from ..headings import (
    AXES,
    are_coordinates,
    axis_named,
    coordinate_columns,
    has_word,
    may_hold,
    meanings,
    names_a_serial,
    unnumbered,
)
from ..headings.spellings import RULE_ROLES, Role
from ..numbers import HOLES, INFINITIES, Notation, detect_decimal, is_number
from ..options import ReadOptions
from ..places.positions import (
    axes_of_pairs,
    order_note,
)
from ..tables.records import Record, Table
from ..tables.tidying import GLANCE
from ..units import words_of

PAIRS_SEEN = 2000


@dataclass
class StopSheet:
    table: Table
    header: list[str]
    rows: list[Record]
    """Each row is as long as the header."""
    options: ReadOptions
    notes: list[str]
    stated: dict[str, list[int]] = field(default_factory=dict)
    """These are the columns whose roles do not come from their headings."""
    guessed: Collection[int] = ()
    """Of those, these have theirs from their values, and the others from the user."""
    used: set[int] = field(default_factory=set)
    _notations: dict[int, Notation] = field(default_factory=dict)

    def place(self, row: int, column: int) -> str:
        record = self.rows[row]
        return self.table.place(record.line, (record.origins or {}).get(column, column))

    def cells(self, column: int) -> list[str]:
        self.used.add(column)
        return [row.cells[column] for row in self.rows]

    @property
    def free_headings(self) -> list[str]:
        """Returns the headings, without those of the columns that have been given a role."""
        given = {column for columns in self.stated.values() for column in columns}
        return ["" if at in given else name for at, name in enumerate(self.header)]

    @cached_property
    def axes(self) -> dict[str, int]:
        """Returns the column of each coordinate."""
        stated = {role: at for role in AXES for at in self.stated.get(role, ())}
        for at in self.stated.get("position", ()):
            cells = [row.cells[at] for row in self.rows[:PAIRS_SEEN] if row.cells[at]]
            if (order := axes_of_pairs(cells)) is None:
                raise InputError(f"--column position: {self.called(at)} holds no pairs of numbers")
            self.notes.append(order_note(self.header[at], order))
            stated[order] = at
        free = [name if axis_named(name) not in self.stated else "" for name in self.free_headings]
        if not stated:
            return coordinate_columns(free)
        # A heading may still name the other axis.
        others = ({axis_named(name) or "": at} for at, name in enumerate(free))
        for axes in (stated, *(other | stated for other in others)):
            if are_coordinates(axes):
                return {axis: axes[axis] for axis in sorted(axes, key=AXES.index)}
        raise InputError(
            f"--column gives {' and '.join(stated)}, but a place needs lat and lon, or x and y"
        )

    def guess(self, role: Role, column: int) -> None:
        self.stated[role] = [column]
        self.guessed = [*self.guessed, column]

    def called(self, column: int) -> str:
        return repr(self.header[column]) if self.header[column] else f"column {column + 1}"

    def columns_for(self, role: str) -> list[int]:
        """Returns the columns whose headings allow a role, the likeliest first."""
        if role in self.stated:
            return self.stated[role]
        headings = enumerate(map(meanings, self.free_headings))
        ranked = [
            (meaning.rank, at) for at, each in headings for meaning in each if meaning.role == role
        ]
        return list(dict.fromkeys(column for _, column in sorted(ranked)))

    def find(self, role: Role, fits: Callable[[str], bool] | None = None) -> int | None:
        """Returns the column that has a role, if one has.

        Under any heading but the manual's own, most of a column's cells must fit.
        """
        for column in self.columns_for(role):
            if fits is None or role in self.stated:
                return column
            if words_of(self.header[column])[0] == role != "departure":
                return column
            if self.mostly(column, fits):
                return column
        return None

    def find_series(self, role: Role, fits: Callable[[str], bool]) -> list[int]:
        """Returns a role's column, and those whose headings differ from its own only by
        a number.
        """
        if role in self.stated:
            return self.stated[role]
        stems = list(map(unnumbered, self.free_headings))
        first = self.find(role, fits)
        if first is None:
            numbered = (at for at, stem in enumerate(stems) if stems.count(stem) > 1)
            fitting = (at for at in numbered if may_hold(stems[at], role) and self.mostly(at, fits))
            first = next(fitting, None)
        return [at for at, stem in enumerate(stems) if first is not None and stem == stems[first]]

    def mostly(self, column: int, fits: Callable[[str], bool]) -> bool:
        cells = (row.cells[column] for row in self.rows)
        filled = list(islice((cell for cell in cells if cell.lower() not in HOLES), GLANCE))
        return 2 * sum(map(fits, filled)) > len(filled)

    def name_column(self) -> int | None:
        """Returns the column called "name" or the like, or else the first with words in it, or else
        one of ids.
        """
        if (exact := self.find("name")) is not None or "name" in self.stated:
            return exact
        given = (each for role, each in self.stated.items() if role != "id")
        taken = set(self.axes.values()).union(*given)
        free = [
            i
            for i, name in enumerate(self.header)
            if i not in taken and not may_hold(name, "at", "depot", *RULE_ROLES)
        ]
        named = [i for i in free if "name" in words_of(self.header[i])]
        worded = [i for i in free if not any(is_number(row.cells[i]) for row in self.rows[:GLANCE])]
        worded = [
            i
            for i in worded
            if 2 * len({row.cells[i] for row in self.rows} - {""}) > len(self.rows)
        ]
        ids = [i for i in free if names_a_serial(self.header[i]) or may_hold(self.header[i], "id")]
        ids += [i for i in free if "at" in self.stated and has_word(self.header[i], "order")]
        return next(iter(named or worded or self.stated.get("id", ids)), None)

    def number(self, row: int, column: int, cell: str) -> int | float:
        """Returns the number in a cell, or in a part of one, and NaN if it is empty."""
        if column not in self._notations:
            cells = ((record.line, record.cells[column]) for record in self.rows)
            decimal = self.options.decimal or detect_decimal(cells, self.table.delimiter == ";")
            self._notations[column] = Notation(decimal)
        if (number := self._notations[column].parse(cell)) is None:
            raise InputError(f"{self.place(row, column)}: {cell[:40]!r} is not a number")
        return number

    def refuse_infinities(self, column: int) -> None:
        """Refuses an infinity in a column where it cannot mean "no limit", as it does for a
        deadline.
        """
        for row, cell in enumerate(self.cells(column)):
            if cell.lower() in INFINITIES:
                raise InputError(f"{self.place(row, column)}: {cell!r} is not a finite amount")

    def quoted(self, record: Record) -> str:
        return f"{self.table.row_word} {record.line} ({next(filter(None, record.cells))[:40]!r})"

    def pass_over(self, records: list[Record], why: str) -> None:
        if filled := [self.quoted(record) for record in records if any(record.cells)]:
            self.notes.append(f"passed over, as {why}: {listed(filled)}")
