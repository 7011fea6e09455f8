"""This module reads numbers as people write them, and an array that stays integer for as long as
they do.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Array
from ..._problem.costs.converting import ROUNDED_TO_FLOAT

INFINITIES = frozenset({"∞", "inf", "+inf", "infinity"})
HOLES = INFINITIES | {"", "-", "--", "–", "—", "x", "nan", "null", "none", "na", "n/a", "#n/a"}
UNCALCULATED = "a formula that was never calculated; open the workbook and save it"
"""It stands for such a cell's text."""
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"[+-]?[0-9]{1,19}")
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9]):([0-5][0-9])(\.[0-9]{1,6})?")
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:[%s][0-9]{3})+"
_SPACES = " \u00a0\u202f\u2009'’"
_GROUPED_WITH = {
    None: re.compile(_GROUPED % _SPACES + r"(\.[0-9]+)?"),
    ".": re.compile(_GROUPED % (_SPACES + ",") + r"(\.[0-9]+)?"),
    ",": re.compile(_GROUPED % (_SPACES + ".") + r"(,[0-9]+)?"),
}
_UNGROUP = {
    None: str.maketrans("", "", _SPACES),
    ".": str.maketrans("", "", _SPACES + ","),
    ",": str.maketrans(",", ".", _SPACES + "."),
}
_FROM_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Notation:
    decimal: str | None = None
    """This is the decimal mark. None is a point, with no evidence yet of what a comma
    would mean.
    """
    missing: str | None = None
    clock: bool | None = None
    """This says whether costs are written h:mm:ss, which must not be mixed with plain numbers."""

    def parse(self, cell: str) -> int | float | None:
        """Returns a cell's number, NaN for a hole, and None for anything that is not a number."""
        if cell == self.missing or cell.lower() in HOLES:
            return math.nan
        if clock := _CLOCK.fullmatch(cell):
            seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
            if self.clock is False and (seconds or clock[4]):
                return None
            return float(f"{seconds}{clock[4]}") if clock[4] else seconds
        number = self._parse_plain(cell)
        return None if self.clock and number and math.isfinite(number) else number

    def _parse_plain(self, cell: str) -> int | float | None:
        if _WHOLE.fullmatch(cell) and -(2**63) <= (whole := int(cell)) < 2**63:
            return whole
        if not cell.isascii() and cell != (narrow := cell.translate(_FROM_FULL_WIDTH)):
            return self._parse_plain(narrow)
        if _GROUPED_WITH[self.decimal].fullmatch(cell):
            return Notation().parse(cell.translate(_UNGROUP[self.decimal]))
        if self.decimal == ",":
            cell = "" if "." in cell else cell.replace(",", ".")
        if _PLAIN.fullmatch(cell) or cell.lower() == "-inf":
            return float(cell)
        return None


_POINT = Notation(".")
_COMMA = Notation(",")


def looks_numeric(cell: str) -> bool:
    """Returns whether a cell is a number in either notation. Holes count."""
    if _PLAIN.fullmatch(cell):
        return True
    return _POINT.parse(cell) is not None or _COMMA.parse(cell) is not None


def is_number(cell: str) -> bool:
    return cell.lower() not in HOLES and looks_numeric(cell)


def is_fault(cell: str) -> bool:
    """Returns whether a spreadsheet failed to give the cell a value."""
    return cell == UNCALCULATED or bool(re.fullmatch(r"#[A-Z0-9/_]+[!?]", cell))


def mostly_clocks(cells: Iterable[str]) -> bool:
    costs = [cell for cell in cells if cell.strip("0:.,") and is_number(cell)]
    return 2 * sum(":" in cell for cell in costs) > len(costs)


