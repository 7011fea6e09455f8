"""This module solves a fleet's problem, and bounds it by ordinary solves of easier ones."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._bounds.fleet import FleetBounds
from ..._common.errors import InputError, NoTourError
from ..._common.text import counted
from ..._engines.fleet.engine import FleetSearch
from ..._engines.fleet.enumeration import enumerated, suits_enumeration
from ..._engines.fleet.parameters import FleetParameters
from ..._model.control.clock import Clock, Halt
from ..._model.control.context import Context
from ..._model.fleet import FleetModel
from ..._problem.instance import Instance
from ..._problem.problem import Problem
from ..._problem.result import Result
from ..._problem.rules.groups import Groups
from ..._problem.rules.rule import Need
from ..._problem.ruleset import Rules
from ..._problem.settings import Settings
from ..._problem.stating import make_problem

Solve = Callable[[Problem, Settings, Clock], Result]

_UNTIMED_SECONDS = 2.0
_SECONDS_PER_ARC = 1e-7
_STEPS_FOR_A_BOUND = 12
# Floats tell two costs apart that differ by more than one part in so many.
_FINEST_TOLD_APART = 1e11


class FleetSolve:
    def __init__(self, model: FleetModel, context: Context, solve: Solve) -> None:
        self._model = model
        self._context = context
        self._solve = solve
        self._problem = model.problem
        self._parameters = FleetParameters()

    def run(self) -> str:
        context = self._context
        context.certificate.obstacle = "under these rules, only about nine stops can be proved"
        bounds = FleetBounds(self._model, context.tick)
        bounds.check()
        if suits_enumeration(self._model, self._parameters) and self._enumerate():
            return "bound"
        if context.settings.bound != "none":
            self._raise_bound(bounds)
        search = FleetSearch(self._model, self._parameters, context)
        try:
            stopped_by = search.run()
        except Halt as halt:
            stopped_by = halt.reason
        if not context.best.feasible and search.attempt is not None and stopped_by != "interrupt":
            absent = np.setdiff1d(
                np.flatnonzero(self._problem.required), self._model.order_from(search.attempt)
            )
            lacks = (
                f"has no room for {self._problem.named(absent.tolist())}"
                if len(absent)
                else "fails"
            )
            vehicles = counted(self._problem.timetable.vehicles, "vehicle")
            raise NoTourError(
                f"no route was found, though one may exist: the best attempt {lacks}; try more "
                f"time, or more than {vehicles}"
            )
        return stopped_by

    def _enumerate(self) -> bool:
        """Returns whether the judge agrees with the best plan in floats."""
        context = self._context
        nodes, cost, least = enumerated(self._model)
        if nodes is None:
            enough = (
                "no number of vehicles would do" if least is None else f"it takes {least} vehicles"
            )
            raise NoTourError(f"no route exists: every plan breaks a rule, and {enough}", True)
        context.best.offer(order := self._model.order_from(nodes))
        score = self._problem.score(order)
        if score is None or abs(score[-1] - cost) > 1e-9 * max(1, abs(cost)):
            return False
        if max(1, abs(cost)) * self._model.denominator() < _FINEST_TOLD_APART:
            context.certificate.proved = True
        elif len(score) > 1:
            self._model.most_prize = -score[0]
        context.best.units = self._model.units_of(order)
        context.certificate.raise_bound(self._model.units_for(cost))
        return True

    def _raise_bound(self, bounds: FleetBounds) -> None:
        model = self._model
        certificate = self._context.certificate
        penalties = float(model.stops["penalty"][: model.visits].clip(max=0).sum())
        cheapest = min(0, float(model.costs.min())) * 2 * (model.visits + 1)
        relaxed = None
        seconds = self._seconds()
        if (least_seconds := _SECONDS_PER_ARC * model.visits**2) < 3 * seconds:
            with suppress(NoTourError, InputError):
                relaxed = self._by_one_tour(max(seconds, least_seconds))
        if relaxed is not None and not model.limits["seeks_longest"] and model.limits["of_legs"]:
            certificate.raise_bound(model.units_for(relaxed))
        has_penalties = model.stops["penalty"].any()
        legs = cheapest if relaxed is None or has_penalties else relaxed
        certificate.raise_bound(model.units_for(bounds.on_routes(legs) + penalties))
        if self._has_an_easier_form:
            self._by_fewer_rules(3 * seconds)

    @property
    def _has_an_easier_form(self) -> bool:
        """Returns whether it is one route, which the other engines can bound without its breaks."""
        problem = self._problem
        is_one_route = not problem.timetable.has_returns and self._model.underway is None
        has_more = Need.FLEET in problem.needs and Need.FLEET not in problem.objective.needs
        return is_one_route and has_more

    def _seconds(self) -> float:
        limit = self._context.clock.limit
        return _UNTIMED_SECONDS if limit is None else self._parameters.bound_share * limit

    def _bound_of(self, problem: Problem, seconds: float) -> Result:
        context = self._context
        settings = Settings(
            seed=0, device="cpu", threads=context.device.threads, closed=problem.closed
        )
        if context.clock.limit is None:
            settings = replace(settings, generations=_STEPS_FOR_A_BOUND)
        result = self._solve(problem, settings, Clock(seconds))
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
        return result

    def _by_one_tour(self, seconds: float) -> float | None:
        """Bounds the legs and penalties by one tour, whose legs may go by way of the start."""
        model = self._model
        problem = self._problem
        stops = np.flatnonzero(model.stops["request"] >= 0)
        has_other_rules = model.is_timed and self._has_an_easier_form
        if not model.limits["of_legs"] or len(stops) < 2 or has_other_rules:
            return None
        tails, heads = np.append(model.start, stops), np.append(model.end, stops)
        costs = model.costs[np.ix_(tails, heads)]
        for ends, is_possible in (
            (model.end, model.vehicles > 1),
            (model.reload, model.limits["may_reload"]),
        ):
            if is_possible:
                detours = model.costs[stops, ends, None] + model.costs[model.start, stops]
                np.minimum(costs[1:, 1:], detours, out=costs[1:, 1:])
        place = {stop: at for at, stop in enumerate(stops.tolist(), 1)}
        groups = [
            [place[x] for x in group] for group in problem.rule(Groups).members if group[0] in place
        ]
        records = model.stops[stops]
        may_skip = ~problem.required[stops] & (records["prize"] == 0)
        if groups or may_skip.all():  # for which this bound would take long, or not hold
            return None
        optional = dict(
            zip(1 + np.flatnonzero(may_skip), records["penalty"][may_skip].tolist(), strict=True)
        )
        asked = Settings(start=0, rules=Rules(optional=optional))
        is_whole = problem.travel.is_whole and abs(costs).max() < 2**53
        easier = make_problem(Instance(costs.astype(np.int64) if is_whole else costs), asked)
        return self._bound_of(easier, seconds).lower_bound

    def _by_fewer_rules(self, seconds: float) -> None:
        """Leaves out the breaks and the kinds of load, which can only make a route worse."""
        problem = self._problem
        kept = tuple(rule for rule in problem.rules if Need.FLEET not in rule.needs)
        easier = replace(problem, rules=kept, timetable=replace(problem.timetable, breaks=[]))
        try:
            result = self._bound_of(easier, seconds)
        except NoTourError as error:
            if error.proved:
                raise
            return
        has_all_prizes = result.prize is None or result.prize >= self._model.most_prize
        if result.lower_bound is not None and has_all_prizes:
            self._context.certificate.raise_bound(self._model.units_for(result.lower_bound))
