"""This is the fast path: with no rules, the user's own matrix is scaled where it lies."""

from functools import partial

from .._common.types import Array, Tick
from .._devices.base import Device
from .._problem.travel.straight import Travel
from .._problem.units.cells import Cells
from .._problem.units.scaling import to_units
from .ends import Ends
from .model import Model


class PlainModel(Model):
    def __init__(self, travel: Travel, ends: Ends, device: Device | None, tick: Tick) -> None:
        self._ends = ends
        self.terms = ends.terms
        costs = travel.source.matrix()
        cells = Cells(
            partial(ends.rows, costs),
            (ends.size, ends.size),
            costs.dtype,
            travel.missing,
            in_place=ends.closed and costs.flags.c_contiguous,
            square=True,
            free_ends=ends.free,
        )
        scaled = to_units(cells, ends.size, device=device, tick=tick)
        self.matrix, self.scale, self.largest, self.forbidden = scaled
        travel.denominator = self.scale.denominator

    def order_of(self, tour: Array) -> Array:
        return self._ends.order_of(tour)

    def tour_of(self, order: Array) -> Array:
        return self._ends.tour_of(order)

    def visits_at(self, vertices: Array, entered: bool = False) -> Array:
        return (self._ends.heads if entered else self._ends.tails)[vertices]
