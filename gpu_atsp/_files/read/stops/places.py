"""Lists of places and of strokes, whose costs are the straight lines or roads between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_count
from ...._common.text import counted
from ...._common.types import Array
from ...._problem.costs.points import Points
from ...._problem.instance import Instance, amended
from ...._problem.ruleset import Dormant, Rules
from ..options import ReadOptions
from ..sheets.coordinates import coordinates_of
from ..sheets.framing import read_sheet
from ..tables.records import Table
from ..units import unit_in
from .columns import RuleColumns
from .roles import with_roles
from .speed import at_speed

_NOT_ROADS = "the costs are straight lines over the earth, in metres, and not roads; see --roads"


def read_places(
    table: Table, options: ReadOptions, guessed: Mapping[str, int] | None = None
) -> Instance:
    sheet = read_sheet(table, options, guessed=guessed)
    check_count(len(sheet.rows))
    if (found := coordinates_of(sheet)) is None:
        raise InputError("its columns of coordinates cannot be told; name them with --column")
    points, geographic = found
    column = sheet.name_column()
    labels = None if column is None or not any(cells := sheet.cells(column)) else cells
    facts = [] if column is None else [f"names from column {column + 1}"]
    axes = {unit_in(sheet.header[at]) for at in sheet.axes.values()}
    unit = "metres" if geographic else axes.pop() if len(axes) == 1 else None
    exits = points[:, 2:4] if points.shape[1] == 4 else None
    source: Any = Points("great circle" if geographic else "straight", points[:, :2], exits)
    instance = Instance(source, labels, points[:, :2], geographic=geographic, unit=unit)
    if options.roads is not None and exits is None:
        from ...roads.costs import on_roads

        instance = on_roads(instance, options.roads, options.by_distance, options.report)
    if not options.ignore_rules:
        names = labels or [str(stop) for stop in range(len(points))]
        instance = RuleColumns(sheet, instance, names, range(len(points)), options).applied()
    if exits is not None:
        instance = as_strokes(instance, points, options)
    elif instance.roads is None:
        facts.append("great-circle distances" if geographic else "straight lines between x and y")
    notes = [_NOT_ROADS] if geographic and instance.roads is None else []
    instance, more = with_roles(instance, sheet)
    return at_speed(amended(instance, *facts, warnings=[*notes, *more]), options)


def as_strokes(instance: Instance, lines: Array, options: ReadOptions) -> Instance:
    """Makes an instance of strokes.

    An arc is the way with the pen up, from one's end to the next one's start.
    """
    count = len(lines)
    strokes = np.column_stack((lines, np.zeros(count)))
    if not options.reversible:
        return amended(instance, counted(count, "stroke"), strokes=strokes)
    options.heeded.add("reversible")
    check_count(2 * count)
    strokes = np.vstack((strokes, np.column_stack((lines[:, [2, 3, 0, 1]], np.ones(count)))))
    labels = instance.labels or [str(stroke) for stroke in range(count)]
    return amended(
        instance,
        f"{counted(count, 'stroke')}, either way",
        costs=Points("straight", strokes[:, :2], strokes[:, 2:4]),
        labels=[*labels, *(f"{label} reversed" for label in labels)],
        coordinates=strokes[:, :2],
        rules=_either_way(instance.rules or Rules(), count),
        dormant=instance.dormant and _dormant_either_way(instance.dormant, count),
        strokes=strokes,
    )


def _dormant_either_way(dormant: Dormant, count: int) -> Dormant:
    faults = {"prizes": "--reversible does not combine with prizes"} if dormant.rules.prizes else {}
    return dormant._replace(rules=_either_way(dormant.rules, count), faults=dormant.faults | faults)


def _either_way(rules: Rules, count: int) -> Rules:
    if rules.legs or rules.optional or rules.pairs:
        column = "next" if rules.legs else "penalty" if rules.optional else "of pairs"
        raise InputError(f"--reversible does not combine with the column {column}")

    def both(strokes: Any) -> list[int]:
        return [stroke + shift for stroke in strokes for shift in (0, count)]

    grouped = {stroke for group in rules.one_of for stroke in group}
    alone = ([stroke] for stroke in range(count) if stroke not in grouped)
    by_stop: dict[str, Any] = {
        name: {each: x for stroke, x in vars(rules)[name].items() for each in both([stroke])}
        for name in ("windows", "due", "service", "late", "deliveries", "pickups")
    }
    return Rules(
        zones=list(map(both, rules.zones)),
        one_of=list(map(both, [*rules.one_of, *alone])),
        before=[(a, b) for one, other in rules.before for a in both([one]) for b in both([other])],
        **by_stop,
    )
