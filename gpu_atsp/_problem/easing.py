"""This module makes an easier problem, whose answer says how near a problem with no route comes to
having one.
"""

import math
from dataclasses import replace

from .._common.exact import exactly
from .._common.text import counted
from .objective import Finish
from .problem import Problem
from .result import Result
from .rules.prizes import Penalties, Prizes
from .rules.windows import Lateness
from .ruleset import NO_RULES

# Lateness costs so many times what travel time does, so that the search seeks little else.
_LATE_PRICE = 1000


def eased(problem: Problem) -> Problem | None:
    """Returns a problem whose best route is the least late one, if lateness is what is lacking."""
    timetable = problem.timetable
    deadlines = [visit for visit, spans in timetable.windows.items() if spans[-1].closes < math.inf]
    if timetable.may_leave_late or timetable.shifts or problem.objective.sign < 0:
        return None
    if timetable.may_be_late.issuperset(deadlines):
        return None
    lateness = Lateness(NO_RULES, problem.visits, None)
    lateness.prices = {x: 0 if x in timetable.may_be_late else _LATE_PRICE for x in deadlines}
    free_skips = Penalties(NO_RULES, problem.visits, None)
    free_skips.amounts = dict.fromkeys(problem.optional, 0)
    kept = [rule for rule in problem.rules if not isinstance(rule, Lateness | Penalties | Prizes)]
    return replace(
        problem,
        rules=(*kept, lateness, free_skips),
        objective=Finish(),
        timetable=replace(timetable, may_be_late=set(deadlines), late_prices=lateness.prices),
    )


def advice_from(problem: Problem, answer: Result) -> str:
    """Returns what the answer to the eased problem suggests."""
    overruns = [exactly(row["late"]) for row in answer.schedule or () if row["late"]]
    least = problem.time_text(sum(overruns))
    return (
        f"--late (late=) allows lateness at a price, and the least that was found is {least} in "
        f"all, at {counted(len(overruns), 'stop')}"
    )
