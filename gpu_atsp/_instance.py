"""A cost matrix as the user gave it, with what is known about its stops."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ._common.arrays import is_foreign, to_host, widened
from ._common.limits import check_size
from ._common.types import Array
from ._errors import InputError


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem to solve. `costs[i, j]` is the cost from stop i to stop j.

    NaN and infinity forbid an arc, and the diagonal is ignored.
    """

    costs: Array
    labels: Sequence[str] | None = None
    coordinates: Array | None = None
    """One (x, y) or (longitude, latitude) for each stop, used only for plots."""
    name: str = ""
    warnings: Sequence[str] = ()
    """What reading left out or had to assume."""

    def __post_init__(self) -> None:
        costs, notes = _as_matrix(self.costs)
        object.__setattr__(self, "costs", costs)
        object.__setattr__(self, "warnings", (*self.warnings, *notes))
        if self.labels is not None:
            object.__setattr__(self, "labels", tuple(map(str, self.labels)))
            if len(self.labels) != self.n:
                raise InputError(f"there are {len(self.labels)} labels for {self.n} stops")
        if self.coordinates is not None and np.shape(self.coordinates) != (self.n, 2):
            raise InputError(f"the coordinates must have shape ({self.n}, 2)")

    @property
    def n(self) -> int:
        return len(self.costs)


def describe_stop(instance: Instance, stop: int) -> str:
    if instance.labels is None:
        return f"stop {stop}"
    return f"{instance.labels[stop]!r} (stop {stop})"


def find_stop(instance: Instance, wanted: int | str, role: str) -> int:
    """An int is an index. A string is a label, or else an index."""
    if isinstance(wanted, str):
        matches = [i for i, label in enumerate(instance.labels or ()) if label == wanted]
        if len(matches) > 1:
            raise InputError(f"{role}: stops {matches} are all called {wanted!r}; give an index")
        if matches:
            return matches[0]
        if not wanted.removeprefix("#").isdecimal():
            raise InputError(f"{role}: no stop is called {wanted!r}")
        wanted = int(wanted.removeprefix("#"))
    if not 0 <= wanted < instance.n:
        raise InputError(f"{role}: {wanted} is not an index from 0 to {instance.n - 1}")
    return wanted


def as_instance(costs: Any) -> Instance:
    if isinstance(costs, Instance):
        return costs
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(costs, pandas.DataFrame):
        return _from_frame(costs)
    return Instance(costs)


def forbid(instance: Instance, missing: float) -> Instance:
    costs, notes = _with_holes(instance.costs, instance.costs == missing)
    return replace(instance, costs=costs, warnings=(*instance.warnings, *notes))


def labelled_instance(
    costs: Array, rows: list[str] | None, columns: list[str] | None, warnings: list[str]
) -> Instance:
    """Matches columns to rows by label."""
    if rows is None or columns is None or rows == columns:
        return Instance(costs, labels=rows or columns, warnings=warnings)
    order = _column_order(rows, columns)
    if order is not None:
        return Instance(costs[:, order], labels=rows, warnings=warnings)
    note = "row and column labels differ; the columns were taken in the order of the rows"
    numbered = all(label.isdecimal() for label in rows)
    return Instance(costs, labels=columns if numbered else rows, warnings=[*warnings, note])


def _column_order(rows: list[str], columns: list[str]) -> list[int] | None:
    """None if the labels neither match nor contradict the order that the columns are in."""
    for tidy in (str, lambda label: " ".join(label.casefold().split())):
        wanted, place = list(map(tidy, rows)), {tidy(label): i for i, label in enumerate(columns)}
        if wanted == list(map(tidy, columns)):
            return list(range(len(rows)))
        if len(place) == len(rows) and set(wanted) == set(place):
            return [place[label] for label in wanted]
    row_counts, column_counts = Counter(rows), Counter(columns)
    if row_counts == column_counts:
        repeated = row_counts.most_common(1)[0][0]
        raise InputError(
            f"the columns are in another order than the rows, and {repeated!r} names several of "
            "them; put them in the same order"
        )
    # A label in the wrong place shows that matching by position would be wrong.
    if any(
        row != column and row in column_counts and column in row_counts
        for row, column in zip(rows, columns, strict=True)
    ):
        stray = next(iter(row_counts - column_counts))
        raise InputError(f"the row {stray!r} has no column of the same name")
    return None


