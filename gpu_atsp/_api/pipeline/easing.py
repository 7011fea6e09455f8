"""Easier problems whose answers say something about the one that was asked."""

import math
from dataclasses import replace

from ..._common.errors import NoTourError
from ..._common.exact import exactly, plain_number
from ..._common.text import counted, number
from ..._problem.problem import Problem
from ..._problem.result import Result
from ..._problem.routes.schedule import is_within

# Of lateness over travel time, so that the search seeks little else.
_LATE_PRICE = 1000


def without_ceiling(problem: Problem) -> Problem:
    """Where the legs are all that is paid for, the best tour keeps a limit on them or none does."""
    day = problem.day
    if day.limit is None or day.objective != "cost" or problem.optional or day.late:
        return problem
    return replace(problem, day=replace(day, limit=None))


def within_ceiling(result: Result, problem: Problem) -> Result:
    limit = problem.day.limit
    if limit is None or is_within(exactly(result.cost), limit):
        return result
    bound, most = result.lower_bound, number(plain_number(exactly(limit)))
    fault = f"the best that was found costs {number(result.cost)}, and the limit is {most}"
    advice = "give stops prizes or penalties, so that they may be skipped"
    if bound is not None and not is_within(exactly(bound), limit):
        raise NoTourError(f"no route exists: {fault}; {advice}", proved=True)
    raise NoTourError(
        f"no route was found, though one may exist: {fault}; try more time, or {advice}"
    )


def with_lateness_allowed(problem: Problem) -> Problem | None:
    """Its best tour is the least late one. None if lateness is not what is lacking."""
    deadlines = [visit for visit, own in problem.windows.items() if own[-1][1] < math.inf]
    day = problem.day
    if (
        problem.times is None
        or day.may_leave_late
        or problem.sign < 0
        or day.late.keys() >= {*deadlines}
    ):
        return None
    prices = dict.fromkeys(deadlines, _LATE_PRICE) | dict.fromkeys(day.late, 0)
    eased = replace(day, objective="finish", prizes={}, late=dict(prices))
    return replace(problem, optional=dict.fromkeys(problem.optional, 0), day=eased)


def lateness_advice(problem: Problem, eased: Result) -> str:
    overruns = [exactly(row["late"]) for row in eased.schedule or () if row["late"]]
    least = problem.time_text(sum(overruns))
    return (
        f"--late (late=) allows lateness at a price, and the least that was found is {least} in "
        f"all, at {counted(len(overruns), 'stop')}"
    )
