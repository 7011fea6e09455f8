"""Puts the matrix on the device, and chooses where the kernels look for new arcs."""

from copy import copy
from typing import Any

import numpy as np

from .._common.types import Array, Tick, Units
from .._devices.base import Device
from .._devices.declarations import constant

WIDTH = constant("MOST_CANDIDATES")


class DeviceMatrix:
    """This holds the integer costs, uploaded once for all the stages: a matrix, or several of one
    size.
    """

    def __init__(self, device: Device, matrix: Array) -> None:
        self.device = device
        self.n = matrix.shape[-1]
        self.count = matrix.size // self.n**2
        device.reserve(matrix.nbytes)
        self.cells = device.upload(matrix)
        self.arguments: dict[str, Any] = {"costs": self.cells, "wide": matrix.itemsize == 8}
        self._matrix = matrix

    def on_host(self) -> "DeviceMatrix":
        return DeviceMatrix(self.device.host, self._matrix)


class Candidates:
    """The candidates are each vertex's likeliest successors, by cost less the head's price.

    Two-way they go by the cost there and back. Each salt breaks ties in another way.
    """

    def __init__(
        self, matrix: DeviceMatrix, prices: Units, tick: Tick, two_way: bool = False, salt: int = 0
    ) -> None:
        self._device = device = matrix.device
        n = matrix.n
        rows = matrix.count * matrix.n
        self.two_way = two_way
        self._heads = device.zeros((rows, WIDTH), np.uint16)
        self._lengths = device.zeros((rows, WIDTH), np.int64)
        shared = {**matrix.arguments, "prices": device.upload(prices), "two_way": two_way}
        device.kernel(
            "nearest", n, **shared, salt=salt, heads=self._heads, lengths=self._lengths
        ).run(rows, tick)
        self.step = device.zeros(matrix.count, np.int64)
        device.kernel("measure_step", n, lengths=self._lengths, step=self.step).run(
            matrix.count, tick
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
