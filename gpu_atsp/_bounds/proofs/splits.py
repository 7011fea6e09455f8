"""Chooses what a node branches on, by reliability branching, and imposes the choices on the LP.

It branches on pairs of vertices, which a tour joins one way or the other or not at all: on a nearly
symmetric matrix, banning one arc would only turn it round. A vertex's loop is such a pair too.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..cuts.pool import NO_SIDE
from ..cuts.relaxation import Relaxation
from ..parameters import BoundParameters

_FRACTIONAL = 1e-4
_NO_COLUMNS = np.empty(0, np.int32)


class Choice(NamedTuple):
    barred: Array = _NO_COLUMNS
    required: Array = _NO_COLUMNS
    row: tuple[int, int, int] | None = None
    """This is a row with its new sides."""
    pinned: tuple[int, ...] = ()
    """The choice tells these vertices from their twins."""


class Splits:
    """A split is a pair or a single column, and is known by a number."""

    def __init__(
        self, relaxation: Relaxation, parameters: BoundParameters, families: Array | None
    ) -> None:
        self._relaxation = relaxation
        self._program = relaxation.program
        self._parameters = parameters
        self._families = families
        self._gains: dict[int, Array] = {}
        """This has what a unit of flow gained each way, summed over trials, and their number."""
        self._all_gains = np.zeros(3)
        self._rows: dict[int, int] = {}

    def impose(self, choices: tuple[Choice, ...]) -> bool:
        """Returns False if the choices contradict what has been fixed since."""
        bounds = self._relaxation.lasting_bounds.copy()
        for choice in choices:
            bounds[choice.barred, 1] = False
            bounds[choice.required, 0] = True
        if (bounds[:, 0] & ~bounds[:, 1]).any():
            return False
        rows = {each.row[0]: each.row[1:] for each in choices if each.row is not None}
        self._relaxation.restrict(bounds, rows)
        return True

    def best(self, choices: tuple[Choice, ...]) -> list[tuple[float, Choice]]:
        """Returns those children of the best split that may hold a better tour, each with a guess
        at its bound.
        """
        relaxation = self._relaxation
        parameters = self._parameters
        value = relaxation.value
        cutoff = max(value, relaxation.cutoff)
        splits, totals = self._fractional()
        moved = np.array([totals, 1 - totals])
        known = np.array([self._gains.get(split, np.zeros(3)) for split in splits]).T
        typical = self._all_gains[:2, None] / max(1, self._all_gains[2]) + 1
        gains = moved * np.where(known[2], known[:2] / known[2].clip(1), typical)
        least = 1e-4 * (cutoff - value + 1) * moved

        doubtful = np.flatnonzero(known[2] < parameters.trusted_after)
        scores = (gains + least).prod(axis=0)
        pinned = [vertex for choice in choices for vertex in choice.pinned]
        for i in doubtful[np.argsort(-scores[doubtful], kind="stable")[: parameters.trials]]:
            ways = self._ways(splits[i], pinned)
            guesses = np.array([self._try(choices, way) for way in ways])
            gains[:, i] = guesses.clip(value, cutoff) - value
            noted = np.append(gains[:, i] / moved[:, i], 1)
            self._gains[splits[i]] = known[:, i] + noted
            self._all_gains += noted
            if guesses.max() == math.inf:
                return [pair for pair in zip(guesses, ways, strict=True) if pair[0] < math.inf]
        i = (gains + least).prod(axis=0).argmax()
        return list(zip(value + gains[:, i], self._ways(splits[i], pinned), strict=True))

    def _fractional(self) -> tuple[list[int], Array]:
        """Returns the splits whose values are not whole, and those values.

        A pair's number is its flat index in a matrix. A single column's is -1 less its own.
        """
        relaxation = self._relaxation
        assert relaxation.values is not None
        used = np.flatnonzero(relaxation.values > 0)
        columns = relaxation.core.columns[used]
        values = relaxation.values[used]
        pairs, pair_of = np.unique(self._pairs(columns), return_inverse=True)
        totals = np.bincount(pair_of, values)
        is_fractional = (totals > _FRACTIONAL) & (totals < 1 - _FRACTIONAL)
        if is_fractional.any():
            return pairs[is_fractional].tolist(), totals[is_fractional]
        doubt = np.minimum(values, 1 - values)
        is_fractional = doubt >= min(_FRACTIONAL, doubt.max())
        return (-1 - columns[is_fractional]).tolist(), values[is_fractional]

    def _pairs(self, columns: Array) -> Array:
        tails = self._program.tails[columns].astype(np.int64)
        heads = self._program.heads[columns].astype(np.int64)
        return np.asarray(np.minimum(tails, heads) * self._program.n + np.maximum(tails, heads))

    def _ways(self, split: int, pinned: list[int]) -> tuple[Choice, Choice]:
        """Returns the child that uses none of a split's columns, and the one that uses some."""
        program = self._program
        columns = np.array([-1 - split]) if split < 0 else self._between(*divmod(split, program.n))
        ends = int(program.tails[columns[0]]), int(program.heads[columns[0]])
        without = Choice(barred=self._with_twins(columns, pinned))
        if len(columns) == 1:
            return without, Choice(required=columns, pinned=ends)
        if split not in self._rows:
            self._rows[split] = self._relaxation.pool.add_listed(columns, NO_SIDE)
        return without, Choice(row=(self._rows[split], 1, NO_SIDE), pinned=ends)

    def _between(self, first: int, second: int) -> Array:
        """Returns the columns between two vertices. All columns are in the order of their tails."""
        program = self._program
        found = []
        for tail, head in {(first, second), (second, first)}:
            start, stop = np.searchsorted(program.tails, (tail, tail + 1))
            found.append(start + np.flatnonzero(program.heads[start:stop] == head))
        return np.sort(np.concatenate(found))

    def _with_twins(self, columns: Array, pinned: list[int]) -> Array:
        """Adds the columns' twins.

        A tour with a twin of these columns mirrors one that the other child holds.
        """
        if self._families is None:
            return columns
        program = self._program
        families = self._families.copy()
        families[pinned] = -1 - np.array(pinned, int)
        alive = self._relaxation.pool.alive
        tails = families[program.tails[alive]]
        heads = families[program.heads[alive]]
        is_twin = np.zeros(len(alive), bool)
        for column in columns:
            tail = families[program.tails[column]]
            head = families[program.heads[column]]
            is_twin |= (tails == tail) & (heads == head)
            if program.is_undirected:
                is_twin |= (tails == head) & (heads == tail)
        return np.asarray(alive[is_twin])

    def _try(self, choices: tuple[Choice, ...], choice: Choice) -> float:
        if not self.impose((*choices, choice)):
            return math.inf
        return self._relaxation.trial(self._parameters.trial_pivots)
