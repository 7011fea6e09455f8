"""This module matches an earlier plan with today's visits, by their names."""

from collections import Counter
from collections.abc import Mapping
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from ..._common.errors import InputError
from ..._common.exact import Exact, exactly
from ..._common.text import listed
from ..instance import source_of
from ..visits import Visits

# Legs that differ by more than this factor, beside the others, lead to other places.
_OTHER_LEG = 1.5
_FEWEST_LEGS_COMPARED = 5


class Entry(NamedTuple):
    """An entry is a row of the plan's schedule."""

    name: str
    visit: int | None
    """This is None for a break, and for a stop that is dropped."""
    kind: str
    arrival: Exact
    begin: Exact
    departure: Exact
    latest: Exact | None
    load: list[Exact]


class Plan:
    """`stored` has a result's fields."""

    def __init__(self, stored: Mapping[str, Any], visits: Visits) -> None:
        self.visits = visits
        self.names = visits.labels(np.arange(len(visits))) or list(map(str, visits.stops.tolist()))
        self._visit_called = {name: visit for visit, name in enumerate(self.names)}
        try:
            self.routes = self._routes(stored)
            self.finishes = list(map(exactly, stored.get("finishes") or [stored["finish"]]))
            skipped = stored.get("skipped_names") or list(map(str, stored.get("skipped") or ()))
            self._check_legs(stored)
        except InputError:
            raise
        except (TypeError, LookupError, ValueError, StopIteration, ArithmeticError) as error:
            raise InputError(f"the plan is damaged ({error!r})") from None
        planned = [x.name for route in self.routes for x in route if x.kind == "stop"]
        self.dropped = [name for name in planned if name not in self._visit_called]
        known = {*planned, *skipped, self.routes[0][0].name}
        self.added = [name for name in self.names if name not in known]
        counts = Counter(self.names) | Counter(planned)
        if repeated := [repr(name) for name in counts if counts[name] > 1 and name in known]:
            raise InputError(
                f"a plan's stops go by name, and several are called {listed(repeated)}"
            )
        strangers = [self.routes[0][0].name] if self.routes[0][0].visit is None else self.dropped
        if self.routes[0][0].visit is None or 2 * len(self.dropped) > len(planned):
            names = listed(list(map(repr, strangers)))
            raise InputError(f"the plan belongs to another sheet: this one has no {names}")

    @property
    def start(self) -> int:
        assert self.routes[0][0].visit is not None
        return self.routes[0][0].visit

    def _routes(self, stored: Mapping[str, Any]) -> list[list[Entry]]:
        names = map(str, stored.get("route") or stored["tour"])
        routes: list[list[Entry]] = []
        for row in stored["schedule"]:
            kind = row.get("kind") or ("stop" if routes else "start")
            name = "" if kind == "break" else next(names)
            visit = None if kind == "break" else self._visit_called.get(name)
            arrival, wait, departure = (
                exactly(row[x] + 0) for x in ("arrival", "wait", "departure")
            )
            load = row.get("load")
            loads = list(map(exactly, load if isinstance(load, list) else [load] if load else []))
            latest = None if row["latest"] is None else exactly(row["latest"])
            routes += [[]] if kind == "start" else []
            routes[-1].append(
                Entry(name, visit, kind, arrival, arrival + wait, departure, latest, loads)
            )
        return routes

    def _check_legs(self, stored: Mapping[str, Any]) -> None:
        """Sheets whose stops are only numbered have the same names, but not the same legs."""
        costs = iter(stored.get("leg_costs") or ())
        legs = []
        for route in self.routes:
            visits = [entry.visit for entry in route if entry.kind != "break"]
            nexts = visits[1:] + visits[: bool(stored["closed"]) and len(visits) > 1]
            legs += [leg for leg in zip(visits, nexts, costs, strict=False) if None not in leg]
        if len(legs) < _FEWEST_LEGS_COMPARED or stored["settings"].get("revisit"):
            return
        tails, heads, planned = map(np.array, zip(*legs, strict=True))
        stops = self.visits.stops
        present = source_of(self.visits.instance).arcs(stops[tails], stops[heads])
        is_telling = (planned > 0) & (present > 0)
        ratios = np.log(present[is_telling] / planned[is_telling])
        differs = abs(ratios - median(ratios.tolist() or [0])) > np.log(_OTHER_LEG)
        if 3 * differs.sum() > len(legs):
            names = listed([repr(self.names[head]) for head in heads[is_telling][differs]])
            raise InputError(f"the plan belongs to another sheet: it has other ways to {names}")
