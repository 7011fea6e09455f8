"""Opens a file or standard input as seekable bytes, unpacked, and decodes it as text."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from ...._common.errors import InputError
from ...._common.limits import machine_memory

BLOCK = 1 << 20
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# Real matrices pack far less tightly than this. Past the first size, only a bomb does not.
_ALWAYS_UNPACKED = 1 << 26
_MOST_PACKING = 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def display_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


@contextmanager
def open_bytes(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Errors raised while it is open get the file's name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a string or a Path, not {type(path).__name__}")
    try:
        with ExitStack() as stack:
            file: IO[bytes] = (
                sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            )
            if path == "-" or not file.seekable():
                file = _spool(stack, file, None)
            if peek(file, 2) == GZIP:
                from gzip import GzipFile

                file = _spool(stack, stack.enter_context(GzipFile(fileobj=file, mode="rb")), file)
            yield file
    except InputError as error:
        raise InputError(f"{display_name(path)}: {error}") from None
    except signs_of_damage() as error:
        raise InputError(
            f"{display_name(path)}: the compressed data is damaged ({error})"
        ) from None
    except OSError as error:
        raise InputError(f"{display_name(path)}: {error.strerror or error}") from None


def signs_of_damage(*others: type[Exception]) -> tuple[type[Exception], ...]:
    """Returns the errors that a damaged file raises.

    They are looked up only once there is one, since the imports outlast the reading of a small
    file.
    """
    import gzip
    import zipfile
    import zlib

    return EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, *others


def _spool(
    stack: ExitStack, source: io.BufferedIOBase | IO[bytes], packed: IO[bytes] | None
) -> IO[bytes]:
    from tempfile import SpooledTemporaryFile

    copy = stack.enter_context(SpooledTemporaryFile(16 * BLOCK))  # noqa: SIM115
    while block := source.read(BLOCK):
        copy.write(block)
        check_unpacked(copy.tell(), packed.tell() if packed else copy.tell())
    copy.seek(0)
    return copy


def check_unpacked(size: int, packed_size: int) -> None:
    if size > max(_ALWAYS_UNPACKED, _MOST_PACKING * packed_size):
        raise InputError(
            f"it is too large: it unpacks to over {_MOST_PACKING} times its size; "
            "if it really is a matrix, unpack it first"
        )
    check_fits(size)


def check_fits(needed: int) -> None:
    if needed > machine_memory():
        raise InputError(
            f"it is too large: reading needs {needed:,} bytes, and {machine_memory():,} exist"
        )


def peek(file: IO[bytes], size: int) -> bytes:
    start = file.read(size)
    file.seek(0)
    return start


def is_xml(file: IO[bytes]) -> bool:
    start = peek(file, 200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    return start.startswith((b"<?xml", b"<gpx", b"<kml", b"<graphml"))


def is_svg(file: IO[bytes]) -> bool:
    start = peek(file, 1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    first_tag = re.search(rb"<([\w:]+)", re.sub(rb"(?s)<!--.*?-->", b"", start))
    is_named = first_tag is not None and first_tag[1].rpartition(b":")[2] == b"svg"
    return start.startswith(b"<") and (is_named or b"<!DOCTYPE svg" in start[:4000])


def size_of(file: IO[bytes]) -> int:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size


@contextmanager
def as_text(file: IO[bytes], encoding: str | None, warnings: list[str]) -> Iterator[IO[str]]:
    encoding, errors = (encoding, "strict") if encoding else _detect_encoding(file, warnings)
    try:
        if codecs.lookup(encoding).name == "utf-8":
            encoding = "utf-8-sig"
        text = io.TextIOWrapper(file, encoding, errors)
    except (LookupError, ValueError):
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    try:
        yield text
    except UnicodeError as error:
        raise InputError(f"it is not valid {encoding} ({error}); set --encoding") from None
    finally:
        text.detach()


def _detect_encoding(file: IO[bytes], warnings: list[str]) -> tuple[str, str]:
    """Returns the encoding, and what to do about bytes that are not valid in it."""
    start = peek(file, 4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, "strict"
    if b"\0" in start.rstrip(b"\0") or (start and not start.strip(b"\0")):
        even = start[::2].count(0)
        odd = start[1::2].count(0)
        if max(even, odd) < len(start) / 8 or min(even, odd) > max(even, odd) / 4:
            raise InputError("it is a binary file of no kind that gpu-atsp reads")
        return "utf-16-le" if odd > even else "utf-16-be", "strict"
    if _is_utf8(file):
        return "utf-8", "strict"
    text = peek(file, BLOCK).decode(errors="replace")
    if len(re.findall(r"[\xc0-\u017f]|[^\0-\xbf\ufffd]{3}", text)) > 2 * text.count("\ufffd") > 0:
        warnings.append("the file is UTF-8 with some stray bytes, which are shown as \ufffd")
        return "utf-8", "replace"
    from .code_pages import guess_code_page

    encoding = guess_code_page(iter(lambda: file.read(BLOCK), b""))
    file.seek(0)
    warnings.append(f"the file is not UTF-8; its labels were read as {encoding} (see --encoding)")
    return encoding, "strict"


def _is_utf8(file: IO[bytes]) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := file.read(BLOCK):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    finally:
        file.seek(0)
    return True
