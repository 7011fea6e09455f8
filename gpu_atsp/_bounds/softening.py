"""Bounds a matrix with rules through one whose surcharges are small.

A tour within the rules pays a known number of surcharges whatever their size, so any size gives
a valid bound. The huge ones that the search needs would take the LP ten times as long.
"""

import numpy as np

from .._common.types import Array
from .._model.model import Model

# A surcharge of this many dear arcs is seldom worth dodging.
_DEAR_ARCS = 1.5
_DEAR_PERCENTILE = 90


def softened(model: Model, tour: Array) -> tuple[Array, int]:
    """Returns the matrix, and the units by which its tours within the rules are cheaper."""
    matrix = model.matrix
    step = model.surcharge_step
    arcs = matrix[tour, np.roll(tour, -1)].astype(np.int64)
    surcharged = arcs[(arcs >= step) & (arcs < model.forbidden)] % step
    dear = np.percentile(surcharged, _DEAR_PERCENTILE) if len(surcharged) else 0
    relief = max(0, step - int(_DEAR_ARCS * dear) - 1)
    counts = np.where(matrix < model.forbidden, matrix // step, 0)
    return matrix - counts * relief, model.surcharges // step * relief
