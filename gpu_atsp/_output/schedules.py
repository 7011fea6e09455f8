"""A schedule as text, in times of day where the user wrote those."""

from .._common.text import clock_time, number
from .._instance import Instance
from .._result import Result


def schedule_cells(result: Result, instance: Instance) -> list[list[str]]:
    """Arrival, wait and departure, for each stop and for the return."""

    def text(time: float | None) -> str:
        if time is None:
            return ""
        return number(time) if instance.clock is None else clock_time(time * instance.clock)

    rows = [[row["arrival"], row["wait"], row["departure"]] for row in result.schedule or ()]
    if result.closed and result.n > 1:
        rows.append([result.finish, None, None])
    return [list(map(text, row)) for row in rows]
