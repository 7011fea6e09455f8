"""This module tries a small proof by branching on the assignment alone.

That search knows only a few arcs for each vertex. They are enough once the subtour LP has ruled
the others out.
"""

from collections.abc import Callable

import numpy as np

from ..._devices.cpu import CpuDevice
from ..._model.candidates import Candidates, DeviceMatrix
from ..._model.control.context import Context
from ..._model.model import Model
from ..._problem.units.scaling import TOUR_LIMIT
from ..assignment import solve_assignment, subtours
from ..branching import Branching
from ..cuts.program import program_after
from ..held_karp import HeldKarp
from ..parameters import BoundParameters


def branch_on_few_arcs(
    model: Model,
    parameters: BoundParameters,
    context: Context,
    root: HeldKarp,
    most_units: Callable[[], int],
) -> None:
    """Raises the bound to the best tour's cost, if the search ends within its work."""
    n = model.size
    is_loose = len(subtours(root.pricing.assignment.successors)) > n / parameters.branching_subtour
    to_beat = most_units() + 1
    if is_loose or not model.lossless or to_beat * n > TOUR_LIMIT:
        return
    program = program_after(root, most_units, context.tick)
    is_kept = np.zeros((n, n), bool)
    is_kept[program.tails, program.heads] = True
    if program.is_undirected:
        is_kept |= is_kept.T
    # No tour with an arc that was ruled out is better, so those arcs may cost anything more.
    costs = np.where(is_kept, model.matrix, np.maximum(model.matrix, np.int64(to_beat)))
    assignment = solve_assignment(costs, context.tick)
    if len(cycles := subtours(assignment.successors)) == 1:  # which leaves nothing to branch on
        context.best.offer(cycles[0])
        context.certificate.raise_bound(min(assignment.cost, context.best.units))
        return
    near = Candidates(DeviceMatrix(CpuDevice(1), costs), assignment.head_prices, context.tick)
    branching = Branching(costs, assignment, near)
    if (tour := branching.advance(to_beat, parameters.branching_work)) is not None:
        context.best.offer(tour)
    context.certificate.raise_bound(min(branching.bound, context.best.units))
