"""This module reads costs, rows of costs and records as JSON has them."""

import math
import re
from numbers import Integral, Real
from typing import Any

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._problem.instance import Instance
from ..numbers import Notation, Numbers, not_a_number
from ..tables.records import as_cell

FAILED = re.compile(r"(has|is)?_?(error|failed|unreachable|no_?route)", re.I)
_DEEPEST = 4


def flattened(record: dict[str, Any], depth: int = _DEEPEST) -> dict[str, Any]:
    """Objects within it give their values under dotted keys; lists of names are joined."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict) or FAILED.fullmatch(key):
            flat[key] = _joined(value)
        elif depth:
            flat |= {f"{key}.{inner}": x for inner, x in flattened(value, depth - 1).items()}
    return flat


def _joined(value: Any) -> Any:
    return "; ".join(as_cell(_joined(x)) for x in value) if isinstance(value, list) else value


def with_items(flat: dict[str, Any], paths: list[str]) -> dict[str, Any]:
    """Gives the items of a joined list keys of their own, if a path such as `at.0` names one."""
    lists = [f".{head}" for head, _, last in (x.rpartition(".") for x in paths) if last.isdecimal()]
    for key in [key for key in flat if any(each.endswith(f".{key}") for each in lists)]:
        flat |= {f"{key}.{at}": x for at, x in enumerate(as_cell(flat.pop(key)).split("; "))}
    return flat


def cost_of(value: Any, place: str, missing: str | None = None) -> int | float:
    if value is None:
        return math.nan
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return value
    if (
        type(value) in (int, str)
        and (number := Notation(None, missing).parse(str(value))) is not None
    ):
        return number
    if isinstance(value, Real) and not isinstance(value, int):  # NumPy's, in a graph
        return cost_of(int(value) if isinstance(value, Integral) else float(value), place)
    raise not_a_number(place, str(value)[:40])


def from_rows(rows: Any, name: str, missing: str | None = None) -> Instance:
    n = len(rows)
    check_size(n)
    for tail, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != n:
            found = f"{len(row)} costs" if isinstance(row, list) else "no list"
            raise InputError(
                f"{name}[{tail}] has {found}, but a square matrix of {n} rows needs {n}"
            )
    numbers = Numbers((n, n))
    for tail, row in enumerate(rows):
        kinds = set(map(type, row))
        if not kinds <= {int, float} or (int in kinds and max(map(abs, row)) >= 2**63):
            row = [
                0 if head == tail else cost_of(cell, f"{name}[{tail}][{head}]", missing)
                for head, cell in enumerate(row)
            ]
        numbers.store(tail, row)
    return Instance(numbers.values, warnings=numbers.warnings)
