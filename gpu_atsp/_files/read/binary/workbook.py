"""Reads an instance from a workbook. Each sheet with a table is a field."""

import datetime
from dataclasses import replace
from enum import IntEnum

import numpy as np

from ...._common.errors import InputError
from ...._common.text import listed
from ...._problem.costs.base import Matrix
from ...._problem.costs.graph import Graph
from ...._problem.instance import Instance, amended, source_of
from ..headings.stated import BY_VALUES
from ..numbers import UNCALCULATED
from ..options import ReadOptions
from ..review import titled
from ..stops.attaching import attached, has_stated_headings, states_rules
from ..tables.table import read_table
from .sheets import Sheet


class _Claim(IntEnum):
    """This says how plainly a sheet is the problem. Costs win over distances between places."""

    GUESSED_PLACES = 0
    GUESSED_LIST = 1
    PLACES = 2
    COSTS = 3


def _claim(instance: Instance | None) -> _Claim:
    if instance is None:
        return _Claim.COSTS
    guessed = {column.role for column in instance.roles if column.reason == BY_VALUES}
    if instance.coordinates is not None:
        return _Claim.GUESSED_PLACES if guessed & {"x", "lat"} else _Claim.PLACES
    if isinstance(arcs := source_of(instance), Graph) and guessed & {"from", "to"}:
        if len(np.setxor1d(arcs.tails, arcs.heads)) > 2:  # more than the ends of a path
            return _Claim.GUESSED_LIST
    return _Claim.COSTS


def read_workbook(sheets: dict[str, Sheet], sees_errors: bool, options: ReadOptions) -> Instance:
    if not sheets:
        raise InputError("the workbook is empty")
    wanted = [name for name in sheets if not sheets[name].hidden] or list(sheets)
    within = None
    if options.field is not None and len(wanted) == 1 and options.field not in sheets:
        within = options.field  # a column or a table of the only sheet
    elif options.field is not None:
        wanted = [options.choose_field(sheets)]
    headed = [name for name in wanted if has_stated_headings(sheets[name], options)]
    tables = {}
    errors = {}
    for name in wanted:
        columns = options.columns if name in headed or not headed else {}
        try:
            tables[name] = read_table(
                sheets[name].table(options.decimal), replace(options, field=within, columns=columns)
            )
        except InputError as error:
            errors[name] = InputError(f"sheet {name!r}: {error}")
    # A sheet of notes may be passed over, but not one that looks like a faulty matrix.
    rivals = [name for name in wanted if name in tables or _mostly_numbers(sheets[name].rows)]
    if len(rivals) > 1:
        rivals = [x for x in rivals if not (states_rules(sheets[x]) or x in headed)] or rivals
    claims = {name: _claim(tables.get(name)) for name in wanted}
    if rivals and max(map(claims.__getitem__, rivals)) < _Claim.PLACES:
        rivals = [
            name for name in wanted if claims[name] == _Claim.PLACES and name in tables
        ] or rivals
    if headed and not any(claims[name] == _Claim.COSTS for name in rivals):
        rivals = headed
    rivals = [name for name in rivals if claims[name] == max(map(claims.__getitem__, rivals))]
    chosen = replace(options, field=None).choose_field(rivals) if rivals else wanted[0]
    if chosen in errors:
        raise errors[chosen]
    instance = tables[chosen]
    notes = []
    is_matrix = isinstance(source_of(instance), Matrix)
    if not sees_errors and is_matrix and instance.costs.dtype.kind == "f":
        if np.isnan(instance.costs).sum() > np.isnan(instance.costs.diagonal()).sum():
            notes.append("in this kind of workbook, an error cell reads as empty, so as no arc")
    instance = titled(amended(instance, warnings=notes), chosen, f'sheet "{chosen}"')
    others = {name: sheet for name, sheet in sheets.items() if name != chosen}
    return _with_other_sheets(instance, others, options) if others else instance


def _with_other_sheets(
    instance: Instance, others: dict[str, Sheet], options: ReadOptions
) -> Instance:
    """Applies the sheet that states rules for the matrix's stops, and names the rest in
    a warning.
    """
    ruled = [name for name, sheet in others.items() if has_stated_headings(sheet, options)] or [
        name for name, sheet in others.items() if not sheet.hidden and states_rules(sheet)
    ]
    is_free = not (options.has_stops or options.ignore_rules or instance.rules)
    if len(ruled) == 1 and is_free and instance.coordinates is None:
        name = ruled[0]
        try:
            instance, notes = attached(instance, others[name].table(options.decimal), options)
        except InputError as error:
            advice = "give the stops with --stops, or leave them out with --ignore-rules"
            raise InputError(f"sheet {name!r}: {error}; {advice}") from None
        options.heeded.add("columns")
        notes = ["its stops and rules are used (see --ignore-rules)", *notes]
        instance = amended(instance, warnings=[f"sheet {name!r}: {note}" for note in notes])
        others = {other: sheet for other, sheet in others.items() if other != name}
    if not others or options.has_stops:
        return instance
    told = f"without sheet {listed(list(map(repr, others)), 40)}"
    advice = "; --stops takes a sheet of stops" if any(name in others for name in ruled) else ""
    return amended(instance, warnings=[f"it was read {told}{advice}"])


def _mostly_numbers(rows: list[list[object]]) -> bool:
    kinds = int | float | datetime.time | datetime.timedelta
    numbers = sum(isinstance(cell, kinds) or cell is UNCALCULATED for row in rows for cell in row)
    return 1 < len(rows) < 2 * len(rows[0]) and numbers > len(rows) * len(rows[0]) / 2
