"""This module holds the answers to some instances, priced on the host from the user's
own numbers.
"""

from typing import NamedTuple

import numpy as np

from ..._common.exact import forbidden_among
from ..._common.types import Array
from ..._model.ends import Ends
from .stack import Chunk

NO_BOUND = np.iinfo(np.int64).min
"""This is minus infinity, for whole numbers."""
_SAFE_SUM = 2.0**62


class Answers(NamedTuple):
    tours: Array
    costs: Array
    lower_bounds: Array
    optimal: Array
    found: Array


def priced(chunk: Chunk, which: Array, ends: Ends, missing: float | None, tours: Array) -> Answers:
    """Prices tours from the user's own numbers.

    `tours` are of the user's stops, for those instances of the chunk. They get no bounds.
    """
    heads = np.roll(tours, -1, axis=1)[:, : ends.terms]
    legs = chunk.arcs(which[:, None], tours[:, : ends.terms], heads)
    forbidden = forbidden_among(legs, missing)
    found = np.ones(len(tours), bool)
    if forbidden is not None:
        found &= ~forbidden.any(axis=1)
    legs = np.where(found[:, None], legs, legs.dtype.type(0))
    costs = legs.sum(axis=1, dtype=np.float64)
    bounds = np.full(len(tours), -np.inf)
    if legs.dtype.kind != "f" and (abs(legs.astype(np.float64)).sum(axis=1) < _SAFE_SUM).all():
        costs = legs.sum(axis=1, dtype=np.int64)
        bounds = np.full(len(tours), NO_BOUND)
    return Answers(tours, costs, bounds, np.zeros(len(tours), bool), found)


class Collection:
    """A collection holds the best answer so far to each instance of a stack."""

    def __init__(self, count: int, n: int, whole: bool) -> None:
        kind = np.int64 if whole else np.float64
        self.answers = Answers(
            np.zeros((count, n), np.int32),
            np.zeros(count, kind),
            np.full(count, NO_BOUND if whole else -np.inf, kind),
            *np.zeros((2, count), bool),
        )
        self.reached = np.zeros(count, bool)

    def settled(self, indices: range) -> Array:
        return self.answers.optimal[indices.start : indices.stop]

    def add(self, indices: Array, answers: Answers) -> None:
        if answers.costs.dtype.kind == "f":
            self._use_floats()
        kept = self.answers
        bounds = answers.lower_bounds
        if kept.costs.dtype.kind == "f":
            bounds = _as_floats(bounds)
        better = ~kept.found[indices] | (answers.found & (answers.costs <= kept.costs[indices]))
        for name in ("tours", "costs", "found"):
            getattr(kept, name)[indices[better]] = getattr(answers, name)[better]
        kept.optimal[indices] |= answers.optimal
        bounds = np.minimum(np.maximum(kept.lower_bounds[indices], bounds), kept.costs[indices])
        bounds = np.where(kept.optimal[indices], kept.costs[indices], bounds)
        kept.lower_bounds[indices[kept.found[indices]]] = bounds[kept.found[indices]]
        self.reached[indices] = True

    def finished(self) -> Answers:
        if not self.answers.found.all():
            self._use_floats()
            self.answers.costs[~self.answers.found] = np.inf
        return self.answers

    def _use_floats(self) -> None:
        costs = self.answers.costs
        bounds = self.answers.lower_bounds
        if costs.dtype.kind != "f":
            self.answers = self.answers._replace(
                costs=costs.astype(float), lower_bounds=_as_floats(bounds)
            )


def _as_floats(bounds: Array) -> Array:
    return bounds if bounds.dtype.kind == "f" else np.where(bounds == NO_BOUND, -np.inf, bounds)