def _from_frame(frame: Any) -> Instance:
    if frame.shape[1] == frame.shape[0] + 1 and frame.dtypes.iloc[0].kind == "O":
        frame = frame.set_index(frame.columns[0])
    check_shape(frame.shape)
    rows, columns = [str(label) for label in frame.index], [str(label) for label in frame.columns]
    costs = frame.to_numpy()
    if costs.dtype == object:
        costs = frame.astype(object).where(frame.notna(), None).to_numpy()
    # A default index names nothing, unless the other side has the same numbers in another order.
    unnamed = [str(i) for i in range(len(rows))]
    if rows == columns or sorted(rows) != sorted(columns):
        return labelled_instance(
            costs, None if rows == unnamed else rows, None if columns == unnamed else columns, []
        )
    return labelled_instance(costs, rows, columns, [])


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"the costs must be a square matrix of one stop or more, not {shape}")
    check_size(shape[0])


def _as_matrix(costs: Any) -> tuple[Array, list[str]]:
    """Leaves an array of ordinary numbers as it is, whatever its strides."""
    if type(costs) is not np.ndarray:
        costs = _to_numpy(costs)
    check_shape(costs.shape)
    costs = widened(costs)
    if costs.dtype.kind in "iub" or (costs.dtype.kind == "f" and costs.itemsize <= 8):
        return costs, []
    if costs.dtype.kind == "m":
        return _with_holes(costs.astype(np.int64), np.isnat(costs))
    if costs.dtype.kind == "c" and not costs.imag.any():
        return _as_matrix(costs.real)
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
        if isinstance(cell, str | bytes | complex):
            raise InputError(f"the cost [{tail}][{head}] is {repr(cell)[:40]}, not a real number")


def _to_float(costs: Array) -> tuple[Array, list[str]]:
    try:
        with np.errstate(over="raise"):
            floats = costs.astype(np.float64)
    except (OverflowError, FloatingPointError):
        raise InputError("a cost is beyond the range of 64-bit floats") from None
    changed = (floats.astype(costs.dtype) != costs) & ~np.isnan(floats)
    if costs.dtype == object:  # a Decimal such as 0.1 is recovered from its float
        lost = any(Fraction(repr(float(cell))) != cell for cell in costs[changed])
    else:
        lost = bool(changed.any())
    return floats, [ROUNDED_TO_FLOAT] if lost else []


ROUNDED_TO_FLOAT = "some costs have more digits than a 64-bit float holds, and were rounded"


def _with_holes(values: Array, holes: Array) -> tuple[Array, list[str]]:
    if not holes.any():
        return _as_matrix(values)
    if values.dtype.kind == "f" or (abs(values[~holes]) < 2**53).all():
        return np.where(holes, np.nan, values), []
    cells = values.astype(object)
    cells[holes] = None
    return _as_matrix(cells)


def _to_numpy(costs: Any) -> Array:
    if isinstance(costs, np.ma.MaskedArray):
        if costs.dtype.kind == "f":
            return np.asarray(costs.filled(np.nan))
        return np.where(np.ma.getmaskarray(costs), np.array(None), costs.data)
    if is_foreign(costs):
        return to_host(costs)
    if hasattr(costs, "toarray"):
        raise InputError("a sparse matrix is ambiguous: pass a dense one, with inf for no arc")
    if isinstance(costs, str | bytes) or hasattr(costs, "__fspath__"):
        raise InputError("the costs must be a matrix; open a file with gpu_atsp.read(path)")
    try:
        array = np.asarray(costs)
    except ValueError:
        raise InputError(
            "the costs must be a square matrix, but the rows differ in length"
        ) from None
    if isinstance(costs, list | tuple) and array.ndim == 2:
        # NumPy would turn numbers beside text into text, and large ints beside floats into floats.
        large = array.dtype.kind == "f" and (np.isfinite(array) & (abs(array) > 2**53)).any()
        if large or array.dtype.kind in "US":
            return np.array(costs, object)
    return array
