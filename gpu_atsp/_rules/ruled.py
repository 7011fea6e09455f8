"""Problems with rules, as the stages see them."""

from dataclasses import fields
from fractions import Fraction
from typing import Any

import numpy as np

from .._common.types import Array, Tick
from .._devices.base import Device
from .._errors import InputError
from .._instance import Instance
from .._problem.arcs import Exact, plain_number
from .._problem.costs import IntegerCosts
from .._problem.problem import PATH_END, Problem, is_permutation
from .._ruleset import Job, Rules
from .judge import Judge, exact, shown
from .legs import Legs
from .model import PATH_VERTEX, Model, room_for
from .reductions import Reduction, Surcharged, TwoEnded
from .task import Asked, make_task


def make_judge(instance: Instance, asked: Asked, tick: Tick) -> Judge:
    task = make_task(instance, asked)
    legs = Legs(
        instance, task.visits.stops, asked.missing, sign=-1 if asked.maximize else 1,
        revisit=asked.revisit, amounts=list(task.optional.values()), room=room_for(task), tick=tick,
    )  # fmt: skip
    if asked.revisit and asked.maximize and task.is_timed:
        raise InputError("revisit and maximize together do not combine with windows or service")
    return Judge(task, legs, asked)


def ruled_problem(instance: Instance, asked: Asked, tick: Tick) -> "RuledProblem":
    model = Model(make_judge(instance, asked, tick))
    if not model.has_choices and not model.task.is_ordered:
        return RuledProblem(model, asked, Surcharged(model, model.with_ends_fixed()))
    mirror = TwoEnded.mirror_of(model)
    return RuledProblem(model, asked, None if mirror is None else TwoEnded(model, mirror))


class RuledProblem(Problem):
    """With a reduction its tours are of that matrix. With none they are routes of the model."""

    harmless_step = Fraction(1, 10**8)  # surcharges leave plain floats fewer bits

    def __init__(self, model: Model, asked: Asked, reduction: Reduction | None) -> None:
        self.model, self.asked, self._reduction = model, asked, reduction
        self._judge, self._task = model.judge, (task := model.task)
        self.instance, self.closed, self.whole = (
            task.visits.instance,
            task.closed,
            model.judge.costs.whole,
        )
        self.size = model.size if reduction is None else len(reduction.costs.matrix)
        self.sign = -1 if asked.maximize else 1
        self.is_matrix = reduction is not None
        self.keeps_guarantee = self.is_matrix and not (model.has_choices or task.zones or task.legs)
        if not self.keeps_guarantee:
            bound = {visit for rule in (task.legs, task.zones) for each in rule for visit in each}
            involved = f", such as those on {task.named(sorted(bound))}" if bound else ""
            self.impossible = (
                f"every order of the stops uses a forbidden arc or breaks a rule{involved}"
            )
            self.unfound = "no tour that keeps the rules was found, though one may exist"

    def integer_costs(self, device: Device, tick: Tick) -> IntegerCosts:
        if self._reduction is not None:
            return self._reduction.costs
        return self.model.integer_costs(self.model.matrix, faithful=False)

    def _order(self, tour: Array) -> list[int]:
        return self.model.order_of(tour if self._reduction is None else self._reduction.route(tour))

    def price(self, tour: Array, decimal: bool) -> Exact | None:
        if self.is_matrix and not is_permutation(tour, self.size):
            return None
        order = self._order(tour)
        if len(set(order)) < len(order) or self._judge.first_broken(order) is not None:
            return None
        return self.sign * self._judge.cost(order)

    def vertices(self, stops: Any) -> Array:
        order = self._task.from_its_start(self._task.visits.order_of(stops)[0])
        if (fault := self._judge.first_broken(order)) is not None:
            raise InputError(f"the initial tour is not allowed: {fault}")
        route = self.model.route_of(order)
        return route if self._reduction is None else self._reduction.tour(route)

    def names(self, vertices: Array, entered: bool) -> list[str]:
        visits = self.model.visit_of[vertices[vertices < self.model.size]].tolist()
        return [PATH_END if v == PATH_VERTEX else self._task.visits.describe(v) for v in visits]

    def outcome(self, tour: Array) -> dict[str, Any]:
        order, judge, visits = self._order(tour), self._judge, self._task.visits
        pairs, skipped, stops = (
            judge.pairs(order),
            judge.skipped(order),
            visits.stops[order].tolist(),
        )
        legs = judge.costs.each(pairs, judge.costs.scale.decimal)
        outcome = {
            "tour": stops,
            "n": len(stops),
            "route": visits.labels(order),
            "skipped": visits.stops[skipped].tolist(),
            "skipped_names": visits.labels(skipped),
            "leg_costs": [plain_number(leg, self.whole) for leg in legs],
        }
        if self.asked.revisit:
            outcome["walk"] = [
                stops[0],
                *(stop for pair in pairs for stop in judge.costs.passed(*pair)),
            ]
        if (strokes := self.instance.strokes) is not None:
            outcome["directions"] = [
                "reversed" if back else "forward" for back in strokes[stops, 4]
            ]
        return outcome | (self._schedule(order) if self._task.is_timed else {})

    def _schedule(self, order: list[int]) -> dict[str, Any]:
        calls, rows = self._judge.calls(order), []
        for visit, arrival, begin, departure in calls[: len(order)]:
            window = self._task.windows.get(visit, (None, None))
            earliest, latest = (None if side is None else shown(exact(side)) for side in window)
            times = {"arrival": arrival, "wait": begin - arrival, "departure": departure}
            rows.append(
                {"stop": int(self._task.visits.stops[visit])}
                | {name: shown(time) for name, time in times.items()}
                | {"earliest": earliest, "latest": latest}
            )
        last = calls[-1]
        return {
            "schedule": rows,
            "finish": shown(last.arrival if len(calls) > len(order) else last.departure),
        }

    def keywords(self) -> dict[str, Any]:
        asked = self.asked
        given: dict[str, Any] = {"revisit": asked.revisit, "maximize": asked.maximize}
        given |= {"only": _as_json(asked.only), "rules": asked.rules and _as_json(asked.rules)}
        return {"start": asked.start, "end": asked.end} | {k: v for k, v in given.items() if v}

    def warnings(self) -> list[str]:
        notes = list(self._judge.costs.warnings)
        if self.asked.maximize and any(penalty > 0 for penalty in self._task.optional.values()):
            notes.append(
                "penalties are added to the total that is maximised, so they reward skipping; "
                "make them negative to discourage it"
            )
        return notes


def _as_json(value: Any) -> Any:
    """JSON has no integer keys, so a rule's dict becomes a list of pairs."""
    if isinstance(value, Rules):
        rules = {each.name: _as_json(getattr(value, each.name)) for each in fields(value)}
        return {name: rule for name, rule in rules.items() if rule}
    if isinstance(value, Job):
        return value.name
    if isinstance(value, dict | list | tuple):
        return list(map(_as_json, value.items() if isinstance(value, dict) else value))
    if value is None or isinstance(value, int | float | str | Fraction):
        return float(value) if isinstance(value, Fraction) else value
    times = (value if isinstance(value, Instance) else Instance(value)).costs
    return np.where(np.isfinite(times), times, np.array(None)).tolist()
