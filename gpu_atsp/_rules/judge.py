"""The last word on a tour: whether it keeps the rules, and what it costs in the user's numbers.

It works on plain lists and exact numbers, and shares nothing with the searches.
"""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._common.text import clock_time, folded, number
from .._errors import InputError
from .._instance import Instance
from .._problem.arcs import Exact, exactly, plain_number
from .._ruleset import Amount
from .legs import Legs
from .task import Asked, Task


class Call(NamedTuple):
    visit: int
    arrival: Exact
    begin: Exact
    departure: Exact


def exact(amount: Amount, decimal: bool = True) -> Exact:
    return amount if isinstance(amount, Fraction) else exactly(amount, decimal)


def shown(value: Exact) -> int | float:
    return plain_number(value, value == int(value))


class Judge:
    def __init__(self, task: Task, costs: Legs, asked: Asked) -> None:
        self.task, self.costs = task, costs
        self.times = costs
        if task.is_timed and not asked.revisit:
            source = task.visits.instance if task.times is None else _as_times(task)
            self.times = Legs(source, task.visits.stops, asked.missing, room=1 << 44)
        if task.is_timed and (self.times.units < 0).any():
            tail, head = map(int, np.argwhere(self.times.units < 0)[0])
            raise InputError(f"the travel time between {task.named((tail, head))} is negative")
        self.allowed = costs.allowed & self.times.allowed

    def pairs(self, order: list[int]) -> list[tuple[int, int]]:
        return list(pairwise(order + order[: self.task.closed and len(order) > 1]))

    def skipped(self, order: list[int]) -> list[int]:
        return sorted(self.task.optional.keys() - order)

    def cost(self, order: list[int]) -> Exact:
        decimal, penalties = self.costs.scale.decimal, self.task.optional
        paid = sum(exact(penalties[visit], decimal) for visit in self.skipped(order))
        return self.costs.total(self.pairs(order)) + paid

    def calls(self, order: list[int]) -> list[Call]:
        """With the return, for a closed tour."""
        windows, service, calls = self.task.windows, self.task.service, list[Call]()
        travel = [0, *self.times.each(self.pairs(order), decimal=True)]
        time = exact(windows.get(order[0], (0, 0))[0] or 0)
        for visit, way in zip([*order, order[0]], travel, strict=False):
            arrival, earliest = time + way, windows.get(visit, (None, None))[0]
            begin = arrival if earliest is None else max(arrival, exact(earliest))
            time = begin + exact(service.get(visit, 0))
            calls.append(Call(visit, arrival, begin, time))
        return calls

    def lateness(self, order: list[int]) -> list[tuple[Call, Exact]]:
        deadlines = (
            (call, self.task.windows.get(call.visit, (None, None))[1]) for call in self.calls(order)
        )
        overruns = (
            (call, call.begin - exact(latest)) for call, latest in deadlines if latest is not None
        )
        return [(call, overrun) for call, overrun in overruns if overrun > 0]

    def time_text(self, time: Exact) -> str:
        clock = self.task.visits.instance.clock
        return number(shown(time)) if clock is None else clock_time(float(time * clock))

    def first_broken(self, order: list[int]) -> str | None:
        """`order` begins at the start, and has no visit twice."""
        task, place = self.task, {visit: at for at, visit in enumerate(order)}
        named = task.named
        excused = (task.optional.keys() | {v for group in task.groups for v in group}) - task.pinned
        if absent := [v for v in range(len(task.visits)) if v not in place and v not in excused]:
            return f"it misses {named(absent)}"
        if not order:
            return "it has no stops"
        for group in task.groups:
            if len(chosen := [visit for visit in group if visit in place]) != 1:
                return f"one_of: it visits {len(chosen)} of the group {named(group)}, not one"
        for role, wanted, given in (("start", task.start, order[0]), ("end", task.end, order[-1])):
            if wanted not in (None, given):
                return f"it must {role} at {named([wanted or 0])}, not {named([given])}"
        following = dict(pairs := self.pairs(order))
        for tail, head in pairs:
            if not self.allowed[tail, head]:
                return f"it uses the forbidden arc from {named([tail])} to {named([head])}"
        for tail, head in task.legs:
            if following.get(tail, tail if task.closed else None) != head:
                return f"legs: {named([head])} does not come straight after {named([tail])}"
        for zone in task.zones:
            inside = place.keys() & zone
            if sum(following.get(visit) not in inside for visit in inside) > 1:
                return (
                    f"zones: {named(sorted(inside, key=place.__getitem__))} do not come in one run"
                )
        for first, second in task.before:
            if place.get(first, -1) >= place.get(second, len(order)):
                return f"before: {named([first])} does not come before {named([second])}"
        for call, overrun in self.lateness(order) if task.windows else ():
            return (
                f"windows: {named([call.visit])} is reached at {self.time_text(call.begin)}, "
                f"which is {self.time_text(overrun)} late"
            )
        return None


def _as_times(task: Task) -> Instance:
    """In the order of the costs' stops."""
    instance, times = task.visits.instance, task.times
    if not isinstance(times, Instance):
        labels = list(map(str, times.index)) if hasattr(times, "columns") else None
        if labels is not None and sorted(labels) == sorted(map(str, times.columns)):
            times = times.rename(columns=str)[labels]
        times = Instance(times, labels)
    if times.n != instance.n:
        raise InputError(f"times: the matrix has {times.n} stops, but the costs have {instance.n}")
    if times.labels is None or instance.labels is None or times.labels == instance.labels:
        return times
    row_of = {folded(label): row for row, label in enumerate(times.labels)}
    strays = [label for label in instance.labels if folded(label) not in row_of]
    if len(strays) == instance.n or (all(map(str.isdecimal, times.labels)) and strays):
        return times
    if strays or len(row_of) < times.n:
        raise InputError(f"times: no one row is called {(strays or times.labels)[0]!r}")
    rows = [row_of[folded(label)] for label in instance.labels]
    return Instance(times.costs[np.ix_(rows, rows)])
