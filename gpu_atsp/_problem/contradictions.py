"""Refuses rules that contradict each other, by name and before any search."""

from typing import NoReturn

import numpy as np

from .._common.errors import ContradictionError, InputError, NoTourError
from .._common.exact import exactly, plain_number
from .._common.text import number
from .problem import Problem
from .routes.schedule import is_within


def _contradict(message: str) -> NoReturn:
    raise ContradictionError(f"the rules contradict each other: {message}")


def check_legs(problem: Problem) -> None:
    after: dict[int, int] = {}
    before: dict[int, int] = {}
    for tail, head in problem.legs:
        if after.setdefault(tail, head) != head:
            both = problem.named((after[tail], head))
            _contradict(f"{both} cannot both come straight after {problem.named([tail])}")
        if before.setdefault(head, tail) != tail:
            both = problem.named((before[head], tail))
            _contradict(f"{problem.named([head])} cannot come straight after both {both}")
        if not problem.closed and (head == problem.start or tail == problem.end):
            _contradict(f"the leg {problem.named((tail, head))} lies beyond an end of the path")

    required = set(np.flatnonzero(problem.required).tolist()) if after else set()
    for first in [*(tail for tail in after if tail not in before), *after]:
        chain = [first]
        while chain[-1] in after:
            chain.append(after.pop(chain[-1]))
        is_loop = len(chain) > 1 and chain[-1] == first
        ends_the_tour = is_loop or (
            len(chain) > 1 and (first, chain[-1]) == (problem.start, problem.end)
        )
        left_out = sorted(required - set(chain)) if ends_the_tour else []
        if left_out or (
            is_loop and (not problem.closed or len(chain) == 2 < len(problem.visits) + 1)
        ):
            without = f", without {problem.named(left_out)}" if left_out else ""
            shape = "a loop" if is_loop else "a whole path"
            _contradict(
                f"the legs through {problem.named(dict.fromkeys(chain))} make {shape}{without}"
            )


def check_groups(problem: Problem) -> None:
    seen: set[int] = set()
    pinned = problem.pinned
    for group in problem.groups:
        if shared := seen.intersection(group):
            raise InputError(f"one_of: {problem.named(sorted(shared))} cannot be in two groups")
        seen.update(group)
        if len(both := sorted(pinned.intersection(group))) > 1:
            needs = "but legs, pairs or ends need each"
            _contradict(f"only one of {problem.named(both)} may be visited, {needs}")


def check_loads(problem: Problem) -> None:
    """What the required stops alone need."""
    day = problem.day
    if day.capacity is None or not day.has_loads:
        return
    required = set(np.flatnonzero(problem.required).tolist())
    needs = {
        f"the {rule} come to": sum(exactly(loads[visit]) for visit in required & loads.keys())
        for rule, loads in (("deliveries", day.deliveries), ("pickups", day.pickups))
    }
    for first, second, load in day.pairs:
        if first in required and load > day.capacity:
            needs[f"the load between {problem.named([first, second])} is"] = exactly(load)
    for what, load in needs.items():
        if not is_within(load, day.capacity):
            figures = (number(plain_number(exactly(x))) for x in (load, day.capacity))
            fault = f"{what} {next(figures)}, and the capacity is {next(figures)}"
            raise NoTourError(f"no route exists: {fault}", proved=True)
