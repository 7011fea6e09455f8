"""This module asks OSRM for tables of travel and for the streets, in pieces that fit its limits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._common.errors import AtspError, DeviceError, InputError
from ..._common.types import Array, Report
from ..._problem.costs.metrics import METRICS
from ..._problem.instance import Roads

Answer = TypeVar("Answer")
_FEWEST = 2
# A place that was moved by fewer metres than this is where it was meant to be.
_NEAR_A_ROAD = 40
# OSRM's rounding can leave a short way a little below 0.
_LEAST_ROUNDED = -0.5


class RefusalError(InputError):
    """OSRM gave an answer whose code is not Ok."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"OSRM answered {code}" + (f": {message}" if message else ""))
        self.code = code
        self.message = message


class UnplacedError(InputError):
    def __init__(self, place: Array) -> None:
        super().__init__(f"there is no road near {place[1]}, {place[0]}")
        self.place = place


class Tables(NamedTuple):
    durations: Array
    """The durations are in seconds, with NaN where there is no way."""
    distances: Array | None
    """The distances are in metres along those same ways, if they were asked for."""
    off_road: Array
    """This has the metres from each place to the road that it was moved to."""
    nearest_road: Array
    """This has the metres to its nearest road, which OSRM passes over if that is cut off."""
    negatives: int
    """So many ways had a negative duration or distance, and were taken as none."""


class Streets(NamedTuple):
    line: Array
    durations: list[float]
    """This has the duration of each leg, and `distances` has its length."""
    distances: list[float]


class Router(ABC):
    most_places: int
    """One table may have so many places on a side, and one route so many."""

    def __init__(self, roads: Roads, report: Report) -> None:
        self.roads = roads
        self.report = report

    @property
    @abstractmethod
    def description(self) -> str:
        """Returns where the answers came from, for a person."""

    @abstractmethod
    def ask(self, service: str, places: Array, **options: Any) -> Any:
        """Returns OSRM's answer, for places as longitude and latitude. It may raise
        RefusalError.
        """

    def accept(self) -> None:  # noqa: B027
        """Hears that the last answer has passed its checks."""

    def tables(self, places: Array, with_distances: bool) -> Tables:
        unique, back = np.unique(wrapped(places), axis=0, return_inverse=True)
        found = self._in_pieces(lambda: self._tiled(unique, with_distances))
        among = np.ix_(back, back)
        distances = None if found.distances is None else found.distances[among]
        return found._replace(
            durations=found.durations[among],
            distances=distances,
            off_road=found.off_road[back],
            nearest_road=found.nearest_road[back],
        )

    def streets(self, places: Array) -> Streets:
        """Returns the streets from each place to the next."""
        return self._in_pieces(lambda: self._followed(wrapped(places)))

    def _in_pieces(self, work: Callable[[], Answer]) -> Answer:
        while True:
            try:
                return work()
            except RefusalError as refusal:
                if refusal.code != "TooBig" or self.most_places <= _FEWEST:
                    raise
                self.most_places = max(_FEWEST, self.most_places // 2)
            except (LookupError, TypeError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                message = f"{self.description}: the answer is not laid out as OSRM's ({error!r})"
                raise DeviceError(message) from None

    def _tiled(self, places: Array, with_distances: bool) -> Tables:
        n = len(places)
        quantities = ["duration", "distance"] if with_distances else ["duration"]
        tables = [np.empty((n, n)) for _ in quantities]
        off_road = np.zeros(n)
        sides = np.array_split(np.arange(n), -(-n // self.most_places))
        for done, (rows, columns) in enumerate(product(sides, sides)):
            self.report(done / len(sides) ** 2, "finding the ways between the places")
            # OSRM takes no table of one place.
            stops = rows if rows is columns and len(rows) > 1 else np.concatenate((rows, columns))
            answer = self._table(places[stops], rows, columns, quantities)
            for table, quantity in zip(tables, quantities, strict=True):
                tile = np.array([list(row) for row in answer[f"{quantity}s"]], float)
                if tile.shape != (len(rows), len(columns)):
                    raise ValueError(f"a table of {len(rows)} by {len(columns)} has {tile.shape}")
                table[np.ix_(rows, columns)] = tile
            on_road = np.array([list(each["location"]) for each in answer["sources"]], float)
            moved = METRICS["great circle"].length(places[rows].T, on_road.reshape(len(rows), 2).T)
            off_road[rows] = np.maximum(off_road[rows], moved)
            if (tables[0][np.ix_(rows, columns)] > 0).any():
                self.accept()
        is_negative = np.any([table < _LEAST_ROUNDED for table in tables], axis=0)
        for table in tables:
            table[is_negative] = np.nan
            table.clip(0, out=table)
        distances = tables[1] if with_distances else None
        nearest = self._nearest_roads(places, off_road)
        return Tables(tables[0], distances, off_road, nearest, int(is_negative.sum()))

    def _nearest_roads(self, places: Array, off_road: Array) -> Array:
        """Returns the metres to each place's nearest road, as far as the server will say."""
        nearest = off_road.copy()
        with suppress(AtspError, LookupError, TypeError, ValueError):
            for stop in np.flatnonzero(off_road > _NEAR_A_ROAD):
                self.report(None, "finding the roads nearest to the places")
                nearest[stop] = self.ask("nearest", places[[stop]])["waypoints"][0]["distance"]
                self.accept()
        return nearest

    def _table(self, places: Array, rows: Array, columns: Array, quantities: list[str]) -> Any:
        """Asks for one table. The places begin with the rows' and end with the columns'."""
        last = range(len(places) - len(columns), len(places))
        sides = {"sources": list(range(len(rows))), "destinations": list(last)}
        try:
            return self.ask("table", places, **sides, annotations=quantities)
        except RefusalError as refusal:
            if refusal.code == "NoSegment":
                raise UnplacedError(self._unplaced(places)) from None
            raise

    def _unplaced(self, places: Array) -> Array:
        """Finds the first place that has no road within the server's radius.

        Not every release says which.
        """
        for place in places:
            try:
                self.ask("nearest", place[None])
            except RefusalError as refusal:
                if refusal.code == "NoSegment":
                    return np.asarray(place)
                break
        raise RefusalError("NoSegment", "some place has no road near it")

    def _followed(self, places: Array) -> Streets:
        lines = list[Array]()
        legs = list[Any]()
        for first in range(0, len(places) - 1, self.most_places - 1):
            self.report(first / len(places), "following the streets")
            # A table lets each leg set off either way, so the route must too.
            (route, *_) = self.ask(
                "route",
                places[first : first + self.most_places],
                continue_straight=False,
                overview="full",
                geometries="geojson",
            )["routes"]
            line = np.array([list(point) for point in route["geometry"]["coordinates"]], float)
            line = line.reshape(max(1, len(line)), 2)
            lines.append(line[1:] if lines else line)
            legs += [(float(leg["duration"]), float(leg["distance"])) for leg in route["legs"]]
            self.accept()
        return Streets(np.concatenate(lines), *map(list, zip(*legs, strict=True)))


def wrapped(places: Array) -> Array:
    """Returns places as OSRM takes them, to six decimals and with longitudes from -180 to 180."""
    return np.column_stack(((places[:, 0] + 180) % 360 - 180, places[:, 1])).round(6)
