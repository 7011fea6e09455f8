"""Matches a matrix's columns to its rows by label."""

from collections import Counter

import numpy as np

from ..._common.errors import InputError
from ..._common.text import folded
from ..._common.types import Array
from ..._problem.instance import Instance


def labelled_instance(
    costs: Array, rows: list[str] | None, columns: list[str] | None, warnings: list[str]
) -> Instance:
    if rows is None or columns is None or rows == columns:
        return Instance(costs, labels=rows or columns, warnings=warnings)
    if (whole := _without_diagonal(costs, rows, columns)) is not None:
        return Instance(*whole, warnings=warnings)
    order = _column_order(rows, columns)
    if order is not None:
        return Instance(costs[:, order], labels=rows, warnings=warnings)
    note = "row and column labels differ; the columns were taken in the order of the rows"
    numbered = all(label.isdecimal() for label in rows)
    return Instance(costs, labels=columns if numbered else rows, warnings=[*warnings, note])


def _without_diagonal(
    costs: Array, rows: list[str], columns: list[str]
) -> tuple[Array, list[str]] | None:
    """Completes a triangle's labels, if it is one.

    A triangle without its diagonal has no row for one stop, and no column for another.
    """
    n = len(rows)
    if n < 2 or costs.dtype.kind != "f" or len({*rows, *columns}) != n + 1:
        return None
    whole = np.full((n + 1, n + 1), np.nan)
    if rows[1:] == columns[:-1] and np.isnan(costs[np.tril_indices(n, -2)]).all():
        whole[:-1, 1:] = costs
        labels = [*rows, columns[-1]]
    elif columns[1:] == rows[:-1] and np.isnan(costs[np.triu_indices(n, 2)]).all():
        whole[1:, :-1] = costs
        labels = [*columns, rows[-1]]
    else:
        return None
    return whole, labels


def _column_order(rows: list[str], columns: list[str]) -> list[int] | None:
    """Returns the columns' order, or None if the labels neither match nor contradict the order that
    the columns are in.
    """
    for tidy in (str, folded, _as_r_writes):
        wanted = list(map(tidy, rows))
        place = {tidy(label): i for i, label in enumerate(columns)}
        if wanted == list(map(tidy, columns)):
            return list(range(len(rows)))
        if len(place) == len(rows) and set(wanted) == set(place):
            return [place[label] for label in wanted]
    row_counts = Counter(rows)
    column_counts = Counter(columns)
    if row_counts == column_counts:
        repeated = row_counts.most_common(1)[0][0]
        raise InputError(
            f"the columns are in another order than the rows, and {repeated!r} names several of "
            "them; put them in the same order"
        )
    # A label in the wrong place shows that matching by position would be wrong.
    if any(
        row != column and row in column_counts and column in row_counts
        for row, column in zip(rows, columns, strict=True)
    ):
        stray = next(iter(row_counts - column_counts))
        raise InputError(f"the row {stray!r} has no column of the same name")
    return None


def _as_r_writes(label: str) -> str:
    """Returns a label as R would write it. R turns a column "12 Mill Lane" into "X12.Mill.Lane"."""
    letters = "".join(filter(str.isalnum, label.casefold()))
    return "x" + letters if letters[:1].isdigit() else letters
