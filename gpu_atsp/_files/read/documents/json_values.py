"""This module reads costs and rows of costs as JSON has them."""

import math
from numbers import Integral, Real
from typing import Any

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._problem.instance import Instance
from ..numbers import Notation, Numbers, not_a_number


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
