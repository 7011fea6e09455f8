"""This module holds the spaces whose regions each get a matrix: networks, and dense matrices."""

from typing import Any

import numpy as np

from ..._common.types import Array, Tick, Units
from ..._devices.base import Device
from ..._devices.declarations import constant
from ..._devices.native import Handle, host
from ..._problem.travel.shortest import ShortestPaths
from ..._problem.units.scaling import Scale
from ..candidates import DeviceCosts, DeviceMatrix
from ..model import Model, as_arguments
from .space import FAR, FINE_BITS, Laid, Loader, Regions, Space, bit_lengths, unit_exponent

_CELL_BYTES = 4
_LOOP_CELL = 2**32 - 1
# A region's cells can grow to so many bits more than its longest present arc has.
_SPARE_BITS = 3
# A network's row is exact for so many heads, and estimated for the rest.
_REACH = 150
_SAMPLED_ROWS = 100
# A search's keys have finer bits and prices, for which the longest way must leave room.
_LONGEST_WAY_BITS = 52


def _dropped_bits(regions: Regions) -> Array:
    """Scales each region for itself, as finely as its longest arc leaves room for."""
    needed = bit_lengths(regions.longest_arcs) + _SPARE_BITS
    return np.asarray((needed - constant("CELL_BITS")).clip(0))


class NetworkSpace(Space):
    """The cores fill its regions' matrices, since a search through a network is serial."""

    tails_per_call = 2000
    has_pockets = True

    def __init__(self, arguments: dict[str, Any]) -> None:
        super().__init__(arguments["n"])
        self._arguments = arguments

    def _new_handle(self) -> Handle:
        handle: Handle = host.new_network(**self._arguments)
        return handle

    def bytes_per_vertex(self, size: int) -> int:
        return _CELL_BYTES * size

    def loader(self, device: Device, tick: Tick) -> Loader:
        twin = self.twin(device.threads)

        def load(regions: Regions) -> tuple[DeviceCosts, Units]:
            count, n = regions.entries.shape
            cells = np.empty((count, n, n), np.uint32)
            for at, matrix in enumerate(cells):
                twin._fill(regions.rows(slice(at, at + 1)), matrix)
                tick()
            prices = np.zeros((count, n), np.int64)
            if regions.prices is not None:
                prices = regions.prices >> (FINE_BITS + _dropped_bits(regions)[:, None])
            return DeviceMatrix(device, cells), prices

        return load

    def _fill(self, region: Regions, cells: Array) -> None:
        assert region.exits is not None
        tails = region.exits[0]
        heads = region.entries[0]
        host.network_matrix(
            network=self.handle,
            size=len(cells),
            tails=tails,
            heads=heads,
            head_prices=region.prices,
            reach=_REACH,
            dropped_bits=int(_dropped_bits(region)[0]),
            cells=cells,
        )
        cells[tails == self.stops] = 0
        cells[:, heads == self.stops] = 0
        np.fill_diagonal(cells, _LOOP_CELL)


class DenseSpace(Space):
    """The whole matrix goes to a device once, and its regions are gathered there."""

    tails_per_call = 1000

    def __init__(self, matrix: Array, dropped_bits: int) -> None:
        super().__init__(len(matrix))
        self._matrix = matrix
        self._dropped_bits = dropped_bits

    def _new_handle(self) -> Handle:
        arguments = as_arguments(self._matrix)
        handle: Handle = host.new_dense(**arguments, dropped_bits=self._dropped_bits)
        return handle

    def bytes_per_vertex(self, size: int) -> int:
        return _CELL_BYTES * size

    def loader(self, device: Device, tick: Tick) -> Loader:
        whole = DeviceMatrix(device, self._matrix)

        def load(regions: Regions) -> tuple[DeviceCosts, Units]:
            assert regions.exits is not None
            count, n = regions.entries.shape
            cells = device.zeros((count, n, n), np.uint32)
            device.kernel(
                "gather_regions",
                n,
                **whole.arguments,
                stops=self.stops,
                tails=device.upload(regions.exits),
                heads=device.upload(regions.entries),
                dropped_bits=device.upload(_dropped_bits(regions) + self._dropped_bits),
                cells=cells,
            ).run(count * n, tick)
            return DeviceCosts(device, count, n, cells, False), np.zeros((count, n), np.int64)

        return load


def of_network(ways: ShortestPaths) -> Laid:
    costs = ways.arc_units
    bits = max(0, unit_exponent(costs, float(costs.max(initial=0))))
    coarse = np.minimum(costs >> bits, FAR)
    if coarse.sum(dtype=float) > 2**_LONGEST_WAY_BITS:
        coarse = np.minimum(coarse, 2**_LONGEST_WAY_BITS // len(coarse))
    rounded = ways.scale.rounded or not np.array_equal(coarse << bits, costs)
    scale = Scale(ways.scale.unit * 2**bits, rounded=rounded)
    return Laid(NetworkSpace(ways.network_with(coarse)), scale, np.arange(len(ways.stops)))


def of_matrix(model: Model) -> Laid:
    """Lays out a matrix. The stops are the model's vertices."""
    rows = model.matrix[:: 1 + model.size // _SAMPLED_ROWS]
    rank = min(4, model.size - 2)
    steps = np.partition(rows, rank, axis=1)[:, rank] - rows.min(axis=1)
    bits = max(0, unit_exponent(steps, model.largest)) if model.matrix.itemsize == 8 else 0
    rounded = model.scale.rounded or bits > 0 or model.largest > FAR
    scale = model.scale._replace(unit=model.scale.unit * 2**bits, rounded=rounded)
    return Laid(DenseSpace(model.matrix, bits), scale, np.arange(model.size))
