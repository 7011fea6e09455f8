"""Runs the stages of one solve in order."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from .._common.types import Array
from .._control.best import Best
from .._control.certificate import Certificate
from .._control.clock import Clock, Stop
from .._control.goals import Goals
from .._control.progress import Reporter, Tally
from .._control.settings import Plan
from .._devices import open_device
from .._devices.base import Device
from .._problem.costs import DIAGONAL
from .._problem.feasibility import check_connected
from .._problem.problem import Problem
from .._result import Progress, Result
from .._sampling.runs import record_winners, remaining_runs
from .._sampling.sampler import Sampler
from .._search.driver import Search
from .report import checked_result


def run(
    problem: Problem,
    plan: Plan,
    clock: Clock,
    scheduler: str | None,
    progress: Callable[[Progress], object] | None,
) -> Result:
    settings = plan.settings
    best, tally = Best(problem, clock), Tally()
    goals = Goals(best, Certificate(best), settings.target, settings.gap)
    reporter = None if progress is None else Reporter(progress, plan, clock, goals, tally)
    if reporter is not None:
        clock.watch(reporter.report_if_due)
    initial = None if settings.initial_tour is None else problem.vertices(settings.initial_tour)

    with closing(open_device(settings.device, settings.threads, clock.limit)) as device:
        try:
            stopped_by = _work(plan, device, clock, goals, tally, initial, scheduler)
        except Stop as stop:
            stopped_by = str(stop)
        except KeyboardInterrupt:
            stopped_by = "interrupt"
    if best.tour is None:  # stopped before the first sample
        best.offer(np.arange(problem.size) if initial is None else initial)
    result = checked_result(plan, device, clock, goals, tally, stopped_by)
    if reporter is not None:
        reporter.report()
    return result


def _work(
    plan: Plan,
    device: Device,
    clock: Clock,
    goals: Goals,
    tally: Tally,
    initial: Array | None,
    scheduler: str | None,
) -> str:
    """Returns why it ended, unless a Stop says so first."""
    settings, best = plan.settings, goals.best
    problem = best.problem
    if problem.size == 1:  # one stop, or a path's two fixed ends
        best.offer(np.zeros(1, np.intp))
        tally.runs, goals.certificate.proved = plan.runs, True
        return "runs" if settings.method == "sample" else "bound"

    best.costs = costs = problem.integer_costs(device.host, clock.tick)
    if not problem.is_matrix:
        from .._routing.driver import Routing

        return Routing(plan, device, clock, goals, tally).run(initial)
    if costs.forbidden < DIAGONAL:
        check_connected(problem, costs)
    if initial is not None:
        best.offer(initial)
    sampler = Sampler(device, costs, settings.eta, plan.seed, clock.tick)
    if settings.method == "search":
        return Search(plan, costs, sampler, clock, goals, tally).run()
    if scheduler is None:
        batches = remaining_runs(sampler, plan, best, tally)
    else:
        from .._cluster.spread import spread_winners

        winners = spread_winners(scheduler, plan, costs, clock.tick)
        batches = record_winners(winners, sampler, plan.sampler, best, tally)
    with closing(batches):
        for _ in batches:
            device.note_progress(tally.runs / plan.runs)
            if tally.runs < plan.runs:
                goals.check()
                clock.tick()
    return "runs"
