"""This module holds what the requests of different services have in common."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Window = tuple[object, object]
Load = dict[object, float]
"""A load has an amount for each kind, such as weight."""


class Call(NamedTuple):
    """A call is one way to do a task: at a place, in one of some windows."""

    name: object
    place: Any
    """This is a longitude and a latitude, or a row of the request's matrix."""
    windows: list[Window]
    service: object = None
    delivery: Load | None = None
    pickup: Load | None = None
    prize: int | None = None
    """A call without one is required."""


Task = list[Call]
"""A task is a list of calls, of which one is made."""


class Keys:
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


class Request(NamedTuple):
    vehicles: int
    start: Call | None
    end: Call | None
    shipments: list[list[Task]]
    """Each shipment has one task, or two, between which the first one's pickup is carried."""
    capacity: Load
    are_alike: bool = True
    """If the vehicles are not, only the first is routed."""
    breaks: Sequence[tuple[float, float, float]] = ()
    """These are in seconds."""
    most: Mapping[str, float] = {}
    """A route has at most so many "tasks", "seconds" of travel and "metres"."""
