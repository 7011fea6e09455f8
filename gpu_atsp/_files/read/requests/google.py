"""This module reads a request to Google's route optimisation."""

from typing import Any

from ...._common.errors import InputError
from .request import Call, Keys, Load, Request, Task

_SIDES = {"pickup": "pickups", "delivery": "deliveries"}


def google_request(model: dict[str, Any], keys: Keys) -> Request:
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
            Call(
                keys.take(visit, "label") or label,
                place(visit, "arrival") or [],
                [(opens, closes or day[1]) for opens, closes in windows(visit, "timeWindows")],
                keys.take(visit, "duration"),
                loads.get("delivery"),
                loads.get("pickup"),
            )
            for visit in visits
        ]

    shipments = []
    for number, shipment in enumerate(keys.take(model, "shipments")):
        label = keys.take(shipment, "label", "displayName") or f"shipment {number}"
        sides = {side: keys.take(shipment, key) for side, key in _SIDES.items()}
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
    return Request(
        len(vehicles),
        Call("start", start, [(opens, None)]) if start else None,
        Call("end", end, [(None, closes)]) if end else None,
        shipments,
        load(vehicles[0], "loadLimits", "maxLoad"),
        all(_unnamed(vehicle) == _unnamed(vehicles[0]) for vehicle in vehicles),
    )


def _unnamed(vehicle: dict[str, Any]) -> dict[str, Any]:
    names = ("label", "displayName", "display_name")
    return {key: value for key, value in vehicle.items() if key not in names}
