"""This module states a problem with rules as an integer programme, which holds its groups, optional
stops, zones and precedences. All else it leaves out, and so it is a relaxation.
"""

from collections.abc import Callable

import numpy as np

from ...._bounds.cuts.program import MOST_COLUMNS, GiveUp, Program, is_symmetric
from ...._common.types import Array, Units
from ...._model.ruled.constrained import REQUIRED
from ...._problem.units.quantities import FOR_EVER
from ...._problem.units.scaling import NEVER
from ..propagation import Propagation

_FIRST_ARCS = 5


def cost_program(implied: Propagation, tour: Array, most_units: Callable[[], int]) -> Program:
    model = implied.model
    room = most_units() - implied.base
    costs = implied.reduced.copy()
    is_optional = (model.skips != REQUIRED)[model.group_of]
    loops = np.where(is_optional, implied.reduced_skips[model.group_of], 0)
    np.fill_diagonal(costs, np.where(implied.required, NEVER, loops))
    is_column = costs <= room
    # With fewer than three stops, a tour would take one edge twice.
    is_undirected = (
        int((model.skips == REQUIRED).sum()) > 2
        and not implied.before.any()
        and is_symmetric(implied.live)
        and is_symmetric(model.matrix)
    )
    if is_undirected:  # a tour costs the same backwards, so an edge needs room for both arcs
        is_column &= is_column.T
        costs = np.where(is_column, costs, 0)
        costs += costs.T.copy()
    is_first = _first_columns(np.where(is_column, costs, NEVER), tour)
    if is_undirected:
        is_column = np.triu(is_column)
        is_first |= is_first.T
    return _program(implied, is_column, costs, implied.base, most_units, is_undirected, is_first)


def prize_program(implied: Propagation, tour: Array, most_left: Callable[[], int]) -> Program:
    """Returns the programme whose units are the prizes that a tour leaves."""
    day = implied.model.day
    assert day is not None
    prizes = day.duties["prize"].astype(np.int64)
    is_column = implied.live.copy()
    np.fill_diagonal(is_column, ~implied.required)
    budgets = _budgets(implied)
    shares = sum((uses / max(1, abs(most)) for uses, most in budgets), np.zeros(is_column.shape))
    is_first = _first_columns(np.where(is_column, shares, np.inf), tour)
    base = day.limits["all_prizes"].item() - int(prizes.sum())
    program = _program(implied, is_column, np.diag(prizes), base, most_left, False, is_first)
    is_arc = program.tails != program.heads
    program.budgets = [(np.where(is_arc, uses[is_column], 0), most) for uses, most in budgets]
    return program


def _budgets(implied: Propagation) -> list[tuple[Units, int]]:
    """Returns what each arc uses of each budget, and the most."""
    model = implied.model
    day = model.day
    assert day is not None
    timing = implied.timing
    limits = day.limits[0]
    budgets = []
    if day.lengths is not None:
        budgets.append((day.lengths, limits["longest_way"]))
    if timing is not None:
        longest = min(timing.latest[0] - timing.earliest[0], limits["longest_day"])
        budgets.append((timing.times, longest))
    for loads in (day.duties["delivery"], day.duties["pickup"]):
        if loads.any():
            uses = np.broadcast_to(loads[:, None], model.matrix.shape)
            budgets.append((uses, limits["capacity"]))
    return [(uses, int(most)) for uses, most in budgets if most < FOR_EVER // 2]


def _first_columns(keys: Array, tour: Array) -> Array:
    """Marks the loops, a tour's arcs, and the best arcs out of and into each vertex."""
    n = len(keys)
    rank = min(_FIRST_ARCS, n - 1)
    vertices = np.arange(n)[:, None]
    is_first = np.eye(n, dtype=bool)
    is_first[vertices, np.argpartition(keys, rank)[:, :rank]] = True
    is_first[np.argpartition(keys.T, rank)[:, :rank], vertices] = True
    is_first[tour, np.roll(tour, -1)] = True
    return is_first


def _program(
    implied: Propagation,
    is_column: Array,
    costs: Units,
    base: int,
    most_units: Callable[[], int],
    is_undirected: bool,
    is_first: Array,
) -> Program:
    model = implied.model
    if is_column.sum() > MOST_COLUMNS:
        raise GiveUp
    tails, heads = np.nonzero(is_column)
    return Program(
        model.size,
        tails,
        heads,
        costs[is_column],
        base,
        most_units,
        is_undirected,
        is_first[is_column],
        groups=(model.group_of, model.skips == REQUIRED) if model.has_choices else None,
        zones=[zone for zone in model.zones if len(zone) < model.size],
        precedences=(implied.before, implied.links) if implied.before.any() else None,
    )
