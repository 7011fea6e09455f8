"""This module holds the visits that a tour may make: the matrix's stops, or only some, or several
jobs at one.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._common.errors import BrokenRuleError, ContradictionError, InputError
from .._common.exact import Exact, exactly
from .._common.text import nearest_name
from .._common.types import Array
from .instance import Instance, describe_stop, find_stop
from .ruleset import Job, Stop, as_stops


class Visits:
    """They are numbered from 0, and each is at one stop of the matrix."""

    def __init__(self, instance: Instance, only: Sequence[Stop] | None) -> None:
        self.instance = instance
        self._jobs_called: dict[str, list[Job]] = defaultdict(list)
        for job in instance.jobs or ():
            self._jobs_called[job.name].append(job)
        self.jobs = None if instance.jobs is None else list(instance.jobs)
        self.stops = np.arange(instance.n)
        self._at: dict[Stop, list[int]] | None = None
        """This is None where the visits are simply the stops."""
        if self.jobs is not None:
            self._index([job.stop for job in self.jobs])
        if only is not None and not only:
            raise InputError("only: list one stop or more")
        if only and self.jobs is None:
            self._index([self._stop(wanted, "only") for wanted in only])
        elif only and self.jobs is not None:
            kept = dict.fromkeys(v for wanted in only for v in self.at_least_one(wanted, "only"))
            self.jobs = [self.jobs[visit] for visit in kept]
            self._index([job.stop for job in self.jobs])

    @cached_property
    def _labelled(self) -> dict[str, int | None]:
        stops: dict[str, int | None] = {}
        for stop, label in enumerate(self.instance.labels or ()):
            stops[label] = None if label in stops else stop
        return stops

    def _index(self, stops: list[int]) -> None:
        self.stops = np.array(stops, np.intp)
        self._at = defaultdict(list)
        for visit, stop in enumerate(stops):
            self._at[stop].append(visit)
        for visit, job in enumerate(self.jobs or ()):
            self._at[job].append(visit)

    def __len__(self) -> int:
        return len(self.stops)

    def _stop(self, wanted: Stop, role: str) -> int:
        if isinstance(wanted, Job):
            return wanted.stop
        if isinstance(wanted, str) and (stop := self._labelled.get(wanted)) is not None:
            return stop
        if isinstance(wanted, str) and self.jobs and not wanted.lstrip("#").isdecimal():
            names = [*self._jobs_called, *self._labelled]
            raise InputError(f"{role}: no stop is called {wanted!r}{nearest_name(wanted, names)}")
        return find_stop(self.instance, wanted, role)

    def find(self, wanted: Stop, role: str) -> list[int]:
        """Returns a stop's visits, of which there may be none.

        A job's name comes before the matrix's labels.
        """
        if self._at is None:
            return [self._stop(wanted, role)]
        if isinstance(wanted, Job) and self.jobs is not None:
            return self._at.get(wanted, [])
        if isinstance(wanted, str) and wanted in self._jobs_called:
            return [visit for job in self._jobs_called[wanted] for visit in self._at.get(job, ())]
        return self._at.get(self._stop(wanted, role), [])

    def at_least_one(self, wanted: Stop, role: str) -> list[int]:
        if not (visits := self.find(wanted, role)):
            raise InputError(f"{role}: {self.name_of(wanted)} is not among the stops to visit")
        return visits

    def one(self, wanted: Stop, rule: str) -> int:
        """Returns the visit of a stop that a rule needs to be visited exactly once."""
        found = self.find(wanted, rule)
        name = self.name_of(wanted)
        if not found:
            raise ContradictionError(f"{rule}: {name} is not among the stops to visit")
        if len(found) > 1:
            raise InputError(
                f"{rule}: {name} is visited {len(found)} times, so its {rule[:-1]} is unclear; "
                "name the jobs in a sheet of stops"
            )
        return found[0]

    def all_of(self, stops: Iterable[Stop], rule: str) -> list[int]:
        return list(dict.fromkeys(visit for stop in stops for visit in self.find(stop, rule)))

    def by_visit(self, by_stop: Mapping[Any, Any], rule: str) -> dict[int, Any]:
        return {visit: value for stop, value in by_stop.items() for visit in self.find(stop, rule)}

    def amounts(self, by_stop: Mapping[Any, Any], rule: str) -> dict[int, Exact]:
        return {visit: exactly(value) for visit, value in self.by_visit(by_stop, rule).items()}

    def name_of(self, wanted: Stop) -> str:
        if isinstance(wanted, int):
            return describe_stop(self.instance, wanted)
        return repr(wanted.name if isinstance(wanted, Job) else wanted)

    def describe(self, visit: int) -> str:
        return self.name_of(self.jobs[visit] if self.jobs else int(self.stops[visit]))

    def labels(self, visits: Array) -> list[str] | None:
        if self.jobs is not None:
            return [self.jobs[visit].name for visit in visits.tolist()]
        labels = self.instance.labels
        return None if labels is None else [labels[stop] for stop in self.stops[visits].tolist()]

    def order_of(
        self, tour: Any, repeated: Collection[int | None] = (), taken: set[int] | None = None
    ) -> tuple[Array, bool]:
        """Returns the visits of a tour that the user brings, and whether it ends with its return.

        The visits in `repeated` may come more than once, and earlier routes have those in `taken`.
        """
        stops = as_stops("the tour", tour)
        order = list[int]()
        taken = set() if taken is None else taken
        for at, wanted in enumerate(stops):
            visits = self.find(wanted, "the tour")
            free = [visit for visit in visits if visit not in taken]
            is_unnamed = isinstance(stops[0], Job) and not isinstance(wanted, Job)
            if order and at == len(stops) - 1 and order[0] in visits and (is_unnamed or not free):
                return np.array(order), True
            again = [visit for visit in visits if visit in repeated]
            if not (free := again + free if is_unnamed or not order else free + again):
                fault = (
                    "is visited more often than it is listed" if visits else "is not to be visited"
                )
                raise BrokenRuleError(f"{self.name_of(wanted)} {fault}")
            order.append(free[0])
            taken.add(free[0])
        return np.array(order, np.intp), False
