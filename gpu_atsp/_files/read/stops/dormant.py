"""This module reads the columns of a sheet that count only when a limit or an objective asks.

A fault in these columns matters only to those who ask for them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from ...._common.errors import InputError
from ...._common.notes import Topic, note
from ...._common.text import listed
from ...._problem.ruleset import MOST_KINDS, Amount, Dormant, Job, Rules
from ..headings import has_word
from ..numbers import is_number
from ..sheets.sheet import StopSheet
from ..units import words_of
from . import duties

_SIDES = ("delivery", "pickup")


class DormantColumns:
    """`service` reads each row's service, and adds its warnings to a list."""

    def __init__(
        self,
        sheet: StopSheet,
        stops: Sequence[int | Job],
        pairs: list[duties.Pair],
        service: Callable[[list[str]], dict[int, Amount]],
        lacks_late_prices: bool,
    ) -> None:
        self._sheet = sheet
        self._stops = stops
        self._pairs = pairs
        self._service = service
        self._kinds = self._kinds_of_load()
        headings = enumerate(sheet.free_headings if lacks_late_prices else ())
        weights = (at for at, name in headings if has_word(name, "weight") and at not in sheet.used)
        self._weights = {at for at in weights if sheet.mostly(at, is_number)}
        self._rules: dict[str, Any] = {}
        self._several: dict[str, Any] = {}

    def read(self, depot: int | Job | None) -> Dormant | None:
        sheet = self._sheet
        notes = dict[str, list[str]]()
        faults = dict[str, str]()
        readers: dict[Topic, tuple[Callable[[list[str]], None], str]] = {
            "service": (self._read_service, "--max-duration or --objective"),
            "prizes": (self._read_prizes, "--limit or --max-duration"),
            "deliveries": (self._read_loads, "--capacity"),
            "kinds": (self._read_kinds, "a --capacity for each kind, such as 900,12"),
            "late": (self._read_weights, "--objective lateness"),
        }
        for topic, (read, flags) in readers.items():
            used = set(sheet.used)
            try:
                read(notes.setdefault(topic, []))
            except InputError as error:
                faults[topic] = str(error)
            if columns := sheet.used - used:
                if topic == "deliveries" and columns == self._weights:
                    topic, flags = "weights", f"{flags} or --objective lateness"
                names = listed([repr(sheet.header[at]) for at in sorted(columns)])
                told = f"these columns are not used: {names}; they count with {flags}"
                sheet.notes.append(note(topic, told))
        loads = (sheet.header[at] for side in _SIDES for at in sheet.columns_for(side))
        unit = _load_unit(next(loads, ""))
        found = Dormant(Rules(**self._rules), depot, notes, faults, unit, **self._several)
        return found if found.rules or faults or depot is not None else None

    def _by_stop(self, amounts: dict[int, Amount]) -> dict[int | Job, Amount]:
        return {self._stops[row]: amount for row, amount in amounts.items()}

    def _read_service(self, told: list[str]) -> None:
        if self._sheet.used.isdisjoint(self._sheet.columns_for("service")):
            self._rules["service"] = Rules(service=self._by_stop(self._service(told))).service

    def _read_prizes(self, told: list[str]) -> None:
        self._rules["prizes"] = self._by_stop(duties.amounts(self._sheet, "prize", told))

    def _read_weights(self, told: list[str]) -> None:
        for column in sorted(self._weights)[:1]:
            alone = replace(self._sheet, stated={"lateness": [column]}, used=set())
            self._sheet.used.add(column)
            self._rules["late"] = self._by_stop(duties.amounts(alone, "lateness", told))
            told.append(f"{alone.called(column)} was taken as the price of a unit of lateness")

    def _read_loads(self, told: list[str]) -> None:
        deliveries, pickups, carried = duties.loads(self._sheet, self._pairs, told)
        self._rules["deliveries"] = self._by_stop(deliveries)
        self._rules["pickups"] = self._by_stop(pickups)
        self._rules["pairs"] = self._paired(carried)

    def _paired(self, loads: Sequence[Any]) -> list[tuple[Any, ...]]:
        paired = zip(self._pairs, loads, strict=True)
        return [(self._stops[a], self._stops[b], load) for (a, b), load in paired if load]

    def _kinds_of_load(self) -> list[dict[str, list[int]]]:
        """Returns the columns of each kind. Their order is the user's, or else the sheet's."""
        sheet = self._sheet
        columns = {}
        for side in _SIDES:
            free = [at for at in sheet.columns_for(side) if at not in sheet.used]
            numeric = sorted(at for at in free if sheet.mostly(at, is_number))
            columns[side] = free if side in sheet.stated else numeric
        count = max(map(len, columns.values()))
        return [{side: columns[side][at : at + 1] for side in _SIDES} for at in range(count)]

    def _read_kinds(self, told: list[str]) -> None:
        sheet = self._sheet
        if not 1 < len(self._kinds) <= MOST_KINDS:
            return
        sheet.used.update(at for kind in self._kinds for at in chain(*kind.values()))
        sheets = [replace(sheet, stated=sheet.stated | kind, used=set()) for kind in self._kinds]
        deliveries, pickups, carried = zip(
            *(duties.loads(each, self._pairs, told) for each in sheets), strict=True
        )

        def side_by_side(kinds: Sequence[dict[int, Amount]]) -> dict[int | Job, list[Amount]]:
            return {self._stops[row]: [x.get(row, 0) for x in kinds] for row in chain(*kinds)}

        self._several["several_loads"] = Rules(
            deliveries=side_by_side(deliveries),
            pickups=side_by_side(pickups),
            pairs=self._paired(list(zip(*carried, strict=True))),
        )
        headings = [[sheet.header[at] for at in chain(*kind.values())] for kind in self._kinds]
        self._several["load_units"] = tuple(_load_unit(each[0]) for each in headings)
        kinds = [" with ".join(map(repr, each)) for each in headings]
        told.append(f"the kinds of load are, in this order, {listed(kinds)}")


def _load_unit(heading: str) -> str:
    return "".join(words_of(heading)[-1:]).removesuffix("s")
