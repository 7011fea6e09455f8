"""Requests to VROOM and to Google's route optimisation, as one vehicle's sheet of stops."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import chain, product
from typing import Any, NamedTuple

from ...._common.errors import InputError
from ...._common.notes import fleet_note
from ...._common.text import listed
from ...._problem.instance import Instance, amended
from ...._problem.ruleset import Rules, joined
from ..options import ReadOptions
from ..stops.places import read_places
from ..tables.records import table_of

_GOOGLES_SIDES = {"pickup": "pickups", "delivery": "deliveries"}

Window = tuple[object, object]
Load = dict[object, float]
"""A load has an amount for each kind, such as weight."""


class _Call(NamedTuple):
    """A call is one way to do a task: at a place, in one of some windows."""

    name: object
    place: list[float]
    windows: list[Window]
    service: object = None
    delivery: Load | None = None
    pickup: Load | None = None


Task = list[_Call]
"""A task is a list of calls, of which one is made."""


class _Keys:
    """It hands out a document's values, and knows which were never asked for."""

    def __init__(self) -> None:
        self._seen: dict[str, None] = {}
        self._taken: set[str] = set()

    def take(self, holder: dict[str, Any], *names: str) -> Any:
        """Returns the value of the first of these keys that the holder has.

        Google's come in camelCase or snake_case.
        """
        self._seen |= dict.fromkeys(holder)
        wanted = {name.lower(): rank for rank, name in enumerate(names)}
        keys = [key for key in holder if key.replace("_", "").lower() in wanted]
        self._taken.update(keys)
        keys.sort(key=lambda key: wanted[key.replace("_", "").lower()])
        return holder[keys[0]] if keys else None

    def unused(self) -> list[str]:
        return [key for key in self._seen if key not in self._taken]


class _Request(NamedTuple):
    vehicles: int
    start: _Call | None
    end: _Call | None
    shipments: list[list[Task]]
    """Each shipment has one task, or two, between which the first one's pickup is carried."""
    capacity: Load


def is_request(document: Any) -> bool:
    if not isinstance(document, dict) or "matrices" in document or "matrix" in document:
        return False
    model = document.get("model", document)
    if not isinstance(model, dict) or not isinstance(model.get("vehicles"), list):
        return False
    tasks = model.get("jobs") or model.get("shipments")
    first = tasks[0] if isinstance(tasks, list) and isinstance(tasks[0], dict) else {}
    has_matrix = any("matri" in key.lower() for key in model)
    is_vroom = isinstance(first.get("location"), list) or isinstance(first.get("pickup"), dict)
    return not has_matrix and (is_vroom or "deliveries" in first or "pickups" in first)


def read_request(document: dict[str, Any], options: ReadOptions) -> Instance:
    keys = _Keys()
    try:
        model = keys.take(document, "model") or document
        first = (model.get("jobs") or model["shipments"])[0]
        is_google = "deliveries" in first or "pickups" in first
        request = (_google if is_google else _vroom)(model, keys)
        start = request.start
        end = request.end
        is_closed = start is not None and end is not None and start.place == end.place
        calls, rules, notes = _flattened(request, is_closed)
        most = max(len(call.windows) for call in calls)
        rows = [
            [
                call.name,
                call.place[0],
                call.place[1],
                call.service,
                *chain(*call.windows),
                *[None] * 2 * most,
            ]
            for call in calls
        ]
    except (AttributeError, TypeError, LookupError, ValueError) as error:
        raise InputError(f"the request is not laid out as expected ({error!r})") from None
    if start is None and not options.ignore_rules and any(any(row[4:]) for row in rows):
        raise InputError("windows need a vehicle with a start; give it one, or use --ignore-rules")
    header = ["name", "lon", "lat", "service", *["earliest", "latest"] * most]
    filled = [at for at in range(len(header)) if any(row[at] is not None for row in rows)]
    # The sides of later windows are told by their places.
    filled = [at for at in range(len(header)) if at in filled or (at > 3 and most > 1)]
    table = table_of(([row[at] for at in filled] for row in rows), [header[at] for at in filled])
    sheet_options = replace(options, decimal=".", time_unit=options.time_unit or "seconds")
    if request.vehicles > 1:
        notes += [fleet_note(request.vehicles)]
    if keys.unused():
        notes += [f"these keys are not used: {listed(keys.unused(), 40)}"]
    ends = 0 if start else None, len(rows) - 1 if end else None
    instance = read_places(table, sheet_options)
    return amended(
        instance,
        "a request to Google" if is_google else "a request to VROOM",
        warnings=notes,
        rules=joined(instance.rules, None if options.ignore_rules else rules),
        **{"start": 0} if is_closed else {"path": ends},
    )


