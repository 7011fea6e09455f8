"""This module sums up a batch's results by instance, beside known values where there are some."""

import math
from pathlib import Path, PurePath
from statistics import fmean
from typing import NamedTuple

from ..._common.errors import InputError
from ..._common.text import aligned, number, percent_at_most, printable
from ..._files.read.files.delimited import split_text
from ..._files.read.files.source import as_text, open_bytes
from ..._files.read.numbers import Notation
from .files import Entry
from .ledger import Ledger, Line

_VALUE_COLUMNS = ("value", "optimum", "optimal", "best", "cost")


class Row(NamedTuple):
    file: str
    solved: list[Line]
    errors: list[str]
    reference: float | None

    @property
    def maximized(self) -> bool:
        return any(line["maximize"] for line in self.solved)

    def reference_gaps(self) -> list[float]:
        if not self.reference:
            return []
        size = abs(self.reference) * (-1 if self.maximized else 1)
        return [100 * (line["cost"] - self.reference) / size for line in self.solved]

    def certified_gaps(self) -> list[float]:
        return [line["gap"] for line in self.solved if line["gap"] is not None]


def read_reference(path: Path) -> dict[str, float]:
    """Reads names from the first column, and values from the one headed `value` or else
    the second.
    """
    with open_bytes(path) as file, as_text(file, None, []) as text:
        records = list(split_text(text).records)
        header = [cell.lower() for cell in records[0].cells] if records else []
        column = next((header.index(name) for name in _VALUE_COLUMNS if name in header), 1)
        values = {}
        for record in records:
            cell = "".join(record.cells[column : column + 1])
            value = Notation().parse(cell)
            if value is None and record is not records[0]:
                raise InputError(f"line {record.line}: {cell[:40]!r} is not a number")
            if value is not None and math.isfinite(value):
                values[PurePath(record.cells[0]).as_posix()] = value
        if not values:
            raise InputError("it has no rows of a file's name and its known value")
    return values


def _known_value(file: str, reference: dict[str, float]) -> float | None:
    """Finds a file's value by the longest end of its path that is listed, or else by a name that is
    listed once.
    """
    path = Path(file).resolve()
    endings = [PurePath(*path.parts[first:]).as_posix() for first in range(len(path.parts))]
    for ending in (file, *endings, path.name.partition(".")[0]):
        if ending in reference:
            return reference[ending]
    same_name = [value for name, value in reference.items() if PurePath(name).name == path.name]
    return same_name[0] if len(same_name) == 1 else None


def collect(
    ledger: Ledger, entries: list[Entry], seeds: int, reference: dict[str, float]
) -> list[Row]:
    rows = []
    for file, job in entries:
        lines = [line for seed in (None, *range(seeds)) if (line := ledger.lines.get((job, seed)))]
        solved = [line for line in lines if "error" not in line]
        errors = list(dict.fromkeys(line["error"] for line in lines if "error" in line))
        rows.append(Row(file, solved, errors, _known_value(file, reference)))
    return rows


def table(rows: list[Row], with_reference: bool) -> str:
    header = ["instance", "n", "seeds", "best", "mean", "gap", "seconds"]
    if with_reference:
        header += ["reference", "best vs ref", "mean vs ref"]
    lines = [
        [printable(row.file), *_figures(row), *["-"] * len(header)][: len(header)] for row in rows
    ]
    return aligned([header, *lines])


def _figures(row: Row) -> list[str]:
    if not row.solved:
        return ["-", "0", "failed"]
    costs = [line["cost"] for line in row.solved]
    gaps = row.certified_gaps()
    gap = "-" if not gaps else percent_at_most(min(gaps)) if min(gaps) else "optimal"
    seconds = fmean(line["seconds"] for line in row.solved)
    figures = [
        str(row.solved[0]["n"]),
        str(len(costs)),
        number(max(costs) if row.maximized else min(costs)),
        f"{fmean(costs):.10g}",
        gap,
        f"{seconds:.2f}",
    ]
    if row.reference is not None:
        figures.append(number(row.reference))
    if gaps := row.reference_gaps():
        figures += [f"{min(gaps):.3f}%", f"{fmean(gaps):.3f}%"]
    return figures
