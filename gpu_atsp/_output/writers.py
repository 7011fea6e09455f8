"""Writes results. A file is replaced whole or not at all, and a label is never more than text."""

import csv
import io
import json
import os
import secrets
from collections.abc import Callable, Collection
from itertools import accumulate
from pathlib import Path

from .._common.text import printable
from .._errors import InputError
from .._instance import Instance
from .._problem.arcs import exactly, plain_number
from .._result import Result

OPEN_PATH = "open path"


def as_json(result: Result, _: Instance | None = None) -> str:
    return json.dumps(result.to_dict()) + "\n"


def as_tour(result: Result, instance: Instance) -> str:
    kind = "closed tour" if result.closed else OPEN_PATH
    lines = [
        f"NAME : {printable(instance.name).replace(OPEN_PATH, 'open-path') or 'tour'}",
        f"COMMENT : {kind} of cost {result.cost}",
        "TYPE : TOUR",
        f"DIMENSION : {result.n}",
        "TOUR_SECTION",
        *(str(stop + 1) for stop in result.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"


def as_cell(label: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the label as a formula."""
    label = printable(label)
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label


def as_csv(result: Result, instance: Instance) -> str:
    stops = [*result.tour, result.tour[0]] if result.closed and result.n > 1 else result.tour
    whole = isinstance(result.cost, int)
    legs = [0, *(exactly(leg, True) for leg in instance.costs[stops[:-1], stops[1:]].tolist())]
    totals = [plain_number(total, whole) for total in accumulate(legs)]
    totals[-1] = result.cost
    names = [as_cell(label) for label in instance.labels or map(str, range(result.n))]
    ambiguous = len(set(names)) < len(names)

    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["order", "stop", "leg_cost", "running_total", *["index"] * ambiguous])
    for order, (stop, leg, total) in enumerate(zip(stops, legs, totals, strict=True), 1):
        table.writerow([order, names[stop], plain_number(leg, whole), total, *[stop] * ambiguous])
    # Without the mark, Excel would read other scripts in the local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


WRITERS: dict[str, Callable[[Result, Instance], str]] = {
    ".tour": as_tour,
    ".json": as_json,
    ".csv": as_csv,
}


def check_writable(path: Path, suffixes: Collection[str], inputs: Collection[Path] = ()) -> None:
    """Finds out before the work is done, and changes nothing."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    try:
        if path.exists():
            if any(given.exists() and path.samefile(given) for given in inputs):
                raise InputError(f"{path}: this is an input, and would be overwritten")
            if not path.is_file() or not os.access(path, os.W_OK):
                raise InputError(
                    f"{path}: cannot be written: it is a folder, a device or read-only"
                )
        probe = _beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_atomically(path: Path, content: bytes) -> None:
    draft = _beside(path)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path.resolve())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".gpu-atsp-{secrets.token_hex(6)}.tmp")
