"""This package reads requests to VROOM and to Google's route optimisation, as sheets of stops."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import chain, product
from typing import Any

from ...._common.errors import InputError
from ...._common.exact import exactly
from ...._common.notes import fleet_note
from ...._common.text import listed
from ...._problem.instance import Instance, amended, cost_unit_of, time_unit_of
from ...._problem.ruleset import Rules, joined
from ..documents.json_values import from_rows
from ..options import ReadOptions
from ..stops.attaching import attached
from ..stops.places import read_places
from ..tables.records import Table, table_of
from ..units import seconds_in
from .google import google_request
from .request import Call, Keys, Request
from .vroom import vroom_request

_TASKS = "tasks"
_UNITS = {"durations": "seconds", "distances": "metres"}


def is_request(document: dict[str, Any], options: ReadOptions) -> bool:
    model = document.get("model", document)
    if not isinstance(model, dict) or not isinstance(model.get("vehicles"), list):
        return False
    tasks = model.get("jobs") or model.get("shipments")
    first = tasks[0] if tasks and isinstance(tasks, list) and isinstance(tasks[0], dict) else {}
    task = first["pickup"] if isinstance(first.get("pickup"), dict) else first
    if "matrices" in document or "matrix" in document:
        has_own_stops = options.has_stops or options.ignore_rules
        return "location_index" in task and bool(model["vehicles"]) and not has_own_stops
    is_vroom = isinstance(first.get("location"), list) or task is not first
    has_matrix = any("matri" in key.lower() for key in model)
    return not has_matrix and (is_vroom or "deliveries" in first or "pickups" in first)


def read_request(document: dict[str, Any], options: ReadOptions) -> Instance:
    keys = Keys()
    try:
        model = keys.take(document, "model") or document
        first = (model.get("jobs") or model["shipments"])[0]
        is_google = "deliveries" in first or "pickups" in first
        matrix = _matrix(model, keys, options)
        if is_google:
            request = google_request(model, keys)
        else:
            request = vroom_request(model, keys, matrix is not None, not options.ignore_rules)
        instance = _instance(request, matrix, options)
    except InputError:
        raise
    except (AttributeError, TypeError, LookupError, ValueError) as error:
        raise InputError(f"the request is not laid out as expected ({error!r})") from None
    unused = keys.unused()
    notes = [f"these keys are not used: {listed(unused, 40)}"] if unused else []
    fact = "a request to Google" if is_google else "a request to VROOM"
    return amended(instance, fact, warnings=notes, sheet=None)


def _matrix(request: dict[str, Any], keys: Keys, options: ReadOptions) -> Instance | None:
    """Returns the costs for the vehicles' profile. Its durations are the travel times."""
    if (tables := keys.take(request, "matrices")) is not None:
        profile = keys.take(request["vehicles"][0], "profile") or "car"
        is_chosen = profile in tables or len(tables) > 1
        tables = tables[profile] if is_chosen else next(iter(tables.values()))
    elif (durations := keys.take(request, "matrix")) is not None:
        tables = {"durations": durations}
    else:
        return None

    def read(kind: str) -> Instance:
        return amended(from_rows(tables[kind], kind), unit=_UNITS.get(kind))

    kinds = [kind for kind in ("costs", "durations", "distances") if kind in tables]
    wanted = (options.field or "").rpartition(".")[2]
    kind = wanted if wanted in kinds else kinds[0]
    if wanted not in ("", kind, *request.get("matrices", ())):
        raise InputError(f"there is no matrix {options.field!r}; --field can be {listed(kinds)}")
    times = read("durations") if kind != "durations" and "durations" in tables else None
    return amended(read(kind), f'costs from "{kind}"', rules=Rules(times=times) or None)


