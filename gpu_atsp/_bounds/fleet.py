"""This module bounds a fleet's cost and its number of vehicles, by what each stop needs."""

import math
from functools import cached_property

import numpy as np

from .._common.errors import NoTourError
from .._common.exact import Exact, exactly
from .._common.text import counted
from .._common.types import Array, Tick
from .._model.fleet import FleetModel
from .._problem.routes.route import amount_text
from .._problem.rules.budgets import Limit
from .._problem.rules.loads import Loads
from .._problem.units.scaling import DIAGONAL
from .assignment import solve_assignment

_ASSIGNED_UP_TO = 600
_STEPS_OF_A_PRICE = 1 << 30
# These sums of floats are trusted to this share.
_DOUBT = 1e-9


class FleetBounds:
    """With prizes, the bounds are for plans that earn them all."""

    def __init__(self, model: FleetModel, tick: Tick) -> None:
        self._model = model
        self._tick = tick
        self._limits = model.limits[0]
        stops = model.stops[: model.visits]
        self._required = np.flatnonzero((stops["request"] >= 0) & model.problem.required)
        is_needed = model.problem.required | (stops["prize"] > 0)
        self._needed = np.flatnonzero((stops["request"] >= 0) & is_needed)

    def _ways(self, arcs: Array) -> tuple[Array, Array]:
        """Returns the shortest ways from the start and to the end, by Dijkstra's method."""
        model = self._model
        found = []
        for source, lengths in ((model.start, arcs), (model.end, arcs.T)):
            ways = lengths[source, : model.visits].copy()
            is_open = np.ones(model.visits, bool)
            for _ in range(model.visits):
                is_open[node := np.where(is_open, ways, np.inf).argmin()] = False
                np.minimum(ways, ways[node] + lengths[node, : model.visits], out=ways)
            self._tick()
            found.append(ways)
        return found[0], found[1]

    @cached_property
    def _cost_ways(self) -> tuple[Array, Array]:
        return self._ways(self._model.costs)

    @cached_property
    def _busy(self) -> Array:
        """Returns each arc's time, with the service at its tail."""
        model = self._model
        return np.where(model.allowed, model.times + model.stops["service"][:, None], np.inf)

    @cached_property
    def _time_ways(self) -> tuple[Array, Array]:
        return self._ways(self._busy)

    def _least_in(self, arcs: Array, stops: Array) -> Array:
        model = self._model
        tails = np.append(
            np.flatnonzero(model.stops["request"] >= 0),
            (model.start, model.reload)[: 1 + self._limits["may_reload"]],
        )
        into = arcs[np.ix_(tails, stops)]
        into[tails[:, None] == stops] = np.inf
        return np.asarray(into.min(axis=0))

    def _begins(self, stops: Array) -> Array:
        model = self._model
        opening = model.stops["earliest"][model.start]
        return np.asarray(
            np.maximum(opening + self._time_ways[0][stops], model.stops["earliest"][stops])
        )

    def check(self) -> None:
        """Raises an error if a stop plainly cannot be served, or the vehicles are too few."""
        model = self._model
        problem = model.problem
        stops = self._required
        needs = {}
        if problem.rule(Limit).needs and model.costs.min() >= 0:
            out, back = self._cost_ways
            least_in = self._least_in(model.costs, stops).sum()
            needs["cost"] = (out + back)[stops], least_in, self._limits["longest_way"]
        if model.is_timed and model.underway is None:
            out, back = self._time_ways
            begins = self._begins(stops)
            closing = model.stops["latest"][model.end]
            for limit, times, what in (
                (model.stops["latest"][stops], begins, "service there"),
                (closing, begins + back[stops], "the return from it"),
            ):
                for at in np.flatnonzero(times > limit + _DOUBT * abs(times))[:1]:
                    is_reached = times[at] < np.inf
                    soonest = problem.time_text(_plain(times[at])) if is_reached else "no time"
                    _refuse(
                        f"{problem.named([stops[at]])} cannot be reached in time: {what} would be "
                        f"at {soonest} at the soonest"
                    )
            day = min(
                self._limits["longest_day"],
                closing - model.stops["earliest"][model.start] + model.stops["service"][model.end],
            )
            needs["time"] = (out + back)[stops], self._least_in(self._busy, stops).sum(), day
        for name, (alone, total, most) in needs.items():
            text = problem.time_text if name == "time" else amount_text
            for at in np.flatnonzero((alone * (1 - _DOUBT) > most) & (alone < np.inf))[:1]:
                least = f"a {name} of {text(_plain(alone[at]))} or more"
                _refuse(f"a route to {problem.named([stops[at]])} alone takes {least}")
            if most > 0 and model.vehicles < total * (1 - _DOUBT) / most < math.inf:
                least = counted(math.ceil(total * (1 - _DOUBT) / most), "vehicle")
                each = text(_plain(total / model.vehicles))
                _refuse(f"it takes at least {least}, or a {name} of {each} for each route")

    def on_routes(self, legs: float) -> float:
        """Returns a bound on the objective without penalties, given one on all the legs."""
        model = self._model
        limits = self._limits
        stops = self._needed
        measure = 0.0
        if limits["of_legs"]:
            measure = legs
            if model.costs.min() >= 0 and len(stops):
                trips = np.add(*self._cost_ways)[stops]
                measure = max(measure, self._by_loads(trips))
                measure = max(
                    measure / model.vehicles if limits["seeks_longest"] else measure, trips.max()
                )
        elif model.underway is not None:
            measure = self._by_what_is_left()
        elif len(stops) and (limits["of_finish"] or limits["of_duration"]):
            measure = self._least_in(self._busy, stops).sum()
            if limits["of_finish"]:
                opening = model.stops["earliest"][model.start]
                last = (self._begins(stops) + self._time_ways[1][stops]).max()
                measure = max(opening + measure / model.vehicles, last)
        elif limits["of_finish"]:
            measure = model.stops["earliest"][model.start]
        return float(measure + self._lateness())

    def _by_what_is_left(self) -> float:
        """Bounds the finish or the days' length, by how far each route has come."""
        model = self._model
        assert model.underway is not None
        shifts = model.problem.timetable.shifts[: model.vehicles]
        stops = np.setdiff1d(self._needed, list(model.underway.done)).astype(np.intp)
        work = (self._least_in(model.times, stops) + model.stops["service"][stops]).sum()
        begun = [shift.calls for shift in shifts if shift.calls]
        if self._limits["of_duration"]:
            return float(work + sum(calls[-1].departure - calls[0].begin for calls in begun))
        if not self._limits["of_finish"]:
            return 0
        if not len(stops):
            return float(
                max((calls[-1].departure for calls in begun), default=model.problem.earliest)
            )
        free = (shift.calls[-1].departure if shift.calls else shift.ready for shift in shifts)
        return float((work + sum(free)) / len(shifts))

    def _by_loads(self, trips: Array) -> float:
        """Each closed trip costs as much as its furthest stop, and has only so much room."""
        problem = self._model.problem
        loads = problem.rule(Loads)
        least = 0.0
        for kind in loads.kinds if loads.needs and problem.closed else ():
            for amounts in (kind.deliveries, kind.pickups) if kind.most else ():
                shares = [float(amounts.get(stop, 0) / kind.most) for stop in self._needed.tolist()]
                least = max(least, float(np.dot(shares, trips)))
        return least

    def _lateness(self) -> float:
        """The k-th stop cannot begin before the k shortest ways in, shared among the routes."""
        model = self._model
        stops = self._needed
        if not self._limits["pays_lateness"] or not len(stops) or model.underway is not None:
            return 0
        records = model.stops[stops]
        begins = self._begins(stops)
        if len(stops) > _ASSIGNED_UP_TO or not np.isfinite(begins).all():
            return 0
        turns = np.sort(self._least_in(self._busy, stops)).cumsum() / model.vehicles
        begins = np.maximum(begins[:, None], model.stops["earliest"][model.start] + turns)
        prices = records["late_price"][:, None] * (begins - records["due"][:, None]).clip(0)
        if not 0 < (step := prices.max() / _STEPS_OF_A_PRICE) < math.inf:
            return 0
        # The assignment never takes its diagonal, so the stops and their turns are kept apart.
        count = len(stops)
        units = np.full((2 * count, 2 * count), 4 * count * _STEPS_OF_A_PRICE, np.int64)
        units[:count, count:] = prices // step
        units[count:, :count] = 0
        np.fill_diagonal(units, DIAGONAL)
        return float(solve_assignment(units, self._tick).cost * step)


def _plain(number: float) -> Exact:
    return exactly(float(f"{number:.10g}"))


def _refuse(fault: str) -> None:
    raise NoTourError(f"no route exists: {fault}", proved=True)
