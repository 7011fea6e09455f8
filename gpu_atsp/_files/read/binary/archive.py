"""Files that hold several parts: workbooks, and NumPy's npz."""

import io
from typing import IO

from ...._common.errors import InputError
from ...._problem.instance import Instance
from ..files.source import check_fits
from ..options import ReadOptions
from .arrays import read_npz
from .sheets import opened_zip, workbook_sheets
from .workbook import read_workbook


def read_archive(file: IO[bytes], options: ReadOptions) -> Instance:
    if (sheets := workbook_sheets(file)) is not None:
        return read_workbook(*sheets, options)
    with opened_zip(file) as archive:
        if any(name.endswith(".npy") for name in archive.namelist()):
            return read_npz(archive, options)
        if len(maps := [name for name in archive.namelist() if name.endswith(".kml")]) == 1:
            from ..documents.xml_documents import read_xml

            check_fits(archive.getinfo(maps[0]).file_size)
            return read_xml(io.BytesIO(archive.read(maps[0])), options)
    raise InputError("it is a zip file, but neither an xlsx workbook nor an npz; unpack it first")
