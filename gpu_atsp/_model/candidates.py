"""This module puts costs on the device, and chooses where the kernels look for new arcs."""

from copy import copy
from typing import Any

import numpy as np

from .._common.types import Array, Tick, Units
from .._devices.base import Device, DeviceArray
from .._devices.declarations import constant

WIDTH = constant("MOST_CANDIDATES")


class DeviceCosts:
    """This holds the costs of some problems of one size, for all the stages.

    The cells are matrices, or with rulers the sites of points (kernels/model/points.cuh).
    """

    def __init__(
        self,
        device: Device,
        count: int,
        n: int,
        cells: DeviceArray,
        wide: bool,
        rulers: DeviceArray = None,
    ) -> None:
        self.device = device
        self.count = count
        self.n = n
        self.cells = cells
        self.rulers = rulers
        self.arguments: dict[str, Any] = {"costs": cells, "wide": wide}


class DeviceMatrix(DeviceCosts):
    """This holds a matrix from the host, or several of one size."""

    def __init__(self, device: Device, matrix: Array) -> None:
        n = matrix.shape[-1]
        device.reserve(matrix.nbytes)
        super().__init__(
            device, matrix.size // n**2, n, device.upload(matrix), matrix.itemsize == 8
        )
        self._matrix = matrix

    def on_host(self) -> "DeviceMatrix":
        return DeviceMatrix(self.device.host, self._matrix)


class Candidates:
    """The candidates are each vertex's likeliest successors, by cost less the head's price.

    Two-way they go by the cost there and back. Each salt breaks ties in another way.
    """

    def __init__(
        self, costs: DeviceCosts, prices: Units, tick: Tick, two_way: bool = False, salt: int = 0
    ) -> None:
        self._device = device = costs.device
        self._costs = costs
        self._tick = tick
        self._salt = salt
        self.two_way = two_way
        self._heads = device.zeros((costs.count * costs.n, WIDTH), np.uint16)
        self._lengths = device.zeros((costs.count * costs.n, WIDTH), np.int64)
        self.step = device.zeros(costs.count, np.int64)
        self.list_by(device.upload(prices))

    def list_by(self, prices: DeviceArray) -> None:
        """Lists the candidates anew, by prices that are on the device."""
        costs = self._costs
        kernel = self._device.kernel
        shared = {**costs.arguments, "rulers": costs.rulers}
        shared |= {"prices": prices, "two_way": self.two_way}
        kernel(
            "nearest", costs.n, **shared, salt=self._salt, heads=self._heads, lengths=self._lengths
        ).run(costs.count * costs.n, self._tick)
        kernel("measure_step", costs.n, lengths=self._lengths, step=self.step).run(
            costs.count, self._tick
        )
        self.arguments = {**shared, "near_heads": self._heads, "near_lengths": self._lengths}

    def on_host(self, matrix: DeviceMatrix) -> "Candidates":
        """Returns the same candidates, for the copy of the matrix that the cores have."""
        twin = copy(self)
        download = self._device.download
        twin._device = matrix.device
        twin._heads = self.heads()
        twin._lengths = self.lengths()
        twin.step = download(self.step)
        twin.arguments = self.arguments | matrix.arguments
        twin.arguments |= {"near_heads": twin._heads, "near_lengths": twin._lengths}
        twin.arguments["prices"] = download(self.arguments["prices"])
        return twin

    def heads(self) -> Array:
        """Returns the candidates' heads.

        Rows have WIDTH places, of which a small matrix fills the first n - 1.
        """
        return self._device.download(self._heads)

    def lengths(self) -> Units:
        return self._device.download(self._lengths)

    def typical_step(self) -> int:
        """Returns what settling for a vertex's fifth-best arc tends to cost, plus one."""
        return int(self._device.download(self.step)[0])
