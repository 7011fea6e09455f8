"""This module reads NumPy's npy and npz files.

Headers are checked before any data is read; nothing is unpickled.
"""

import math
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ...._common.errors import InputError
from ...._common.limits import check_count
from ...._common.text import listed
from ...._common.types import Array
from ...._problem.costs.converting import check_shape
from ...._problem.costs.graph import Graph
from ...._problem.instance import Instance
from ..files.source import check_fits
from ..options import ReadOptions

if TYPE_CHECKING:
    from zipfile import ZipFile


class Header(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype[Any]
    size: int
    """The header itself has so many bytes."""

    def check_numbers(self, kinds: str = "iubfmc") -> None:
        if self.dtype.hasobject:
            raise InputError("the array holds pickled objects, which are never loaded")
        if self.dtype.kind not in kinds:
            raise InputError(f"the costs must be real numbers, not {self.dtype}")


def read_npy(file: IO[bytes], options: ReadOptions) -> Instance:
    options.refuse_field()
    return Instance(_matrix(file))


def read_npz(archive: "ZipFile", options: ReadOptions) -> Instance:
    headers = archived_headers(archive)

    def load(name: str, kinds: str) -> Array:
        with archive.open(name + ".npy") as member:
            return read_numbers(member, kinds)

    if {"format", "shape", "data"} <= headers.keys():
        options.refuse_field()
        return _from_scipy_file({name: load(name, "iubfSU") for name in headers})
    chosen = choose_costs(headers, options)
    with archive.open(chosen + ".npy") as member:
        costs = _matrix(member)
    labels = None
    unused = [name for name in headers if name != chosen]
    for name in ("labels", "names"):
        header = headers.get(name)
        if header and header.shape == (len(costs),) and header.dtype.kind in "Uiu":
            labels = load(name, "Uiu").tolist()
            unused.remove(name)
            break
    notes = [f"these arrays are not used: {listed(list(map(repr, unused)), 40)}"] if unused else []
    return Instance(costs, labels=labels, warnings=notes, how_read=[f'array "{chosen}"'])


def _from_scipy_file(parts: dict[str, Array]) -> Instance:
    """Reads a matrix as `scipy.sparse.save_npz` writes it."""
    with damage_named():
        layout = parts["format"].astype(str)
        (n, width) = parts["shape"]
        values = parts["data"]
        check_count(int(n))
        if layout in ("csr", "csc") and {"indptr", "indices"} <= parts.keys():
            lengths = np.diff(parts["indptr"])
            if lengths.sum() != len(values) or lengths.max(initial=0) > len(values):
                raise ValueError("its rows do not add up")
            ends = np.repeat(np.arange(len(lengths)), lengths), parts["indices"]
            tails, heads = ends if layout == "csr" else ends[::-1]
        elif layout == "coo" and ("coords" in parts or {"row", "col"} <= parts.keys()):
            tails, heads = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        else:
            raise InputError(f"it is a sparse matrix in {layout} form; save it as csr")
        if n != width or n < 1:
            raise InputError(f"the sparse matrix has shape ({n}, {width}), and is not square")
        pairs = np.ravel_multi_index((tails, heads), (n, n))
        cells, which = np.unique(pairs, return_inverse=True)
        totals = np.zeros(len(cells), np.result_type(values, np.int64))
        np.add.at(totals, which, values)  # as SciPy does with a cell that is stored twice
    if totals.dtype.kind not in "if":
        raise InputError(f"the costs must be real numbers, not {totals.dtype}")
    costs: Any = Graph(int(n), *np.divmod(cells, n), totals)
    return Instance(costs, how_read=["a sparse matrix, whose stored cells are its arcs"])


def archived_headers(archive: "ZipFile") -> dict[str, Header]:
    headers = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                headers[name.removesuffix(".npy")] = read_header(member)
    return headers


def choose_costs(headers: dict[str, Header], options: ReadOptions) -> str:
    """Returns the name of the array that is a matrix, or a stack of them."""
    shapes = {name: header.shape for name, header in headers.items()}
    square = [
        name for name, shape in shapes.items() if len(shape) in (2, 3) and shape[-1] == shape[-2]
    ]
    if not square:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"none of its arrays is a square matrix: {listed}")
    if options.field is None:
        # Beside a stack, an array with a row for each instance is its tours, even if it is square.
        per_instance = {shapes[name][:2] for name in square if len(shapes[name]) == 3}
        if "tours" in square and {"costs", "optimal"} <= shapes.keys() and not per_instance:
            raise InputError("it holds the tours of a stack, and no costs between stops")
        square = [name for name in square if shapes[name] not in per_instance]
    return options.choose_field(square)


@contextmanager
def damage_named() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        IndexError,
        OverflowError,
        SyntaxError,
        tokenize.TokenError,
    ) as error:
        raise InputError(f"the array is damaged ({error})") from None


def read_header(file: IO[bytes]) -> Header:
    with damage_named():
        old = npy.read_magic(file) == (1, 0)
        found = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    size = file.tell()
    file.seek(0)
    return Header(*found, size)


def read_numbers(file: IO[bytes], kinds: str = "iubfmc") -> Array:
    header = read_header(file)
    header.check_numbers(kinds)
    check_fits(math.prod(header.shape) * header.dtype.itemsize)
    with damage_named():
        return npy.read_array(file, allow_pickle=False)


def _matrix(file: IO[bytes]) -> Array:
    header = read_header(file)
    header.check_numbers()
    if len(header.shape) == 3 and header.shape[1] == header.shape[2]:
        raise InputError(
            f"it is a stack of {header.shape[0]} matrices, not one square matrix; "
            "pass the file's name to `gpu-atsp solve`, or the array to solve_batch"
        )
    if len(header.shape) == 1 and (n := math.isqrt(header.shape[0])) ** 2 == header.shape[0]:
        check_shape((n, n))
        costs = read_numbers(file).reshape(n, n)
        if len(np.unique(costs.diagonal())) == 1:  # which a list of anything else lacks
            return costs
    check_shape(header.shape)
    return read_numbers(file)
