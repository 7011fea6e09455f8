"""This module reads the windows and service times of a sheet, in the unit of the travel times.

Cells that carry a unit or are times of day speak for themselves, and a heading speaks for its
column. Plain numbers are in the travel times' unit, unless they are plainly times of day.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

from ...._common.amounts import DAY
from ...._common.errors import InputError
from ...._common.exact import exactly
from ...._common.notes import with_advice
from ...._common.text import number
from ...._problem.ruleset import Amount, Window
from ..headings import has_word
from ..headings.spellings import Role
from ..headings.stated import as_flags
from ..numbers import is_number
from ..sheets.sheet import StopSheet
from ..units import Unit, seconds_in, unit_in, unit_named, words_of
from .clocks import Time, day_numbers, is_blank, is_date, is_time, midnight_of, time_in, windows_of

_Key = tuple[int, int]
"""A key is a row, and which of its windows."""
_HHMM = re.compile(r"([01]?[0-9]|2[0-4])([0-5][0-9])")
_EVENING = 18 * 3600
_NOON = 12 * 3600


class _Cell(NamedTuple):
    row: int
    column: int
    text: str


class Timetable:
    """This reads a sheet's windows and service.

    `least_travel` is the least time that a tour can spend on its arcs.
    """

    def __init__(
        self, sheet: StopSheet, unit: str | None, start: int, least_travel: Callable[[], float]
    ) -> None:
        self._sheet = sheet
        self._unit = unit
        self._least_travel = least_travel
        self._start = (start, 0)
        self._windows = dict[_Key, Window]()
        self._written: dict[_Cell, Time | int | float] = {}
        self.clock: int | None = None
        """A unit has so many seconds, if there are times of day."""
        self.windows: dict[int, list[Window]] = {}
        self.service: dict[int, Amount] = {}
        self.due: dict[int, Amount] = {}
        self.midnight: datetime | None = None

    def read(self, has_times: bool) -> None:
        """Reads the columns.

        Service counts only beside windows, or beside travel times of their own.
        """
        self._find_due_dates()
        due = self._cells("due")
        opens, closes = self._sides()
        sides = [*opens.values(), *closes.values(), *due.values()]
        service = self._cells("service") if sides or has_times else {}
        if self._unit is None:
            self._take_unit(
                {cell.column for cell in (*sides, *service.values()) if is_number(cell.text)}
            )
        self._written = {cell: self._parse(cell) for cell in (*sides, *service.values())}
        self._find_clocks(sides, list(service.values()))
        self._count_days(sides)
        self._note_plain_numbers(sides)
        self.service = {cell.row: self._amount(cell) for cell in service.values()}
        self.due = {cell.row: self._due_time(cell) for cell in due.values()}
        self._note_latest_starts({cell.column for cell in closes.values()})
        for key in sorted({*opens, *closes}):
            first, last = (
                self._amount(times[key]) if key in times else None for times in (opens, closes)
            )
            self._windows[key] = first, last
        if clocks := [time for time in map(self._time, sides) if time and time.is_clock]:
            self.clock = seconds_in(self._unit)
            if not any(time.date for time in clocks):
                self._pass_midnight()
        for (row, _), window in self._windows.items():
            self.windows.setdefault(row, []).append(window)

    def convert_to_seconds(self) -> None:
        """Converts all times to seconds, for travel times that have their own unit, whatever the
        sheet's.
        """
        size = seconds_in(self._unit) or 1

        def scaled(time: Any) -> Any:
            is_open = time is None or abs(time) == math.inf
            return time if is_open else _simplest(Fraction(exactly(time) * size))

        self.service = {row: scaled(time) for row, time in self.service.items()}
        self.due = {row: scaled(time) for row, time in self.due.items()}
        for stop_windows in self.windows.values():
            stop_windows[:] = [(scaled(first), scaled(last)) for first, last in stop_windows]
        self._unit = "seconds"
        self.clock = self.clock and 1

    @property
    def unit(self) -> str | None:
        return self._unit

    def _find_due_dates(self) -> None:
        """Beside a processing time, a column that is called due holds the time to finish by."""
        sheet = self._sheet
        is_planned = any(
            has_word(sheet.header[at], "processing") for at in sheet.columns_for("service")
        )
        called = [at for at in sheet.columns_for("latest") if has_word(sheet.header[at], "due")]
        if is_planned and called and not sheet.stated.keys() & {"due", "latest"}:
            sheet.guess("due", called[0])
            told = f"{sheet.called(called[0])} was read as the time to finish by, not to start by"
            flags = as_flags(sheet.header, {"latest": called[0]})
            sheet.notes.append(f"{told}; {flags} reads it as the latest start")

    def _note_latest_starts(self, columns: set[int]) -> None:
        sheet = self._sheet
        for at in columns if any(self.service.values()) and "latest" not in sheet.stated else ():
            if has_word(sheet.header[at], "due"):
                told = f"{sheet.called(at)} was read as the latest start, not the time to finish by"
                sheet.notes.append(with_advice(told, as_flags(sheet.header, {"due": at})))

    def _due_time(self, cell: _Cell) -> Amount:
        """A date with no time lasts until its end."""
        if is_date(cell.text) and (time := self._time(cell)):
            self._written[cell] = time._replace(seconds=time.seconds + DAY)
        return self._amount(cell)

    def _cells(self, role: Role) -> dict[_Key, _Cell]:
        def fits(cell: str) -> bool:
            if role == "window":
                return windows_of(cell) is not None or bool(re.match(r"\W*\d+:\d\d ?[-–]", cell))
            return is_time(cell) and (role == "due" or not is_date(cell))

        columns = self._sheet.find_series(role, fits)
        if role in ("service", "due") and columns:
            self._sheet.refuse_infinities(columns[0])
        return {
            (row, number): _Cell(row, column, text)
            for number, column in enumerate(
                columns[: 1 if role in ("service", "departure", "due") else None]
            )
            for row, text in enumerate(self._sheet.cells(column))
            if not is_blank(text)
        }

    def _sides(self) -> tuple[dict[_Key, _Cell], dict[_Key, _Cell]]:
        opens = self._cells("earliest")
        closes = self._cells("latest")
        counts: Counter[int] = Counter()
        for (row, _), cell in self._cells("window").items() if not (opens and closes) else ():
            if (windows := windows_of(cell.text)) is None:
                raise self._fault(cell, "is not a window, such as 09:00-12:00, or a list of them")
            for sides in windows:
                key = (row, counts[row])
                counts[row] = counts[row] + 1
                for side, text in zip((opens, closes), sides, strict=True):
                    side.update({key: cell._replace(text=text)} if text and key not in side else {})
        if (opens or closes) and self._start not in opens:
            leaving = self._cells("departure")
            if leaving.keys() == {self._start}:
                opens |= leaving
            else:  # each stop's own departure is a result, and no rule
                self._sheet.used -= {cell.column for cell in leaving.values()}
        return opens, closes

    def _fault(self, cell: _Cell, fault: str) -> InputError:
        return InputError(f"{self._sheet.place(cell.row, cell.column)}: {cell.text[:40]!r} {fault}")

    def _time(self, cell: _Cell) -> Time | None:
        return time if isinstance(time := self._written[cell], Time) else None

    def _heading_unit(self, column: int) -> Unit | None:
        heading = self._sheet.header[column]
        if re.fullmatch(r"(?i)(tw|.*window)\W?_?(min|max)", heading) or "hh" in words_of(heading):
            return None
        if words_of(heading)[-1:] == ["hours"] and not is_number(self._sheet.rows[0].cells[column]):
            return None  # opening hours
        stated, travel = (unit_named(name or "") for name in (unit_in(heading), self._unit))
        in_lengths = travel and travel.dimension == "length"
        return (
            unit_named("min") if stated and stated.name == "metres" and not in_lengths else stated
        )

    def _take_unit(self, columns: set[int]) -> None:
        """Takes the unit of the travel times from the headings.

        Of several, minutes are the likeliest.
        """
        units = {unit.name: at for at in sorted(columns) if (unit := self._heading_unit(at))}
        if names := sorted(filter(seconds_in, units), key=lambda name: name != "minutes"):
            self._unit = names[0]
            self._sheet.notes.append(
                f"the travel times have no unit, and were taken as {self._unit} like the column "
                f"{self._sheet.header[units[names[0]]]!r}; --time-unit gives another"
            )

    def _parse(self, cell: _Cell) -> Time | int | float:
        if (time := time_in(cell.text)) is not None:
            return time
        if not is_number(cell.text):
            raise self._fault(cell, "is not a number or a time")
        amount = self._sheet.number(cell.row, cell.column, cell.text)
        heading_unit = self._heading_unit(cell.column)
        travel = unit_named(self._unit or "")
        if heading_unit is None or not abs(amount) < 1e300:
            return amount
        if heading_unit.dimension != "time":
            if travel is None or travel.dimension != heading_unit.dimension:
                raise self._fault(cell, f"is in {heading_unit.name}, which are no time")
            return float(exactly(amount) * Fraction(heading_unit.size) / Fraction(travel.size))
        return Time(Fraction(exactly(amount) * int(heading_unit.size)), False)

    def _find_clocks(self, sides: list[_Cell], service: list[_Cell]) -> None:
        """Finds times of day among the plain numbers, such as 0830, or 9 for nine o'clock."""
        plain = {cell: x for cell in sides if not isinstance(x := self._written[cell], Time) and x}
        if not plain:
            return
        among_clocks = any(time and time.is_clock for time in map(self._time, sides))
        headings = " ".join(self._sheet.header[column] for column in {c.column for c in plain})
        is_padded = "hh" in headings.lower() or any(re.match(r"0\d{3}$", c.text) for c in plain)
        like_hhmm = all(_HHMM.fullmatch(cell.text) for cell in plain)
        like_hours = all(0 < x <= 24 for x in plain.values())
        notes = self._sheet.notes
        size = seconds_in(self._unit)
        if like_hours and not among_clocks and size != 3600:
            if self._fit_a_day(sides, service):
                advice = "write 09:00 for a time of day"
                if size:
                    notes += [f"the windows were read in {self._unit}; {advice}"]
                return
            if size is None and self._unit is None:
                notes.append("the windows are too short for a tour; write 09:00 for a time of day")
                return
            notes.append("the windows' plain numbers were read as hours of the day")
        elif not (among_clocks or (like_hhmm and is_padded)):
            if like_hhmm and size and min(plain.values()) >= 400 and len({*plain.values()}) > 2:
                example = next(iter(plain)).text
                notes.append(
                    f"{example} was read as so many {self._unit}; if it is a time of day, "
                    f"write {example[:-2]}:{example[-2:]}, or put hhmm in its heading"
                )
            return
        for cell, x in plain.items():
            hhmm = _HHMM.fullmatch(cell.text) or re.fullmatch(r"(\d\d?)[.,]([0-5]\d)", cell.text)
            if hhmm and (is_padded or len(cell.text) > 3):
                seconds = Fraction(3600 * int(hhmm[1]) + 60 * int(hhmm[2]))
            elif 0 < x <= 24:
                seconds = Fraction(3600 * exactly(x))
            else:
                raise self._fault(cell, "is a plain number among times of day; write it as 08:30")
            self._written[cell] = Time(seconds, True)

    def _fit_a_day(self, sides: list[_Cell], service: list[_Cell]) -> bool:
        """Returns whether a tour might keep these windows, were they in the travel times' unit."""
        size = seconds_in(self._unit) or 1
        amounts = [
            [x.seconds / size if isinstance(x, Time) else x for x in map(self._written.get, cells)]
            for cells in (sides, service)
        ]
        share = len({cell.row for cell in sides}) / len(self._sheet.rows)
        needed = share * (self._least_travel() + sum(x or 0 for x in amounts[1]))
        return bool(needed <= max(x or 0 for x in amounts[0]))

    def _count_days(self, sides: list[_Cell]) -> None:
        """Counts the times from the first date's midnight, in the first time zone that is named."""
        dated = {cell: time for cell in sides if (time := self._time(cell)) and time.date}
        try:
            days, first = day_numbers({time.date or "" for time in dated.values()})
        except ValueError:
            raise self._fault(next(iter(dated)), "has no plain date; write 2025-03-11") from None
        zone = next((time.zone for time in dated.values() if time.zone is not None), None)
        self.midnight = None if first is None else midnight_of(first, zone)
        for cell, time in dated.items():
            shift = DAY * days[time.date or ""]
            shift += 0 if time.zone is None else (zone or 0) - time.zone
            self._written[cell] = time._replace(seconds=time.seconds + shift)

    def _note_plain_numbers(self, sides: list[_Cell]) -> None:
        plain = {c.column for c, x in self._written.items() if x and not isinstance(x, Time)}
        plain = {column for column in plain if self._heading_unit(column) is None}
        travel = unit_named(self._unit or "")
        options = self._sheet.options
        names = " and ".join(repr(self._sheet.header[column]) for column in sorted(plain))
        if not plain or travel is None or not (sides or options.roads):
            return
        if travel.dimension == "length":
            advice = "give --speed, such as 30km/h, if they are times"
        elif (options.speed or options.roads) and not options.time_unit:
            advice = "--time-unit gives another"
        elif travel.name != "minutes" and any(map(self._time, self._written)):
            advice = "if they are minutes, put (min) in the heading"
        else:
            return
        self._sheet.notes.append(f"the numbers in {names} were taken as {travel.name}; {advice}")

    def _amount(self, cell: _Cell) -> Amount:
        if not isinstance(time := self._written[cell], Time):
            return time
        if (size := seconds_in(self._unit)) is not None:
            return _simplest(time.seconds / size)
        if not time.seconds and not time.is_clock:
            return 0
        if self._unit is None:
            advice = "give --time-unit seconds, minutes or hours, or --speed for distances"
            raise self._fault(cell, f"needs the unit of the travel times; {advice}")
        raise self._fault(
            cell,
            f"is a time, but the costs are in {self._unit}; give --speed, such as 30km/h, or "
            "travel times with --roads, --times FILE or --times-field NAME, or use --ignore-rules",
        )

    def _pass_midnight(self) -> None:
        """Moves the times that lie past midnight to the next day.

        A window may close on the next day, and on a night shift it may open then too.
        """
        assert self.clock is not None
        day = DAY // self.clock
        windows = self._windows
        crossing = {
            key: (first, last + day)
            for key, (first, last) in windows.items()
            if first is not None and last is not None and last < first < day
        }
        windows |= crossing
        leaves, returns = windows.get(self._start, (None, None))
        leaves = leaves or 0
        moved = dict[_Key, Window]()
        if returns is None and leaves * self.clock >= _EVENING:
            returns = day + _NOON // self.clock
        for key, (first, last) in windows.items():
            opens_next_day = returns is not None and (first or last or 0) + day <= returns
            if opens_next_day and (last if last is not None else first or 0) < leaves:
                moved[key] = tuple(x if x is None else x + day for x in (first, last))  # type: ignore[assignment]
            elif key in crossing and key != self._start and 0 < leaves < crossing[key][1] - day:
                if returns is None or returns < crossing[key][0]:  # it opened the evening before
                    moved[key] = None, crossing[key][1] - day
        windows |= moved
        if count := len({*crossing, *moved}):
            told = f"{number(count)} of the windows were taken to lie over or past midnight"
            self._sheet.notes.append(told)


def _simplest(amount: Fraction) -> Amount:
    return int(amount) if amount.denominator == 1 else amount
