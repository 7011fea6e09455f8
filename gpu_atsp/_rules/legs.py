"""What it takes to go from one visit to the next: in whole units, and in the user's own numbers."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._common.limits import check_size
from .._common.types import Array, Tick, Units, never_stop
from .._errors import InputError
from .._instance import Instance, describe_stop, sparse_costs
from .._problem.arcs import Arcs, Exact, exact_sum, exactly, forbidden_among
from .._problem.costs import TOUR_LIMIT, integer_costs
from .._problem.route import Route
from .._ruleset import Amount
from .shortest import UNREACHED, Paths, usable_arcs

# A diagonal this many times the dearest arc is a mark for "never".
_MARKER_RATIO = 10


class Scale(NamedTuple):
    """No number of units overstates its value."""

    unit: Exact
    decimal: bool
    rounded: bool


def in_units(values: Array, sign: int, room: int) -> tuple[Units, Scale]:
    """Lays the values out as a matrix, beside a zero, so that they are scaled as all costs are."""
    if values.dtype.kind in "ub" or (
        values.dtype.kind == "i" and values.min(initial=0) == -(2**63)
    ):
        fits = abs(values.astype(float)).max(initial=0) < 2.0**63
        values = values.astype(np.int64 if fits else float)
    side = math.isqrt(len(values)) + 2
    matrix = np.zeros((side, side), np.float64 if values.dtype.kind == "f" else np.int64)
    cells = _off_diagonal(matrix)
    cells[:] = np.pad(values, (0, cells.size - len(values))).reshape(cells.shape)
    matrix *= sign
    costs = integer_costs(
        Arcs(Route(Instance(matrix), True, None, None), None, never_stop), room=room
    )
    units = _off_diagonal(costs.matrix).astype(np.int64).reshape(-1)[: len(values)]
    low, rest = divmod(costs.shift, costs.unit)
    is_rough = costs.rounded or bool(rest) or bool((units >= costs.marker_step).any())
    return units + low, Scale(costs.unit, costs.decimal, is_rough)


def _off_diagonal(matrix: Array) -> Array:
    side = len(matrix)
    return matrix.reshape(-1)[:-1].reshape(side - 1, side + 1)[:, 1:]


class Legs:
    """Between the visits at `stops`. `amounts` are further numbers that need the same unit."""

    def __init__(
        self,
        instance: Instance,
        stops: Array,
        missing: float | None,
        *,
        sign: int = 1,
        revisit: bool = False,
        amounts: Sequence[Amount] = (),
        room: int = TOUR_LIMIT,
        tick: Tick = never_stop,
    ) -> None:
        check_size(len(stops))
        self._stops, self.warnings = stops, list[str]()
        distinct, self._row, counts = np.unique(stops, return_inverse=True, return_counts=True)
        self._direct = direct = _submatrix(instance, distinct)
        holes = forbidden_among(direct, missing)
        usable = np.ones(direct.shape, bool) if holes is None else ~holes
        self._settle_diagonal(instance, distinct, usable, counts > 1, missing)
        self._arcs = usable_arcs(instance, missing) if revisit else None
        parts = [direct[usable] if self._arcs is None else self._arcs.values, direct.diagonal()]
        parts += [
            np.array([x if isinstance(x, int) and abs(x) < 2**63 else float(x) for x in amounts])
        ] * bool(amounts)
        values = np.concatenate(parts)
        self.whole = values.dtype.kind != "f"
        units, self.scale = in_units(values, sign, TOUR_LIMIT // instance.n if revisit else room)
        arcs, staying, self.amount_units = np.split(units, np.cumsum([len(parts[0]), len(direct)]))

        self._stays = np.ones(len(direct), bool)
        """Whether two visits to a stop follow each other on its diagonal."""
        if self._arcs is None:
            between: Units = np.zeros(direct.shape, np.int64)
            between[usable] = arcs
        else:
            self._paths = Paths(instance, self._arcs, arcs, distinct, tick)
            usable = (between := self._paths.lengths) != UNREACHED
            between[~usable] = 0
            self._stays = ~usable.diagonal() | (staying <= between.diagonal())
        np.fill_diagonal(between, np.where(self._stays, staying, between.diagonal()))
        np.fill_diagonal(usable, True)
        among = np.ix_(self._row, self._row)
        self.units: Units = between[among]
        self.allowed: Array = usable[among]
        np.fill_diagonal(self.units, 0)

    def _settle_diagonal(
        self,
        instance: Instance,
        stops: Array,
        usable: Array,
        repeated: Array,
        missing: float | None,
    ) -> None:
        """Leaves on it only the ordinary numbers of stops that are listed several times."""
        direct, ordinary = self._direct, usable.diagonal() & repeated
        np.fill_diagonal(usable, False)
        if missing != -math.inf and (direct[~np.eye(len(direct), dtype=bool)] == -math.inf).any():
            raise InputError("a cost is minus infinity")
        others = direct[usable] if ordinary.any() else direct[0, :0]
        if sparse_costs(instance) is None and len(others) < 2 and ordinary.any():
            others = usable_arcs(instance, missing).values
        dearest = abs(others.astype(float)).max(initial=0)
        for row in np.flatnonzero(ordinary) if len(others) else ():
            own = direct[row, row].item()
            is_huge = own > _MARKER_RATIO * max(dearest, 100) or (
                own >= dearest and re.fullmatch(r"9{3,}(\.0)?", str(own))
            )
            if is_huge or (own == -1 and others.min() >= 0):
                ordinary[row] = False
                self.warnings[:] = [
                    f"the diagonal of {describe_stop(instance, stops[row])} is {own}, no ordinary "
                    "cost, so its visits follow each other for nothing"
                ]
        np.fill_diagonal(direct, np.where(ordinary, direct.diagonal(), 0))

    def each(self, pairs: Sequence[tuple[int, int]], decimal: bool) -> list[Exact]:
        if self._arcs is None:
            return [exactly(value, decimal) for value in self._direct_values(pairs).tolist()]
        return [exact_sum(self._values(*pair), decimal) for pair in pairs]

    def total(self, pairs: Sequence[tuple[int, int]]) -> Exact:
        if self._arcs is None:
            return exact_sum(self._direct_values(pairs), self.scale.decimal)
        return sum(self.each(pairs, self.scale.decimal), Fraction())

    def passed(self, tail: int, head: int) -> list[int]:
        """The stops of one leg, up to and with its last."""
        path = self._path(tail, head)
        if path is None or self._arcs is None:
            return [int(self._stops[head])]
        return list(map(int, self._arcs.heads[path]))

    def _direct_values(self, pairs: Sequence[tuple[int, int]]) -> Array:
        tails, heads = self._row[np.array(pairs, np.intp).reshape(-1, 2)].T
        return np.asarray(self._direct[tails, heads])

    def _values(self, tail: int, head: int) -> Array:
        """The user's numbers for the arcs of one leg."""
        if (path := self._path(tail, head)) is None:
            return self._direct_values([(tail, head)])
        assert self._arcs is not None
        return np.asarray(self._arcs.values[path])

    def _path(self, tail: int, head: int) -> list[int] | None:
        stays = self._row[tail] == self._row[head] and self._stays[self._row[tail]]
        if self._arcs is None or stays:
            return None
        return self._paths.arcs_between(int(self._stops[tail]), int(self._stops[head]))


def _submatrix(instance: Instance, stops: Array) -> Array:
    """A copy. `stops` are in order."""
    if (arcs := sparse_costs(instance)) is None:
        return np.asarray(instance.costs[np.ix_(stops, stops)])
    inside = np.isin(arcs.tails, stops) & np.isin(arcs.heads, stops)
    tails, heads = (np.searchsorted(stops, ends[inside]) for ends in (arcs.tails, arcs.heads))
    matrix = np.full((len(stops), len(stops)), np.nan)
    matrix[tails, heads] = arcs.values[inside]
    return matrix
