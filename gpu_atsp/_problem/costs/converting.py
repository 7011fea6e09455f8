"""This module turns the arrays, lists and sparse matrices that a caller gives into costs."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..._common.arrays import is_foreign, to_host, widened
from ..._common.errors import InputError
from ..._common.limits import check_size
from ..._common.notes import note
from ..._common.types import Array
from .graph import Graph

ROUNDED_TO_FLOAT = note(
    "rounded", "some costs have more digits than a 64-bit float holds, and were rounded"
)


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        advice = "; for coordinates, use gpu_atsp.points(xy)" if shape[1:] == (2,) else ""
        raise InputError(
            f"the costs must be a square matrix of one stop or more, not {shape}{advice}"
        )
    check_size(shape[0])


def as_matrix(costs: Any) -> tuple[Array, list[str]]:
    """Leaves an array of ordinary numbers as it is, whatever its strides."""
    if type(costs) is not np.ndarray:
        costs = _to_numpy(costs)
    check_shape(costs.shape)
    costs = widened(costs)
    if costs.dtype.kind in "iub" or (costs.dtype.kind == "f" and costs.itemsize <= 8):
        return costs, []
    if costs.dtype.kind == "m":
        return with_holes(costs.astype(np.int64), np.isnat(costs))
    if costs.dtype.kind == "c" and not costs.imag.any():
        return as_matrix(costs.real)
    if costs.dtype.kind not in "fO":
        raise InputError(f"the costs must be real numbers, not {costs.dtype}")
    costs = costs.copy()
    np.fill_diagonal(costs, 0)
    if costs.dtype == object:
        _check_cells(costs)
        if all(
            isinstance(cell, int | np.integer) and abs(int(cell)) < 2**63 for cell in costs.flat
        ):
            return costs.astype(np.int64), []
    return _to_float(costs)


def _check_cells(costs: Array) -> None:
    for (tail, head), cell in np.ndenumerate(costs):
        if cell is not None and (not hasattr(cell, "__float__") or np.ndim(cell)):
            raise InputError(f"the cost [{tail}][{head}] is {repr(cell)[:40]}, not a number")
        if isinstance(cell, str | bytes | complex | np.datetime64):
            raise InputError(f"the cost [{tail}][{head}] is {repr(cell)[:40]}, not a real number")


def _to_float(costs: Array) -> tuple[Array, list[str]]:
    try:
        with np.errstate(over="raise"):
            floats = costs.astype(np.float64)
    except (OverflowError, FloatingPointError):
        raise InputError("a cost is beyond the range of 64-bit floats") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"a cost is not a number ({error})") from None
    changed = (floats.astype(costs.dtype) != costs) & ~np.isnan(floats)
    if costs.dtype == object:  # a Decimal such as 0.1 is recovered from its float
        lost = any(Fraction(repr(float(cell))) != cell for cell in costs[changed])
    else:
        lost = bool(changed.any())
    return floats, [ROUNDED_TO_FLOAT] if lost else []


def with_holes(values: Array, holes: Array) -> tuple[Array, list[str]]:
    if not holes.any():
        return as_matrix(values)
    if values.dtype.kind == "f" or (abs(values[~holes]) < 2**53).all():
        return np.where(holes, np.nan, values), []
    cells = values.astype(object)
    cells[holes] = None
    return as_matrix(cells)


def _to_numpy(costs: Any) -> Array:
    if isinstance(costs, np.ma.MaskedArray):
        if costs.dtype.kind == "f":
            return np.asarray(costs.filled(np.nan))
        return np.where(np.ma.getmaskarray(costs), np.array(None), costs.data)
    if is_foreign(costs):
        return to_host(costs)
    if isinstance(costs, str | bytes) or hasattr(costs, "__fspath__"):
        raise InputError("the costs must be a matrix; open a file with gpu_atsp.read(path)")
    if isinstance(costs, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in costs):
        costs = [row.tolist() if isinstance(row, np.ndarray) else row for row in costs]
    try:
        array = np.asarray(costs)
    except ValueError:
        raise InputError(
            "the costs must be a square matrix, but the rows differ in length"
        ) from None
    except (TypeError, LookupError, RuntimeError, NotImplementedError):
        array = np.empty(())
    if not array.ndim:
        raise InputError(f"the costs must be a square matrix, not a {type(costs).__name__}")
    if isinstance(costs, list | tuple) and array.ndim == 2:
        # NumPy would turn numbers beside text into text, and large ints beside floats into floats.
        large = array.dtype.kind == "f" and (np.isfinite(array) & (abs(array) > 2**53)).any()
        if large or array.dtype.kind in "US":
            return np.array(costs, object)
    return array


def from_scipy(matrix: Any) -> Graph:
    """Returns a sparse matrix as a graph.

    What is stored is an arc, even a zero. SciPy adds up a cell that is stored twice.
    """
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        check_shape(matrix.shape)
    if matrix.dtype.kind not in "iubf":
        raise InputError(f"the costs must be real numbers, not {matrix.dtype}")
    cells = matrix.tocoo(copy=True)
    cells.sum_duplicates()
    if matrix.format in ("bsr", "dia"):  # these store zeros as padding
        cells.eliminate_zeros()
    return Graph(matrix.shape[0], cells.row, cells.col, cells.data)
