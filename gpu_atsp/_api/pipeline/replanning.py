"""This module plans the rest of a day again, and finds what its promises cost."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ..._common.amounts import amount
from ..._common.errors import InputError, NoTourError
from ..._common.exact import exactly, plain_number
from ..._common.text import listed
from ..._files.read.plans import with_plan
from ..._model.control.clock import Clock
from ..._problem.instance import Instance, time_unit_of
from ..._problem.result import Progress, Result
from ..._problem.settings import Settings
from .stages import run

# Under a time limit, the plan without promises gets this share.
_FREE_SHARE = 0.3


def replanned(
    instance: Instance,
    asked: Settings,
    clock: Clock,
    scheduler: str | None,
    progress: Callable[[Progress], object] | None,
) -> Result:
    settings, notes = with_plan(asked, instance)
    free = None
    if has_promises := settings.keep_order or settings.keep_times is not None:
        unbound = replace(settings, keep_order=False, keep_times=None, bound="none")
        unbound = replace(unbound, prove=False, gap=None, generations=None, population=None)
        with suppress(NoTourError):
            free = run(
                instance, unbound, Clock(clock.limit and _FREE_SHARE * clock.limit), scheduler, None
            )
        if free is not None and free.stopped_by == "interrupt":
            raise KeyboardInterrupt
    try:
        result = run(instance, settings, clock, scheduler, progress)
    except NoTourError as error:
        if free is None or isinstance(error, InputError):
            raise
        advice = _without_promises(free, settings, instance)
        raise NoTourError(f"the promises were not kept: {error}; {advice}", error.proved) from None
    result.warnings.extend(notes)
    assert result.changes is not None
    if has_promises:
        free = free or result
        lost = max(0, exactly(free.prize or 0) - exactly(result.prize or 0))
        dearer = exactly(result.cost) - exactly(free.cost)
        is_worse = lost or (dearer > 0 and free.prize == result.prize)
        result.changes["cost_of_keeping"] = plain_number(dearer if is_worse else 0)
        result.changes["prize_of_keeping"] = None if result.prize is None else plain_number(lost)
    return result


def _without_promises(free: Result, settings: Settings, instance: Instance) -> str:
    assert free.changes is not None
    moves = sorted(free.changes["moved"], key=lambda move: -abs(move["by"]))
    leeway = 0 if settings.keep_order else settings.keep_times
    unit = time_unit_of(instance, settings.rules)
    named = [
        f"{x['name']!r} by {amount(abs(x['by']), unit)}" for x in moves if abs(x["by"]) > leeway
    ]
    return f"a plan without them exists, and moves {listed(named) or 'stops to other routes'}"