def _flattened(request: _Request, is_closed: bool) -> tuple[list[_Call], Rules, list[str]]:
    """Returns a call for each stop, the rules among those, and what could not be kept."""
    start = request.start
    end = request.end
    if start and end and is_closed:
        start = start._replace(windows=[(start.windows[0][0], end.windows[0][1])])
    first, last = ([[[call]]] if call else [] for call in (start, None if is_closed else end))
    shipments = [*first, *request.shipments, *last]
    calls = list[_Call]()
    rules = defaultdict[str, Any](list)
    kind, notes = _tightest_kind(request)
    for shipment in shipments:
        stops = []
        for task in shipment:
            stops.append(list(range(len(calls), len(calls) + len(task))))
            calls += task
        rules["one_of"] += [choices for choices in stops if len(choices) > 1]
        if len(stops) == 1:
            for stop in stops[0]:
                rules["deliveries"].append((stop, (calls[stop].delivery or {}).get(kind, 0)))
                rules["pickups"].append((stop, (calls[stop].pickup or {}).get(kind, 0)))
        elif len(stops[0]) == len(stops[1]) == 1:
            load = (shipment[0][0].pickup or {}).get(kind, 0)
            rules["pairs"].append((*stops[0], *stops[1], load))
        else:
            rules["before"] += product(*stops)
            if (shipment[0][0].pickup or {}).get(kind):
                notes.append(
                    f"the load of {shipment[0][0].name!r} is left out, as it has several places"
                )
    loads = {name: {stop: x for stop, x in rules[name] if x} for name in ("deliveries", "pickups")}
    keywords: dict[str, Any] = {**rules, **loads, "capacity": request.capacity.get(kind)}
    return calls, Rules(**keywords), notes


def _tightest_kind(request: _Request) -> tuple[object, list[str]]:
    """Returns the one kind of load that is kept to, with a warning if another could be too much."""
    calls = [call for shipment in request.shipments for call in shipment[0]]
    loads = [load for call in calls for load in (call.delivery, call.pickup) if load]
    shares = {
        kind: sum(load.get(kind, 0) for load in loads) / max(most, 1e-9)
        for kind, most in request.capacity.items()
    }
    kinds = sorted(shares, key=shares.__getitem__, reverse=True) or [*chain(*loads), None]
    loose = [repr(kind) for kind in kinds[1:] if shares.get(kind, 0) > 1]
    told = f"only the capacity of kind {kinds[0]!r} is kept to, and not that of {listed(loose)}"
    return kinds[0], [told] if loose else []


def _vroom(request: dict[str, Any], keys: _Keys) -> _Request:
    def seconds(value: Any) -> str | None:
        return f"{value} s" if value else None if value is None else "0"

    def load(holder: dict[str, Any], *names: str) -> Load:
        return dict(enumerate(keys.take(holder, *names) or ()))

    def task(job: dict[str, Any], delivery: Load, pickup: Load) -> Task:
        name = keys.take(job, "description", "id")
        place = keys.take(job, "location")
        service = seconds(keys.take(job, "service") or None)
        stated = keys.take(job, "timewindows")
        windows: list[Window] = [(seconds(a), seconds(b)) for a, b in stated or [(None, None)]]
        return [_Call(name, place, windows, service, delivery, pickup)]

    vehicles = keys.take(request, "vehicles")
    keys.take(vehicle := vehicles[0], "id")
    opens, closes = map(seconds, keys.take(vehicle, "timewindow") or (None, None))
    start = keys.take(vehicle, "start")
    end = keys.take(vehicle, "end")
    shipments = [
        [task(job, load(job, "delivery", "amount"), load(job, "pickup"))]
        for job in keys.take(request, "jobs") or ()
    ]
    for pair in keys.take(request, "shipments") or ():
        shipments.append(
            [
                task(keys.take(pair, side), {}, load(pair, "amount"))
                for side in ("pickup", "delivery")
            ]
        )
    if end is None and closes is not None:  # the shift ends with whichever job is last
        shipments = [[_done_by(closes, each) for each in tasks] for tasks in shipments]
    return _Request(
        len(vehicles),
        start and _Call("start", start, [(opens, None)]),
        end and _Call("end", end, [(None, closes)]),
        shipments,
        load(vehicle, "capacity"),
    )


