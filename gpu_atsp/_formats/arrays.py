"""NumPy's npy and npz files. Headers are checked before any data is read; nothing is unpickled."""

import tokenize
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._common.types import Array
from .._errors import InputError
from .._instance import Instance, check_shape
from .options import ReadOptions
from .source import check_fits


def read_npy(file: IO[bytes], options: ReadOptions) -> Instance:
    options.refuse_field()
    return Instance(_matrix(file))


def read_npz(archive: zipfile.ZipFile, options: ReadOptions) -> Instance:
    headers = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                headers[name.removesuffix(".npy")] = _header(member)
    square = [
        name for name, (shape, _) in headers.items() if len(shape) == 2 == 2 * len(set(shape))
    ]
    if not square:
        shapes = ", ".join(f"{name} {shape}" for name, (shape, _) in headers.items())
        raise InputError(f"none of its arrays is a square matrix: {shapes}")
    with archive.open(options.choose_field(square) + ".npy") as member:
        costs = _matrix(member)

    for name in ("labels", "names"):
        shape, dtype = headers.get(name, ((), np.dtype(object)))
        if shape == (len(costs),) and dtype.kind in "Uiu":
            check_fits(len(costs) * dtype.itemsize)
            with archive.open(name + ".npy") as member, _damage_named():
                return Instance(costs, labels=npy.read_array(member, allow_pickle=False).tolist())
    return Instance(costs)


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"the array is damaged ({error})") from None


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    with _damage_named():
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    file.seek(0)
    return shape, dtype


def _matrix(file: IO[bytes]) -> Array:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded")
    if dtype.kind not in "iubfmc":
        raise InputError(f"the costs must be real numbers, not {dtype}")
    check_shape(shape)
    with _damage_named():
        return npy.read_array(file, allow_pickle=False)
