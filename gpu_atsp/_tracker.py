"""Holds the best tour and bound of one solve, and decides when it stops."""

import math
from collections.abc import Callable
from fractions import Fraction
from time import perf_counter
from typing import NamedTuple

from ._arcs import Exact, exact_sum, forbidden_among, plain_number
from ._costs import DIAGONAL, IntegerCosts
from ._result import Progress
from ._route import Route
from ._settings import Settings
from ._types import Array

_REPORT_SECONDS = 0.1


class Stop(Exception):
    """Unwinds the work. Its argument is the result's `stopped_by`."""


class Best(NamedTuple):
    tour: Array
    units: int
    cost: Exact | None
    """In the user's units; None if the tour uses a forbidden arc."""


class Tracker:
    def __init__(
        self,
        route: Route,
        settings: Settings,
        progress: Callable[[Progress], object] | None,
        started: float,
    ) -> None:
        self.route, self.settings, self.started = route, settings, started
        self.deadline = started + (settings.time_limit or math.inf)
        self.costs: IntegerCosts | None = None
        self.best: Best | None = None
        self.units = DIAGONAL
        """The fewest of any tour seen. Where costs were rounded, `best` may have more."""
        self.bound: int | None = None
        """The lower bound to report, in units."""
        self.proved = False
        """No tour is cheaper than `best`, in the user's own numbers."""
        self.runs = self.generations = self.planned_runs = 0
        self.populations: list[int] = []
        self.proof_gave_tour = False
        self.history: list[tuple[float, int | float]] = []
        self._whole = route.instance.costs.dtype.kind != "f"
        self._progress = progress
        self._next_report = 0.0

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def feasible(self) -> bool:
        return self.best is not None and self.best.cost is not None

    def offer(self, tour: Array, units: int | None = None) -> None:
        costs, best = self.costs, self.best
        if units is None:
            units = DIAGONAL if costs is None else costs.of(tour)
        self.units = min(self.units, units)
        if costs is None or not costs.lossless:
            cost = self.price(tour)
        else:
            cost = costs.at_least(units) if units < costs.forbidden else None
        if best is None or _rank(cost, units) < _rank(best.cost, best.units):
            self.best = Best(tour, units, cost)
            if cost is not None and abs(shown := self.shown(cost)) < math.inf:
                self.history.append((self.seconds, shown))
                self._next_report = 0.0

    def price(self, tour: Array) -> Exact | None:
        """From the user's own matrix."""
        legs = self.route.leg_costs(self.route.stops(tour))
        if forbidden_among(legs, self.settings.missing) is not None:
            return None
        return exact_sum(legs, decimal=self.costs is None or self.costs.decimal)

    def shown(self, cost: Exact) -> int | float:
        return plain_number(cost, self._whole)

    def raise_bound(self, units: int) -> None:
        self.bound = units if self.bound is None else max(self.bound, units)

    def exact_bound(self) -> Exact | None:
        if self.proved and self.best is not None:
            return self.best.cost
        if self.costs is None or self.bound is None:
            return None
        return self.costs.at_least(min(self.bound, self.units))

    def lower_bound(self) -> int | float | None:
        bound = self.exact_bound()
        if bound is None:
            return None
        shown = self.shown(bound)
        if shown == -math.inf:
            return None
        # A decimal's float stands for the decimal itself, so it needs no rounding down.
        if shown > bound and not (self.costs is None or self.costs.decimal or self.optimal()):
            return math.nextafter(shown, -math.inf)
        return shown

    def optimal(self) -> bool:
        bound = self.exact_bound()
        return bound is not None and self.best is not None and self.best.cost == bound

    def gap(self) -> float | None:
        """The most, in percent, by which the tour can exceed the optimum."""
        bound = self.exact_bound()
        if bound is None or self.best is None or self.best.cost is None:
            return None
        cost = self.best.cost
        if cost == bound:
            return 0.0
        if bound <= 0 <= cost:  # the optimum may be zero
            return None
        nearest_zero = bound if bound > 0 else -cost
        return float(min(100 * Fraction(cost - bound, nearest_zero), Fraction(10**300)))

    def tick(self) -> None:
        now = perf_counter()
        if self._progress is not None and now >= self._next_report:
            self._next_report = now + _REPORT_SECONDS
            self.report()
        if now >= self.deadline:
            raise Stop("time_limit")

    def check_goals(self) -> None:
        """Stops once the tour is as good as was asked for, or as it can be."""
        settings, best = self.settings, self.best
        if best is not None and best.cost is not None:
            if settings.target is not None and self.shown(best.cost) <= settings.target:
                raise Stop("target")
            if settings.gap is not None and (gap := self.gap()) is not None and gap <= settings.gap:
                raise Stop("bound" if gap == 0 else "gap")
        if self.proved or self.ruled_out() or (self.bound is not None and self.bound >= self.units):
            raise Stop("bound")

    def ruled_out(self) -> bool:
        """Whether it is certain that every tour uses a forbidden arc."""
        if self.proved:
            return not self.feasible
        return self.costs is not None and (self.bound or 0) >= self.costs.forbidden

    def report(self) -> None:
        if self._progress is None:
            return
        settings, seconds = self.settings, self.seconds
        shares = []
        if settings.time_limit:
            shares.append(seconds / settings.time_limit)
        if settings.generations:
            shares.append(self.generations / settings.generations)
        if settings.method == "sample":
            shares.append(self.runs / self.planned_runs)
        self._progress(
            Progress(
                seconds=seconds,
                fraction=min(1.0, max(shares)) if shares else None,
                cost=self.history[-1][1] if self.history else None,
                lower_bound=None if settings.bound == "none" else self.lower_bound(),
                runs=self.runs,
                generations=self.generations,
            )
        )


def _rank(cost: Exact | None, units: int) -> tuple[bool, Exact]:
    return (True, units) if cost is None else (False, cost)
