"""This module holds the table that picks a problem's model and engine, or refuses a rule by its
name.
"""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._bounds.assignment import solve_assignment, subtours
from ..._common.errors import InputError
from ..._common.limits import LARGEST_N, check_size
from ..._common.text import listed
from ..._devices.base import Device
from ..._engines.regions.parameters import RegionParameters
from ..._model.building import make_model
from ..._model.control.clock import Clock
from ..._model.control.context import Context
from ..._model.model import Model
from ..._model.ruled.constrained import ConstrainedModel, check_ruled_size
from ..._model.ruled.reductions import Reduction
from ..._model.spatial import MatrixInSpace, SpatialModel
from ..._problem.costs.points import Points
from ..._problem.objective import Objective
from ..._problem.problem import Problem
from ..._problem.rules.rule import Need
from ..._problem.ruleset import NO_RULES, joined, names_of
from ..._problem.settings import Settings
from ..._problem.travel.shortest import ShortestPaths
from ..._problem.units.scaling import DIAGONAL
from . import engines

if TYPE_CHECKING:
    from ..._model.fleet import FleetModel

Engine = Callable[[Any, Context], str]
"""An engine works on a model, and returns why it ended unless a Halt says so first."""

_FEWEST_FOR_REGIONS = 16
_FEWEST_FOR_A_LONG_DAY = 150
_FEWEST_OVERLAPS_FOR_A_LOOSE_DAY = 30
_SAMPLED_VERTICES = 1000
_NOT_SPREAD = (
    "a scheduler splits only method sample, and tours that are searched by regions; "
    "use method regions, or batch for many searches"
)
_LIMITS = {"sample": "only draws tours, and ", "regions": "takes no rules, and "}


class _Models:
    """Each method makes one model of a problem, or returns None where that would not suit it."""

    def __init__(self, problem: Problem, settings: Settings, device: Device, clock: Clock) -> None:
        self._problem = problem
        self._settings = settings
        self._device = device
        self._clock = clock
        self._size = len(problem.visits)
        self._is_asked = _method_for(problem, settings) == "regions"
        self._parameters = RegionParameters()
        self._is_large = self._size > self._parameters.from_size
        # These need a whole matrix, and get one where it fits.
        self._wants_matrix = settings.prove or settings.runs or settings.confidence

    def spatial(self) -> Model | None:
        gets_matrix = self._wants_matrix and self._size <= LARGEST_N
        is_better = self._is_large or self._suits_small_regions()
        return (
            SpatialModel.of(self._problem)
            if self._is_asked or (is_better and not gets_matrix)
            else None
        )

    def _suits_small_regions(self) -> bool:
        """Points do where time is short. Reversible strokes always do, since a matrix of their ends
        is slow to search.
        """
        parameters = self._parameters
        travel = self._problem.travel
        source = travel.source
        if self._size < parameters.timed_from_size or isinstance(travel, ShortestPaths):
            return False
        if not isinstance(source, Points):
            return False
        if source.exits is not source.entries:
            is_reversible = Need.DIRECTION in self._problem.needs
            return is_reversible or self._is_hurried(parameters.matrix_seconds_per_arc)
        if self._clock.limit is None:
            return self._size > parameters.points_from_size
        return self._is_hurried(parameters.points_seconds_per_arc)

    def _is_hurried(self, seconds_per_arc: float) -> bool:
        seconds = self._clock.seconds_left * self._device.threads
        return seconds < seconds_per_arc * self._size**2

    def matrix_in_space(self) -> Model | None:
        model = self.dense
        if not model.forbidden == model.scale.marker_step == DIAGONAL:
            return None
        return MatrixInSpace(model) if self._is_asked or self._regions_pay(model) else None

    def fleet(self) -> "FleetModel":
        from ..._model.fleet import FleetModel

        return FleetModel(self._problem, self._clock.tick)

    def soft_day(self) -> Model | None:
        """Returns the fleet's model for one route of many soft windows, as it prices delays faster.

        A short day of tight windows stays with the constrained search, whose beam can prove it.
        """
        problem = self._problem
        timetable = problem.timetable
        spans = [timetable.windows[visit] for visit in timetable.may_be_late]
        if 2 * len(spans) < self._size or self._settings.prove or problem.objective != Objective():
            return None
        opens, closes = np.array([(x[0].opens, x[-1].closes) for x in spans], float).T
        if len(spans) < _FEWEST_FOR_A_LONG_DAY:
            overlaps = (opens[:, None] < closes) & (opens < closes[:, None])
            if np.median(overlaps.sum(axis=1)) < _FEWEST_OVERLAPS_FOR_A_LOOSE_DAY:
                return None
        model = self.fleet()
        return model if model.allows_any_order else None

    def matrix(self) -> Model | None:
        return None if isinstance(self.dense, ConstrainedModel) else self.dense

    @cached_property
    def dense(self) -> Model:
        problem = self._problem
        try:
            check_size(self._size)
        except InputError as error:
            reason = "costs that are not points, strokes, or a connected network with revisit"
            if self._settings.method == "sample":
                reason = "method sample"
            elif problem.is_constrained or problem.objective != Objective():
                reason = "a tour with rules"
            raise InputError(f"{error}, for {reason}") from None
        return make_model(problem, self._device.host, self._clock.tick)

    def _regions_pay(self, model: Model) -> bool:
        """They do if time is short, and the assignment among some vertices has short subtours of
        arcs that are nearly the nearest.
        """
        parameters = self._parameters
        is_hurried = self._is_hurried(parameters.matrix_seconds_per_arc)
        if self._size < parameters.matrix_from_size or not is_hurried or self._wants_matrix:
            return False
        step = 1 + model.size // _SAMPLED_VERTICES
        sample = model.matrix[::step, ::step].copy()
        assignment = solve_assignment(sample, self._clock.tick)
        is_local = len(sample) / len(subtours(assignment.successors)) < parameters.short_subtour
        nearest = sample.min(axis=1).sum(dtype=float)
        return is_local and bool(nearest >= parameters.nearest_share * assignment.cost)


