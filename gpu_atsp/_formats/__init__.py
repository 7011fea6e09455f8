"""Reads instances. A file's kind is told from its content, so its name does not matter."""

import os
from dataclasses import replace
from pathlib import Path
from typing import IO

from .._errors import InputError
from .._instance import Instance, forbid
from .options import ReadOptions
from .source import as_text, open_bytes, peek
from .tsplib import reader as tsplib


def read(
    path: str | os.PathLike[str],
    *,
    field: str | None = None,
    missing: float | str | None = None,
    labels: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Reads TSPLIB, CSV, TSV, text, xlsx, JSON, npy or npz, gzipped or not; "-" is standard input.

    Args:
        path: The file.
        field: Which of several matrices: a JSON key, a sheet, an array or a list's cost column.
        missing: A number or a word that means "no arc".
        labels: Where a table has labels: "none", "rows", "columns" or "both".
        layout: Whether a table is a "matrix" or a from-to-cost "list".
        decimal: The decimal mark, "." or ",".
        encoding: The text encoding.

    The last four are needed only where an error says that the file is ambiguous.

    Raises:
        InputError: The file cannot be read. The message names it, and the line or cell.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a string or a Path, not {type(path).__name__}")
    text = missing if isinstance(missing, str) else None
    options = ReadOptions(field, labels, layout, decimal, encoding, text)
    with open_bytes(path) as file:
        instance = _read_bytes(file, options)
    if missing is not None and not isinstance(missing, str):
        instance = forbid(instance, missing)
    return replace(instance, name=instance.name or Path(path).name)


def _read_bytes(file: IO[bytes], options: ReadOptions) -> Instance:
    start = peek(file, 8)
    if start.startswith(b"\x93NUMPY"):
        from .arrays import read_npy

        return read_npy(file, options)
    if start.startswith(b"PK\x03\x04"):
        from .archive import read_archive

        return read_archive(file, options)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted workbook; save it as xlsx or CSV")
    if start.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise InputError("it is a pickle, which can run code and is never loaded; use numpy.save")

    warnings: list[str] = []
    with as_text(file, options.encoding, warnings) as text:
        instance = _read_text(text, options)
    return replace(instance, warnings=(*warnings, *instance.warnings))


def _read_text(text: IO[str], options: ReadOptions) -> Instance:
    from .documents import json_documents

    start = text.read(1 << 16)
    text.seek(0)
    if json_documents.recognise(start):
        return json_documents.read_json(text, options)
    if tsplib.recognise(start):
        return tsplib.read_tsplib(text, options)
    from .tables.delimited import split_text
    from .tables.table import read_table

    return read_table(split_text(text), options)