def _done_by(closes: str, task: Task) -> Task:
    def seconds(cell: object, absent: float = 0) -> float:
        return absent if cell is None else float(str(cell).removesuffix(" s"))

    def cut(call: _Call) -> list[Window]:
        last = seconds(closes) - seconds(call.service)
        open_ones = [each for each in call.windows if seconds(each[0]) <= last] or call.windows[:1]
        return [(a, f"{min(seconds(b, math.inf), last):.0f} s") for a, b in open_ones]

    return [call._replace(windows=cut(call)) for call in task]


def _google(model: dict[str, Any], keys: _Keys) -> _Request:
    day = keys.take(model, "globalStartTime"), keys.take(model, "globalEndTime")

    def place(holder: dict[str, Any], kind: str) -> list[float] | None:
        found = keys.take(holder, f"{kind}Location", f"{kind}Waypoint")
        while found is not None and not {"latitude", "longitude"} & found.keys():
            if (found := keys.take(found, "location", "latLng")) is None:
                raise InputError("a waypoint has no latitude and longitude")
        return found and [keys.take(found, axis) or 0 for axis in ("longitude", "latitude")]

    def windows(holder: dict[str, Any], key: str) -> list[tuple[object, object]]:
        visit_requests = keys.take(holder, key) or [{}]
        return [
            (keys.take(each, "startTime"), keys.take(each, "endTime")) for each in visit_requests
        ]

    def load(holder: dict[str, Any], key: str, field: str) -> Load:
        visit_requests = {
            kind: keys.take(stated, field)
            for kind, stated in (keys.take(holder, key) or {}).items()
        }
        return {kind: int(amount) for kind, amount in visit_requests.items() if amount is not None}

    def task(visits: list[dict[str, Any]], label: object, loads: dict[str, Load]) -> Task:
        return [
            _Call(
                keys.take(visit, "label") or label,
                place(visit, "arrival") or [],
                [(opens, closes or day[1]) for opens, closes in windows(visit, "timeWindows")],
                keys.take(visit, "duration"),
                **loads,
            )
            for visit in visits
        ]

    shipments = []
    for number, shipment in enumerate(keys.take(model, "shipments")):
        label = keys.take(shipment, "label", "displayName") or f"shipment {number}"
        sides = {side: keys.take(shipment, key) for side, key in _GOOGLES_SIDES.items()}
        visit_requests = {side: visits for side, visits in sides.items() if visits}
        names = {
            side: f"{label} {side}" if len(visit_requests) > 1 else label for side in visit_requests
        }
        demands = load(shipment, "loadDemands", "amount")
        shipments.append(
            [task(visits, names[side], {side: demands}) for side, visits in visit_requests.items()]
        )
    vehicles = keys.take(model, "vehicles")
    start, end = (place(vehicles[0], kind) for kind in ("start", "end"))
    opens = windows(vehicles[0], "startTimeWindows")[0][0] or day[0]
    closes = windows(vehicles[0], "endTimeWindows")[-1][1] or day[1]
    return _Request(
        len(vehicles),
        _Call("start", start, [(opens, None)]) if start else None,
        _Call("end", end, [(None, closes)]) if end else None,
        shipments,
        load(vehicles[0], "loadLimits", "maxLoad"),
    )