class _Approach(NamedTuple):
    methods: tuple[str, ...]
    holds: Need
    model: Callable[[_Models], Model | None]
    engine: Engine


# The first that holds all the needs, and whose model suits the costs, is taken.
# A method's last approach holds the most.
_APPROACHES = (
    _Approach(("sample",), Need.NOTHING, _Models.matrix, engines.sample),
    _Approach(("search", "regions"), SpatialModel.holds, _Models.spatial, engines.regions),
    _Approach(("search", "regions"), MatrixInSpace.holds, _Models.matrix_in_space, engines.regions),
    _Approach(("search",), Reduction.holds, _Models.matrix, engines.search),
    _Approach(("search",), Need.TIME | Need.ORDER, _Models.soft_day, engines.fleet),
    _Approach(("search",), ConstrainedModel.holds, lambda models: models.dense, engines.anneal),
    _Approach(("search",), ~Need.UNKNOWN, _Models.fleet, engines.fleet),
)


def choose(
    problem: Problem, settings: Settings, device: Device, clock: Clock, is_spread: bool
) -> tuple[Model, Engine]:
    method = _method_for(problem, settings)
    models = _Models(problem, settings, device, clock)
    needs = problem.needs | problem.objective.needs
    approaches = [approach for approach in _APPROACHES if method in approach.methods]
    for approach in approaches:
        if needs in approach.holds and (model := approach.model(models)) is not None:
            if is_spread and approach.engine not in (engines.sample, engines.regions):
                raise InputError(_NOT_SPREAD)
            return model, approach.engine
    given = names_of(joined(problem.instance.rules, settings.rules) or NO_RULES)
    unheld = (rule.fields for rule in problem.rules if rule.needs not in approaches[-1].holds)
    names = [next((name for name in fields if name in given), fields[0]) for fields in unheld]
    if Need.FLEET in problem.objective.needs:
        names.append(f"the objective {problem.objective.name}")
    lacking = listed(names) or "forbidden arcs or markers"
    raise InputError(f"method {method} {_LIMITS.get(method, '')}cannot keep {lacking}")


def check_limits(problem: Problem, settings: Settings) -> None:
    """Says what is too large, before any time is spent on it."""
    needs = problem.needs | problem.objective.needs
    is_ruled = needs not in Reduction.holds and Need.UNKNOWN not in needs
    if is_ruled and settings.method == "search":
        check_ruled_size(problem)
    if settings.prove and len(problem.visits) > LARGEST_N:
        told = f"a proof takes at most {LARGEST_N:,} stops, so this tour will get only a bound"
        warnings.warn(told, stacklevel=5)


def _method_for(problem: Problem, settings: Settings) -> str:
    is_too_small = settings.method == "regions" and len(problem.visits) < _FEWEST_FOR_REGIONS
    return "search" if is_too_small else settings.method
