"""The user's rules in terms of visits, with those that contradict each other refused."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

from .._common.text import listed
from .._errors import ContradictionError, InputError
from .._instance import Instance
from .._ruleset import Amount, Rules, Stop, joined
from .visits import Visits


class Asked(Protocol):
    """The settings that state a problem."""

    @property
    def rules(self) -> Rules | None: ...
    @property
    def only(self) -> Sequence[Stop] | None: ...
    @property
    def start(self) -> int | str | None: ...
    @property
    def end(self) -> int | str | None: ...
    @property
    def missing(self) -> float | None: ...
    @property
    def closed(self) -> bool: ...
    @property
    def revisit(self) -> bool: ...
    @property
    def maximize(self) -> bool: ...


@dataclass(frozen=True)
class Task:
    visits: Visits
    closed: bool
    start: int | None
    end: int | None
    legs: list[tuple[int, int]]
    zones: list[list[int]]
    groups: list[list[int]]
    optional: dict[int, Amount]
    before: list[tuple[int, int]]
    windows: dict[int, tuple[Amount | None, Amount | None]]
    service: dict[int, Amount]
    times: Any

    @property
    def is_ordered(self) -> bool:
        """Whether it matters where a closed tour begins."""
        return bool(self.before or self.windows)

    @property
    def is_timed(self) -> bool:
        return bool(self.windows or self.service or self.times is not None)

    @property
    def pinned(self) -> set[int]:
        """Visits that are required whatever else is said of them."""
        ends = {self.start, self.end, *(visit for leg in self.legs for visit in leg)}
        return {visit for visit in ends if visit is not None}

    def named(self, visits: Iterable[int]) -> str:
        return listed([self.visits.describe(visit) for visit in visits])

    def from_its_start(self, order: list[int]) -> list[int]:
        """Rotates a closed tour."""
        if not self.closed or not order:
            return order
        at = order.index(self.start if self.start in order else min(order))
        return order[at:] + order[:at]


def make_task(instance: Instance, asked: Asked) -> Task:
    rules = joined(instance.rules, asked.rules) or Rules()
    visits = Visits(instance, asked.only)

    def all_of(stops: Iterable[Stop], rule: str) -> list[int]:
        return list(dict.fromkeys(visit for stop in stops for visit in visits.find(stop, rule)))

    def by_visit(rule: str) -> dict[int, Any]:
        given = getattr(rules, rule).items()
        return {visit: value for stop, value in given for visit in visits.find(stop, rule)}

    groups = [all_of(group, "one_of") for group in rules.one_of]
    for group, given in zip(groups, rules.one_of, strict=True):
        if not group:
            names = listed(list(map(visits.name_of, given))) or "an empty group"
            raise ContradictionError(f"one_of: none of {names} is among the stops to visit")
    before = [
        (first, second)
        for one, other in rules.before
        for first in visits.find(one, "before")
        for second in visits.find(other, "before")
    ]
    windows = {
        visit: sides for visit, sides in by_visit("windows").items() if sides != (None, None)
    }
    closed = asked.closed and instance.path is None
    needs_start = bool(rules.windows or (rules.before and closed))
    task = Task(
        visits, closed, *_ends(visits, asked, closed, needs_start),
        legs=list(dict.fromkeys(_leg(visits, *leg) for leg in rules.legs)),
        zones=[zone for given in rules.zones if len(zone := all_of(given, "zones")) > 1],
        groups=list({frozenset(group): group for group in groups}.values()),
        optional=by_visit("optional"), before=before, windows=windows,
        service=by_visit("service"), times=rules.times,
    )  # fmt: skip
    if asked.revisit and rules.times is not None:
        raise InputError("revisit does not combine with times: the cheapest way may not be on time")
    _check_legs(task)
    _check_groups(task)
    return task


def _ends(
    visits: Visits, asked: Asked, closed: bool, needs_start: bool
) -> tuple[int | None, int | None]:
    by_file = visits.instance.path or (None, None)
    first = by_file[0] if asked.start is None else asked.start
    last = by_file[1] if asked.end is None else asked.end
    if closed and last is not None:
        raise InputError("an end needs an open path: add --open (closed=False)")
    start = None if first is None else visits.at_least_one(first, "start")[0]
    end = None if last is None else visits.at_least_one(last, "end")[-1]
    if start is None and needs_start:
        start = 0 if visits.jobs else (visits.find(0, "start") or [0])[0]
    if start is not None and start == end and len(visits) > 1:
        raise InputError("an open path cannot end at its start; leave out --open and --end")
    return start, end


def _leg(visits: Visits, tail: Stop, head: Stop) -> tuple[int, int]:
    ends = []
    for stop in (tail, head):
        found = visits.find(stop, "legs")
        if not found:
            raise ContradictionError(
                f"legs: {visits.name_of(stop)} is not among the stops to visit"
            )
        if len(found) > 1:
            raise InputError(
                f"legs: {visits.name_of(stop)} is visited {len(found)} times, so its leg is "
                "unclear; name the jobs in a sheet of stops"
            )
        ends.append(found[0])
    return ends[0], ends[1]


def _contradict(message: str) -> NoReturn:
    raise ContradictionError(f"the rules contradict each other: {message}")


def _check_legs(task: Task) -> None:
    after: dict[int, int] = {}
    before: dict[int, int] = {}
    for tail, head in task.legs:
        if after.setdefault(tail, head) != head:
            both = task.named((after[tail], head))
            _contradict(f"{both} cannot both come straight after {task.named([tail])}")
        if before.setdefault(head, tail) != tail:
            both = task.named((before[head], tail))
            _contradict(f"{task.named([head])} cannot come straight after both {both}")
        if not task.closed and (head == task.start or tail == task.end):
            _contradict(f"the leg {task.named((tail, head))} lies beyond an end of the path")

    grouped = {visit for group in task.groups for visit in group}
    required = set(range(len(task.visits))) - task.optional.keys() - grouped | task.pinned
    for first in [*(tail for tail in after if tail not in before), *after]:
        chain = [first]
        while chain[-1] in after:
            chain.append(after.pop(chain[-1]))
        is_loop = len(chain) > 1 and chain[-1] == first
        ends_the_tour = is_loop or (len(chain) > 1 and (first, chain[-1]) == (task.start, task.end))
        left_out = sorted(required - set(chain)) if ends_the_tour else []
        if left_out or (is_loop and (not task.closed or len(chain) == 2 < len(task.visits) + 1)):
            without = f", without {task.named(left_out)}" if left_out else ""
            shape = "a loop" if is_loop else "a whole path"
            _contradict(
                f"the legs through {task.named(dict.fromkeys(chain))} make {shape}{without}"
            )


def _check_groups(task: Task) -> None:
    seen: set[int] = set()
    pinned = task.pinned
    for group in task.groups:
        if shared := seen.intersection(group):
            raise InputError(f"one_of: {task.named(sorted(shared))} cannot be in two groups")
        seen.update(group)
        if len(both := sorted(pinned.intersection(group))) > 1:
            _contradict(
                f"only one of {task.named(both)} may be visited, but legs or ends need each"
            )
