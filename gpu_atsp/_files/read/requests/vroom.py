"""This module reads a request to VROOM.

As there, a plan has the most priority, then the most jobs, and then the least cost.
"""

import math
from typing import Any

from ...._common.errors import InputError
from ..tsplib.fleets import refusal
from .request import Call, Keys, Load, Request, Task, Window

_LIMITS = {"maxtasks": "tasks", "maxtraveltime": "seconds", "maxdistance": "metres"}
_PLACES = ("start", "end", "start_index", "end_index")


def vroom_request(request: dict[str, Any], keys: Keys, has_matrix: bool, checks: bool) -> Request:
    """`checks` is False where the rules are to be ignored, so that none need be refused."""
    vehicles = keys.take(request, "vehicles")
    jobs = keys.take(request, "jobs") or []
    pairs = keys.take(request, "shipments") or []
    if checks:
        _refuse_what_cannot_be_kept(vehicles, [*jobs, *pairs])
    keys.take(vehicle := vehicles[0], "id", "description")
    most = {unit: x for key, unit in _LIMITS.items() if (x := keys.take(vehicle, key)) is not None}

    def place(holder: dict[str, Any], name: str) -> Any:
        coordinates = keys.take(holder, name)
        index = keys.take(holder, f"{name}index")
        if has_matrix and index is None and (coordinates is not None or name == "location"):
            raise InputError(f"beside a matrix, each {name} needs its {name}_index")
        return index if has_matrix else coordinates

    def load(holder: dict[str, Any], *names: str) -> Load:
        return dict(enumerate(keys.take(holder, *names) or ()))

    def task(job: dict[str, Any], delivery: Load, pickup: Load, priority: int | None) -> Task:
        name = keys.take(job, "description", "id")
        service = _seconds(keys.take(job, "service") or None)
        stated = keys.take(job, "timewindows") or [(None, None)]
        windows: list[Window] = [(_seconds(opens), _seconds(closes)) for opens, closes in stated]
        # One unit of priority outweighs all the jobs.
        prize = (priority or 0) * (len(jobs) + 2 * len(pairs) + 1) + 1
        return [Call(name, place(job, "location"), windows, service, delivery, pickup, prize)]

    shipments = [
        [
            task(
                job,
                load(job, "delivery", "amount"),
                load(job, "pickup"),
                keys.take(job, "priority"),
            )
        ]
        for job in jobs
    ]
    for pair in pairs:
        sides = (keys.take(pair, side) for side in ("pickup", "delivery"))
        priority = keys.take(pair, "priority")
        shipments.append([task(side, {}, load(pair, "amount"), priority) for side in sides])
    opens, closes = map(_seconds, keys.take(vehicle, "timewindow") or (None, None))
    start, end = place(vehicle, "start"), place(vehicle, "end")
    if end is None and closes is not None:  # the shift ends with whichever job is last
        shipments = [[_done_by(closes, each) for each in tasks] for tasks in shipments]
    return Request(
        len(vehicles),
        None if start is None else Call("start", start, [(opens, None)]),
        None if end is None else Call("end", end, [(None, closes)]),
        shipments,
        load(vehicle, "capacity"),
        breaks=[_break(each, keys) for each in keys.take(vehicle, "breaks") or () if checks],
        most=most,
    )


def _seconds(value: Any) -> str | None:
    return f"{value} s" if value else None if value is None else "0"


def _refuse_what_cannot_be_kept(vehicles: list[dict[str, Any]], jobs: list[dict[str, Any]]) -> None:
    if any(job.get("skills") for job in jobs):
        raise refusal("skills")
    first, *others = map(_unnamed, vehicles)
    for other in others:
        differing = sorted(key for key in first | other if first.get(key) != other.get(key))
        if set(differing).intersection(_PLACES):
            raise refusal("several depots")
        if differing:
            raise refusal(f"a mixed fleet, whose vehicles differ in {', '.join(differing)}")


def _unnamed(holder: dict[str, Any]) -> dict[str, Any]:
    kept = {key: x for key, x in holder.items() if key not in ("id", "description", "skills")}
    return kept | {"breaks": list(map(_unnamed, holder.get("breaks") or ()))}


def _break(stated: dict[str, Any], keys: Keys) -> tuple[float, float, float]:
    keys.take(stated, "id", "description")
    if len(windows := keys.take(stated, "timewindows") or []) != 1 or "max_load" in stated:
        raise InputError("a break must have one time window, and no max_load")
    ((earliest, latest),) = windows
    return earliest, latest, keys.take(stated, "service") or 0


def _done_by(closes: str, task: Task) -> Task:
    def seconds(cell: object, absent: float = 0) -> float:
        return absent if cell is None else float(str(cell).removesuffix(" s"))

    def cut(call: Call) -> list[Window]:
        last = seconds(closes) - seconds(call.service)
        open_ones = [each for each in call.windows if seconds(each[0]) <= last] or call.windows[:1]
        return [(a, f"{min(seconds(b, math.inf), last):.0f} s") for a, b in open_ones]

    return [call._replace(windows=cut(call)) for call in task]
