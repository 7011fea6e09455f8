"""Stacks of matrices in npy and npz files. They are mapped, not read, wherever that can be done."""

import os
import struct
from contextlib import ExitStack
from typing import IO, Literal

import numpy as np

from ...._common.types import Array
from ..files.source import GZIP, check_unpacked, open_bytes, peek, signs_of_damage, size_of
from ..options import ReadOptions
from .arrays import archived_headers, choose_costs, damage_named, read_header, read_numbers

_LOCAL_HEADER = struct.Struct("<26xHH")  # of a zip member: its name's and its extra field's lengths


def read_stack(path: str, field: str | None) -> Array | None:
    """Returns a stack of matrices, or None if the file or its chosen field is anything else."""
    if path == "-" or not os.path.isfile(path) or _is_text(path):  # a pipe is read only once
        return None
    options = ReadOptions(field)
    with ExitStack() as opened:
        file = opened.enter_context(open_bytes(path))
        is_unpacked = getattr(file, "name", None) == path
        if peek(file, 6) == b"\x93NUMPY":
            if len(read_header(file).shape) != 3:
                return None
            options.refuse_field()
            return _mapped(path, file, 0) if is_unpacked else read_numbers(file)
        if peek(file, 4) != b"PK\x03\x04":
            return None
        from zipfile import ZipFile

        packed_size = size_of(file)
        archive = opened.enter_context(ZipFile(file))
        headers = archived_headers(archive)
        if not any(len(header.shape) == 3 for header in headers.values()):
            return None
        name = choose_costs(headers, options)
        if len(headers[name].shape) != 3:
            return None
        member = archive.getinfo(name + ".npy")
        check_unpacked(
            0 if is_unpacked and not member.compress_type else member.file_size, packed_size
        )
        content = opened.enter_context(archive.open(member))
        if member.compress_type or not is_unpacked:
            return read_numbers(content)
        file.seek(member.header_offset)
        lengths = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
        return _mapped(path, content, member.header_offset + _LOCAL_HEADER.size + sum(lengths))


def _mapped(path: str, content: IO[bytes], start: int) -> Array:
    header = read_header(content)
    header.check_numbers()
    with damage_named():
        order: Literal["C", "F"] = "F" if header.by_columns else "C"
        return np.memmap(path, header.dtype, "r", start + header.size, header.shape, order)


def _is_text(path: str) -> bool:
    """Tells from a glance, which saves unpacking a large file twice."""
    try:
        with open(path, "rb") as file:
            if (start := file.read(2)) == GZIP:
                import gzip

                file.seek(0)
                start = gzip.GzipFile(fileobj=file).read(2)
        return start not in (b"\x93N", b"PK")
    except signs_of_damage(OSError):
        return False
