"""This module makes a tour within the rules, where going by the nearest stop or the earliest
deadline is enough.
"""

from collections import defaultdict

import numpy as np

from ..._common.limits import LARGEST_N
from ..._common.types import Array
from ..._problem.problem import Problem
from ..._problem.rules.groups import Groups
from ..._problem.rules.legs import Legs
from ..._problem.rules.zones import Zones


def easy_order(problem: Problem) -> Array | None:
    """Returns such an order of visits, or None if it finds none or no rule calls for one."""
    if not problem.is_constrained or len(problem.visits) > LARGEST_N:  # it looks at every arc
        return None
    for by_deadline in (False, True) if problem.timetable.windows else (False,):
        order = _greedy_order(problem, by_deadline)
        if len(order) and problem.score(order) is not None:
            return order
    return None


def _greedy_order(problem: Problem, by_deadline: bool) -> Array:
    """It skips what may be skipped. What it cannot place comes last."""
    n = len(problem.visits)
    following = dict(problem.rule(Legs).arcs)
    groups = problem.rule(Groups).members
    left = problem.required.copy()
    zone_of = np.zeros(n, int)
    deadlines = np.full(n, np.inf)
    rivals = {visit: group for group in groups for visit in group}
    for group in groups:
        left[group] |= not left[group].any()
    for number, zone in enumerate(problem.rule(Zones).members, 1):
        zone_of[zone] = number
    for visit, windows in problem.timetable.windows.items():
        deadlines[visit] = windows[-1].closes
    waits = np.zeros(n, int)
    later = defaultdict(list)
    waits[[*following.values(), *([] if problem.end is None else [problem.end])]] = n
    for first, second in problem.precedences:
        later[first].append(second)
        waits[second] += left[first]

    order: list[int] = []
    visit = int((left & (waits == 0)).argmax()) if problem.start is None else problem.start
    while True:
        order.append(visit)
        for settled in rivals.get(visit, [visit]):
            np.subtract.at(waits, later[settled], int(left[settled]))
            left[settled] = False
        if visit in following and left[following[visit]]:
            visit = following[visit]
            continue
        free = np.flatnonzero(left & (waits == 0))
        if zone_of[visit] and len(inside := free[zone_of[free] == zone_of[visit]]):
            free = inside
        if not len(free):
            return np.array(order + np.flatnonzero(left).tolist(), np.intp)
        if by_deadline:
            free = free[deadlines[free] == deadlines[free].min()]
        costs, allowed = problem.travel.glance(visit, free)
        visit = int(
            free[np.where(allowed, problem.objective.sign * costs.astype(float), np.inf).argmin()]
        )
