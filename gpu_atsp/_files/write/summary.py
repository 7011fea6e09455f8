"""This module words what the command prints of a result."""

from ..._common.amounts import amount
from ..._common.text import aligned, headed, printable
from ..._problem.instance import Instance
from ..._problem.result import Result, arrows, outcome_lines, quality, route_names
from .overview import what_was_read
from .schedules import readable_columns

_LONGEST_SHOWN = 100
_SYMBOLS: dict[str | None, str] = {"millimetres": "mm", "centimetres": "cm", "inches": "in"}


def summary(result: Result, instance: Instance, missing: float | None) -> str:
    def name_of(stop: int) -> str:
        labels = instance.labels
        return str(stop) if labels is None else printable(labels[stop]) or f"#{stop}"

    if result.cost_before is not None:
        return _of_drawing(result, instance)
    stops = route_names(result)
    lines = {"Read": what_was_read(instance, missing)}
    lines["Route"] = arrows(stops, _LONGEST_SHOWN, "--output")
    if result.walk is not None and len(result.walk) > len(stops):
        lines["Walk"] = arrows(list(map(name_of, result.walk)), _LONGEST_SHOWN, "--output")
    lines |= outcome_lines(result, result.skipped_names or list(map(name_of, result.skipped)))
    if result.schedule is None or len(stops) > _LONGEST_SHOWN + 1:
        return headed(lines)
    columns = {"stop": stops, **readable_columns(result, instance)}
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return f"{headed(lines)}\n{aligned(rows)}\n"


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
