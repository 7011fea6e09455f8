"""This module reads the user's stack of matrices or points, a chunk at a time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.arrays import is_foreign, to_host, widened
from ..._common.errors import InputError
from ..._common.types import Array
from ..._devices.base import Device
from ..._files.read.objects import as_instance
from ..._problem.costs.converting import check_shape
from ..._problem.instance import Instance
from ..._problem.point_stack import PointStack

_WANTED = "the costs must be a stack of square matrices, of shape (B, n, n)"


class Chunk(NamedTuple):
    """These are some of a stack's instances, perhaps with a tour for each to start from."""

    indices: Array
    costs: Array | PointStack
    tours: Array | None = None

    def only(self, which: Array) -> "Chunk":
        tours = None if self.tours is None else self.tours[which]
        return Chunk(self.indices[which], self.costs[which], tours)

    def instance(self, place: int) -> Instance:
        costs = self.costs
        source: Any = costs.source(place) if isinstance(costs, PointStack) else costs[place]
        return Instance(source)

    def arcs(self, places: Array, tails: Array, heads: Array) -> Array:
        if isinstance(self.costs, PointStack):
            return self.costs.arcs(places, tails, heads)
        return np.asarray(self.costs[places, tails, heads])


class Stack:
    def __init__(self, costs: Any) -> None:
        if is_foreign(costs) and not (hasattr(costs, "shape") and hasattr(costs, "__getitem__")):
            costs = to_host(costs)
        self._costs = costs
        if hasattr(costs, "shape") and hasattr(costs, "__getitem__"):
            shape = tuple(map(int, costs.shape))
        elif isinstance(costs, Sequence) and not isinstance(costs, str | bytes) and len(costs):
            shape = (len(costs), *self._matrix(0).shape)
        else:
            raise InputError(
                f"{_WANTED}, not {'an empty list' if costs == [] else type(costs).__name__}"
            )
        if len(shape) != 3 or shape[1] != shape[2]:
            raise InputError(f"{_WANTED}, not {shape}")
        check_shape(shape[1:])
        self.count, self.n = shape[:2]
        self.whole = not isinstance(costs, PointStack)
        """This says whether every chunk so far has held whole numbers."""

    def count_in(self, chunk_bytes: int | None = None) -> int:
        return max(1, (chunk_bytes or Device.chunk_bytes) // (8 * self.n**2))

    def ranges(self, size: int | None = None) -> Iterator[range]:
        size = size or self.count_in()
        return (range(self.count)[first : first + size] for first in range(0, self.count, size))

    def chunk(self, indices: range, tours: Array | None) -> Chunk:
        """`tours` has a row for every instance of the stack."""
        part = slice(indices.start, indices.stop)
        is_points = isinstance(self._costs, PointStack)
        costs = self._costs[part] if is_points else self._matrices(indices)
        return Chunk(
            np.arange(part.start, part.stop), costs, None if tours is None else tours[part]
        )

    def _matrices(self, indices: range) -> Array:
        part = self._costs[indices.start : indices.stop]
        part = to_host(part) if is_foreign(part) else part
        if isinstance(part, np.ndarray) and not np.ma.isMaskedArray(part):
            part = widened(np.asarray(part))
            if part.dtype.kind in "iub" or (part.dtype.kind == "f" and part.itemsize <= 8):
                return part
        matrices = [self._matrix(index) for index in indices]
        for index, matrix in zip(indices, matrices, strict=True):
            if len(matrix) != self.n:
                raise InputError(
                    f"instance {index} has {len(matrix)} stops, and the first {self.n}"
                )
        return np.stack(matrices)

    def check(self, missing: float | None) -> None:
        """Finds a bad instance before any work is done that it would waste."""
        if isinstance(self._costs, PointStack):
            return
        is_plain = isinstance(self._costs, np.ndarray) and self._costs.dtype.kind in "iub"
        for indices in () if is_plain and not np.ma.isMaskedArray(self._costs) else self.ranges():
            chunk = self._matrices(indices)
            self.whole &= chunk.dtype.kind != "f"
            if missing != -np.inf and np.fmin.reduce(chunk, axis=None) == -np.inf:
                for index, tail, head in np.argwhere(chunk == -np.inf).tolist():
                    if tail != head:
                        cell = f"the cost [{tail}][{head}]"
                        raise InputError(f"instance {indices[index]}: {cell} is minus infinity")

    def _matrix(self, index: int) -> Array:
        try:
            return as_instance(self._costs[index]).costs
        except InputError as error:
            raise InputError(f"instance {index}: {error}") from None