def detect_decimal(cells: Iterable[tuple[int, str]], commas_likely: bool) -> str | None:
    """Returns the decimal mark of (line, cell) pairs.

    It raises an error where a mark might as well separate thousands.
    """
    undecided: tuple[int, str] | None = None
    unmarked = False
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            unmarked |= cell.isdigit() and cell != "0"
        elif _EITHER_WAY.fullmatch(cell):
            undecided = undecided if undecided and "," in undecided[1] else (line, cell)
        elif _POINT.parse(cell) is not None:
            return "."
        elif _COMMA.parse(cell) is not None:
            return ","
    if undecided and ("," in undecided[1] or (commas_likely and unmarked)):
        raise InputError(
            f"line {undecided[0]}: {undecided[1]!r} may be a decimal or a number of thousands; "
            "name the decimal mark with --decimal . or --decimal ,"
        )
    return None


def not_a_number(place: str, cell: str, notation: Notation | None = None) -> InputError:
    if is_fault(cell):
        return InputError(f"{place} holds {cell}")
    if notation is not None and replace(notation, clock=None).parse(cell) is not None:
        kinds = "a plain number among times" if notation.clock else "a time among plain numbers"
        return InputError(f"{place}: {cell!r} is {kinds}; give all the costs one format")
    advice = (
        "--decimal sets the decimal mark"
        if looks_numeric(cell)
        else ("if it means that there is no arc, pass it as --missing")
    )
    return InputError(f"{place}: {cell[:40]!r} is not a number; {advice}")


def is_ambiguous(cell: str) -> bool:
    """Returns whether the cell's one mark might as well separate thousands."""
    return bool(_EITHER_WAY.fullmatch(cell))


def narrowed(costs: Array) -> Array:
    """Turns whole costs into integers again, if padding or a form such as 1e7 had made
    them floats.
    """
    if costs.dtype.kind == "i" or len(costs) > 2000:  # a larger one is not worth the copies
        return costs
    filled = np.where(np.eye(len(costs), dtype=bool) & ~np.isfinite(costs), 0, costs)
    whole = (abs(filled) < 2**53).all() and (filled == np.rint(filled)).all()
    return filled.astype(np.int64) if whole else costs


class Numbers:
    """This is a table that is filled in pieces.

    It turns from int64 to float64 in place when a float arrives.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.values: Array = np.zeros(shape, np.int64)
        self.warnings: list[str] = []

    def parse_lines(self, lines: list[str], delimiter: str | None) -> Array | None:
        """Parses plain numbers quickly, and returns None if there is anything else."""
        for dtype in [np.float64] if self.values.dtype.kind == "f" else [np.int64, np.float64]:
            try:
                parsed = np.loadtxt(lines, dtype, comments=None, delimiter=delimiter, ndmin=2)
            except (ValueError, OverflowError):
                continue
            if dtype is np.float64 and (np.isfinite(parsed) & (np.abs(parsed) >= 2**53)).any():
                long_wholes = re.findall(r"(?<![0-9.])[0-9]{16,300}(?![0-9.eE])", " ".join(lines))
                self._check_held(map(int, long_wholes))
            return parsed
        return None

    def store(
        self, where: int | slice | tuple[int | slice, ...], numbers: Array | list[int | float]
    ) -> None:
        if isinstance(numbers, list):
            wholes = [
                number for number in numbers if isinstance(number, int) and abs(number) > 2**53
            ]
            numbers = np.array(numbers)
            if numbers.dtype.kind == "f":
                self._check_held(wholes)
        if numbers.dtype.kind == "f" and self.values.dtype.kind == "i":
            self._become_float()
        elif numbers.dtype.kind == "i" and self.values.dtype.kind == "f":
            self._check_held(numbers[abs(numbers) > 2**53].tolist())
        self.values[where] = numbers

    def _become_float(self) -> None:
        wholes = self.values.reshape(-1)
        floats = wholes.view(np.float64)
        for first in range(0, len(wholes), 1 << 16):
            part = wholes[first : first + (1 << 16)]
            if part.any():  # zeros look the same in both, and most of the table is still zeros
                self._check_held(part[abs(part) > 2**53].tolist())
                floats[first : first + len(part)] = part.astype(np.float64)
        self.values = floats.reshape(self.values.shape)

    def _check_held(self, wholes: Iterable[int]) -> None:
        if not self.warnings and any(float(whole) != whole for whole in wholes):
            self.warnings.append(ROUNDED_TO_FLOAT)
