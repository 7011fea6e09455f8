"""This module writes text sets, with a line for each instance and its tour."""

from collections.abc import Iterable, Iterator

from ..._common.types import Array


def matrix_text(matrix: Array) -> str:
    """ML4CO-Kit reads a matrix only if two spaces follow each number."""
    return "".join(f"{number!s}  " for number in matrix.flat)


def set_content(
    texts: Iterable[str], tours: Iterable[Array | None], closed: bool
) -> Iterator[bytes]:
    """Stops count from 1, and a closed tour ends with its first. None leaves the tour out."""
    for text, tour in zip(texts, tours, strict=True):
        stops = [] if tour is None else (tour + 1).tolist()
        stops += stops[:1] if closed else []
        yield f"{text}output {' '.join(map(str, stops))}\n".encode()
