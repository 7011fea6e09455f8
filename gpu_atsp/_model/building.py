"""Makes the simplest model that holds a problem."""

import numpy as np

from .._common.errors import InputError
from .._common.limits import bands
from .._common.types import Tick, never_stop
from .._devices.base import Device
from .._problem.problem import Problem
from .._problem.units.scaling import MinusInfinity
from .ends import Ends
from .model import FixedOrder, Model
from .plain import PlainModel
from .ruled.constrained import ConstrainedModel
from .ruled.reductions import reduced


def make_model(problem: Problem, device: Device | None = None, tick: Tick = never_stop) -> Model:
    try:
        if problem.is_plain:
            ends = _ends(problem)
            if ends.size == 1:  # one stop, or a path's two fixed ends
                return given_order(problem)
            return PlainModel(problem.travel, ends, device, tick)
        model = ConstrainedModel(problem, tick)
        return reduced(model) if model.size > 1 else FixedOrder(model.visit_of)
    except MinusInfinity:
        raise InputError(f"{_bottomless(problem)} is minus infinity") from None


def given_order(problem: Problem) -> Model:
    ends = _ends(problem)
    return FixedOrder(ends.order_of(np.arange(ends.size)))


def _ends(problem: Problem) -> Ends:
    return Ends(len(problem.visits), problem.closed, problem.start, problem.end)


def _bottomless(problem: Problem) -> str:
    stops = np.unique(problem.visits.stops)
    for rows in bands(len(stops)):
        costs = problem.travel.source.among(stops[rows], stops)
        for row, column in np.argwhere((costs == -np.inf) & (stops[rows, None] != stops)):
            return f"the cost [{stops[rows][row]}][{stops[column]}]"
    return "a travel time"
