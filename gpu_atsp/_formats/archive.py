"""Zip files: a workbook, or NumPy's npz."""

import zipfile
from typing import IO

from .._errors import InputError
from .._instance import Instance
from .arrays import read_npz
from .options import ReadOptions
from .source import check_unpacked, size_of
from .tables.workbook import read_workbook


def read_archive(file: IO[bytes], options: ReadOptions) -> Instance:
    packed_size = size_of(file)
    try:
        with zipfile.ZipFile(file) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()), packed_size)
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                return read_workbook(file, archive, options)
            if any(name.endswith(".npy") for name in names):
                return read_npz(archive, options)
    except (RuntimeError, UnicodeError) as error:  # encrypted, or packed in an unknown way
        raise InputError(f"the zip file cannot be opened ({error})") from None
    raise InputError("it is a zip file, but neither an xlsx workbook nor an npz; unpack it first")
