"""This module words what the command prints of a result."""

from ..._common.text import aligned, headed, printable
from ..._problem.instance import Instance
from ..._problem.result import Result, arrows, outcome_lines, route_names
from .overview import what_was_read
from .schedules import readable_columns

_LONGEST_SHOWN = 100


def summary(result: Result, instance: Instance, missing: float | None) -> str:
    def name_of(stop: int) -> str:
        labels = instance.labels
        return str(stop) if labels is None else printable(labels[stop]) or f"#{stop}"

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
