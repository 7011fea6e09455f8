"""Chooses a problem's model, and with it the engine."""

from ..._bounds.assignment import solve_assignment, subtours
from ..._common.errors import InputError
from ..._common.limits import LARGEST_N, check_size
from ..._devices.base import Device
from ..._engines.regions.parameters import RegionParameters
from ..._model.building import make_model
from ..._model.control.clock import Clock
from ..._model.model import Model
from ..._model.spatial import MatrixInSpace, SpatialModel
from ..._problem.problem import Problem
from ..._problem.settings import Settings
from ..._problem.units.scaling import DIAGONAL

_FEWEST_FOR_REGIONS = 16
_SAMPLED = 1000


def model_for(problem: Problem, settings: Settings, device: Device, clock: Clock) -> Model:
    n, given = len(problem.visits), RegionParameters()
    is_asked = settings.method == "regions" and n >= _FEWEST_FOR_REGIONS
    is_free = settings.method == "search" and n > given.from_size
    # These need a whole matrix, and get one where it fits.
    wants_matrix = settings.prove or settings.runs or settings.confidence
    if is_asked or (is_free and not (wants_matrix and n <= LARGEST_N)):
        if (spatial := SpatialModel.of(problem)) is not None:
            return spatial
    try:
        check_size(n)
    except InputError as error:
        raise InputError(f"{error}, for {_what_needs_a_matrix(problem, settings)}") from None

    model = make_model(problem, device.host, clock.tick)
    is_ordinary = (
        not problem.is_constrained and model.forbidden == model.scale.marker_step == DIAGONAL
    )
    is_hurried = clock.seconds_left * device.threads < given.matrix_seconds_per_arc * n * n
    if is_asked and not is_ordinary:
        raise InputError("method regions takes no rules, forbidden arcs or markers")
    might_pay = is_free and is_ordinary and is_hurried and not wants_matrix
    if is_asked or (might_pay and _mean_subtour(model, clock) < given.short_subtour):
        return MatrixInSpace(model)
    return model


def _mean_subtour(model: Model, clock: Clock) -> float:
    """Of the assignment among some of its vertices."""
    step = 1 + model.size // _SAMPLED
    successors = solve_assignment(model.matrix[::step, ::step].copy(), clock.tick).successors
    return len(successors) / len(subtours(successors))


def _what_needs_a_matrix(problem: Problem, settings: Settings) -> str:
    if settings.method == "sample":
        return "method sample"
    if problem.is_constrained or problem.sign < 0 or problem.day.counts_time:
        return "a tour with rules"
    return "costs that are not points, strokes, or a connected network with revisit"