def _instance(request: Request, matrix: Instance | None, options: ReadOptions) -> Instance:
    start, end = request.start, request.end
    is_closed = start is not None and end is not None and start.place == end.place
    if start and end and is_closed:
        start = start._replace(windows=[(start.windows[0][0], end.windows[0][1])])
    first, last = ([[[call]]] if call else [] for call in (start, None if is_closed else end))
    request = request._replace(shipments=[*first, *request.shipments, *last])
    calls = [call for shipment in request.shipments for task in shipment for call in task]
    has_windows = any(any(window) for call in calls for window in call.windows)
    vehicles = request.vehicles if request.are_alike and not options.ignore_rules else 1
    if not start and not options.ignore_rules and (has_windows or request.breaks or vehicles > 1):
        what = "windows" if has_windows else "breaks" if request.breaks else "several routes"
        raise InputError(f"{what} need a vehicle with a start; give it one, or use --ignore-rules")

    sheet_options = replace(options, decimal=".", time_unit=options.time_unit or "seconds")
    if matrix is None:
        instance = read_places(_table(calls, ["lon", "lat"]), sheet_options)
    else:
        times = options.times or (matrix.rules or Rules()).times
        instance, told = attached(
            matrix, _table(calls, ["at"]), replace(sheet_options, times=times)
        )
        instance = amended(instance, warnings=told)
    stops: list[Any] = list(instance.jobs or (range(len(calls)) if matrix is None else []))
    stops = stops or [call.place for call in calls]
    notes: list[str] = [fleet_note(request.vehicles)] if vehicles < request.vehicles else []
    if not options.ignore_rules:
        rules = _rules(request, stops.__getitem__, notes) | _limits(request, instance, notes)
        if vehicles > 1:
            rules["vehicles"] = vehicles
        if not (has_windows or rules.keys() & {"capacity", "limit", "breaks"}):
            rules.pop("prizes")  # since nothing can keep a job out
        instance = amended(instance, rules=joined(instance.rules, Rules(**rules)))
    ends = stops[0] if start else None, stops[-1] if end else None
    return amended(instance, warnings=notes, **{"start": ends[0]} if is_closed else {"path": ends})


def _table(calls: list[Call], place: list[str]) -> Table:
    most = max(len(call.windows) for call in calls)
    header = ["name", *place, "service", *["earliest", "latest"] * most]
    rows = []
    for call in calls:
        where = [call.place] if len(place) == 1 else [call.place[0], call.place[1]]
        rows.append([call.name, *where, call.service, *chain(*call.windows), *[None] * 2 * most])
    # The sides of later windows are told by their places, so none of them is left out.
    filled = [
        at
        for at, name in enumerate(header)
        if any(row[at] is not None for row in rows) or (most > 1 and name in header[-2:])
    ]
    return table_of(([row[at] for at in filled] for row in rows), [header[at] for at in filled])


def _rules(request: Request, stop_of: Callable[[int], Any], notes: list[str]) -> dict[str, Any]:
    """Returns the rules among the calls. A limit on tasks is one more kind of load."""
    capacity = dict(request.capacity)
    if _TASKS in request.most:
        capacity[_TASKS] = request.most[_TASKS]
        if len(capacity) > 1:
            notes.append("the last kind of load counts the tasks, for max_tasks")
    calls = [call for shipment in request.shipments for call in shipment[0]]
    stated = chain(*(load for call in calls for load in (call.delivery, call.pickup) if load))
    kinds = list(capacity) or list(dict.fromkeys(stated))
    rules = defaultdict[str, Any](list, prizes={}, deliveries={}, pickups={})
    rows = iter(range(sum(len(task) for shipment in request.shipments for task in shipment)))
    for shipment in request.shipments:
        stops = [{stop_of(next(rows)): call for call in task} for task in shipment]
        rules["one_of"] += [list(choices) for choices in stops if len(choices) > 1]
        carried = [(shipment[0][0].pickup or {}).get(kind, 0) for kind in kinds]
        if len(stops) == 2 and len(stops[0]) == len(stops[1]) == 1:
            rules["pairs"].append((*stops[0], *stops[1], carried or 0))
        elif len(stops) == 2:
            rules["before"] += product(*stops)
            told = f"the load of {shipment[0][0].name!r} is left out, as it has several places"
            notes += [told] if any(carried) else []
        for stop, call in chain(*(choices.items() for choices in stops)):
            delivery, pickup = (call.delivery, call.pickup) if len(stops) == 1 else (None, None)
            if call.prize is not None:
                rules["prizes"][stop] = call.prize
                pickup = {**(pickup or {}), _TASKS: 1}
            for name, load in (("deliveries", delivery), ("pickups", pickup)):
                if any(amounts := [(load or {}).get(kind, 0) for kind in kinds]):
                    rules[name][stop] = amounts
    return {**rules, **({"capacity": list(capacity.values())} if capacity else {})}


def _limits(request: Request, instance: Instance, notes: list[str]) -> dict[str, Any]:
    rules: dict[str, Any] = {}
    for unit, most in request.most.items():
        if unit == cost_unit_of(instance):
            rules["limit"] = most
        elif unit != _TASKS:
            notes.append(f"a route's limit of {most} {unit} is left out: the costs are not {unit}")
    if request.breaks:
        if (size := seconds_in(time_unit_of(instance))) is None:
            raise InputError("a break needs travel times; give --speed, such as 30km/h, or --roads")
        rules["breaks"] = [[Fraction(exactly(x), size) for x in each] for each in request.breaks]
    return rules
