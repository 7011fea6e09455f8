"""This module words what the command prints of a result."""

from ..._common.amounts import SECONDS, amount
from ..._common.text import aligned, counted, headed, listed, printable
from ..._problem.instance import Instance, time_unit_of
from ..._problem.result import Result, arrows, outcome_lines, quality, route_lines
from .itinerary import Line, itinerary
from .overview import what_was_read
from .schedules import readable_columns

_LONGEST_SHOWN = 100
# In seconds: a smaller move is not worth a mention.
_LEAST_FELT = 30
_SYMBOLS: dict[str | None, str] = {"millimetres": "mm", "centimetres": "cm", "inches": "in"}


def summary(result: Result, instance: Instance, missing: float | None) -> str:
    def name_of(stop: int) -> str:
        labels = instance.labels
        return str(stop) if labels is None else printable(labels[stop]) or f"#{stop}"

    if result.cost_before is not None:
        return _of_drawing(result, instance)
    returns = len(result.routes or [result.tour]) if result.closed else 0
    lines = {"Read": what_was_read(instance, missing)}
    lines |= route_lines(result, _LONGEST_SHOWN, "--output")
    if result.walk is not None and len(result.walk) > len(result.tour) + returns:
        lines["Walk"] = arrows(list(map(name_of, result.walk)), _LONGEST_SHOWN, "--output")
    lines |= outcome_lines(result, result.skipped_names or list(map(name_of, result.skipped)))
    lines |= change_lines(result, instance)
    if result.schedule is None or result.n > _LONGEST_SHOWN + (0 if result.closed else 1):
        return headed(lines)
    table = [line for line in itinerary(result, instance) if line.route]
    columns = {"stop": [_shown_name(line) for line in table]}
    if len(result.routes or ()) > 1:
        columns["route"] = [str(line.route) for line in table]
    columns |= readable_columns([line.times for line in table], instance)
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return f"{headed(lines)}\n{aligned(rows)}\n"


def _shown_name(line: Line) -> str:
    if line.kind == "break":
        return "(break)"
    name = printable(line.name) or f"#{line.stop}"
    return f"{name} (reload)" if line.kind == "reload" else name


def change_lines(result: Result, instance: Instance) -> dict[str, str]:
    """Returns what a new plan changes, with the largest moves first."""
    if (changes := result.changes) is None:
        return {}
    unit = time_unit_of(instance)
    moves = []
    for move in sorted(changes["moved"], key=lambda move: -abs(move["by"])):
        sign = "+" if move["by"] > 0 else "-"
        is_felt = abs(move["by"]) * SECONDS.get(unit or "", _LEAST_FELT) >= _LEAST_FELT or not unit
        parts = [f"{sign}{amount(abs(move['by']), unit)}"] if move["by"] and is_felt else []
        if move["route"] != move["planned_route"]:
            parts.append(f"to route {move['route'] + 1}")
        moves += [f"{move['name']} ({', '.join(parts)})"] if parts else []
    names = {"Added": changes["added"], "Dropped": changes["dropped"], "Moved": moves or ["none"]}
    lines = {"Done": counted(len(changes["done"]), "stop")}
    lines |= {title: printable(listed(each, 20)) for title, each in names.items() if each}
    if (price := changes["cost_of_keeping"]) is not None:
        costs = f"{amount(price, result.unit)} more than a free plan" if price > 0 else "nothing"
        if lost := changes["prize_of_keeping"]:
            costs = f"{amount(lost)} of the prize that a free plan earns"
        lines["Keeping"] = f"the promises cost {costs}"
    return lines


def _of_drawing(result: Result, instance: Instance) -> str:
    """The travel stays in the drawing's unit."""
    assert instance.drawing is not None
    assert result.cost_before is not None
    unit = _SYMBOLS.get(result.unit, result.unit or "")
    before, after = (
        f"{amount(float(f'{x:.6g}'))} {unit}".rstrip() for x in (result.cost_before, result.cost)
    )
    saved = (
        f", {1 - result.cost / result.cost_before:.0%} less"
        if result.cost < result.cost_before
        else ""
    )
    what = "between holes" if instance.drawing.are_holes else "with the pen up"
    return headed(
        {
            "Read": printable(", ".join(instance.how_read)),
            "Time": outcome_lines(result, [])["Time"],
            "Travel": f"{before} before and {after} after, {what}{saved}",
            "Quality": quality(result),
        }
    )
