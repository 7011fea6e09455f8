"""A schedule as text, in times of day where the user wrote those."""

from .._common.text import clock_time, number
from .._instance import Instance
from .._result import Result


def schedule_columns(result: Result, instance: Instance) -> dict[str, list[str]]:
    """With a cell for each stop and for the return. Lateness and load only where there are any."""

    def text(name: str, value: float | None) -> str:
        if value is None:
            return ""
        is_plain = instance.clock is None or name == "load"
        return number(value) if is_plain else clock_time(value * (instance.clock or 1))

    rows = list(result.schedule or ())
    names = ["arrival", "wait", "departure"]
    names += ["late"] * any(row.get("late") for row in rows)
    names += ["load"] * any(row.get("load") is not None for row in rows)
    if result.closed and result.n > 1:
        rows = [
            rows[0] | {"late": 0},
            *rows[1:],
            {"arrival": result.finish, "late": rows[0].get("late")},
        ]
    return {name: [text(name, row.get(name)) for row in rows] for name in names}
