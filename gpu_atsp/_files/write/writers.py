"""Writes results. A file is replaced whole or not at all, and a label is never more than text."""

import csv
import io
import json
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import numpy as np

from ..._common.errors import InputError
from ..._common.exact import exactly, plain_number
from ..._common.text import printable
from ..._problem.instance import Instance, is_drawing, source_of
from ..._problem.result import Result
from .maps import as_geojson, as_gpx
from .schedules import exact_columns

OPEN_PATH = "open path"
JOB_ROWS = "jobs of the sheet:"


def as_json(result: Result, _: Instance | None = None) -> str:
    return json.dumps(result.to_dict()) + "\n"


def as_tour(result: Result, instance: Instance) -> str:
    kind = "closed tour" if result.closed else OPEN_PATH
    lines = [
        f"NAME : {printable(instance.name).replace(OPEN_PATH, 'open-path') or 'tour'}",
        f"COMMENT : {kind} of cost {result.cost}"
        + (f" and prize {result.prize}" if result.prize is not None else ""),
        *_job_rows(result, instance),
        "TYPE : TOUR",
        f"DIMENSION : {result.n}",
        "TOUR_SECTION",
        *(str(stop + 1) for stop in result.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"


def _job_rows(result: Result, instance: Instance) -> list[str]:
    """Returns a comment that tells apart the jobs at one stop."""
    waiting = defaultdict(list)
    for job in instance.jobs or ():
        waiting[job.name, job.stop].append(job.row + 1)
    if len({stop for _, stop in waiting}) == len(instance.jobs or ()):
        return []
    visits = zip(result.route or (), result.tour, strict=True)
    rows = [waiting[visit].pop(0) for visit in visits if waiting[visit]]
    return [f"COMMENT : {JOB_ROWS} {' '.join(map(str, rows))}"]


def as_cell(label: str) -> str:
    """Returns a label as a cell.

    A leading apostrophe keeps a spreadsheet from running the label as a formula.
    """
    label = printable(label)
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label


def as_csv(result: Result, instance: Instance) -> str:
    stops = [*result.tour, result.tour[0]] if result.closed and result.n > 1 else result.tour
    costs = result.leg_costs
    first_leg = 0
    if instance.drawing is not None and is_drawing(instance):
        first_leg, *costs = instance.drawing.legs(instance.drawing.route_of(stops)).tolist()
    is_late = any(row.get("late") for row in result.schedule or ())
    is_travel = not (result.skipped or is_late or "objective" in result.settings)
    whole = all(isinstance(cost, int) for cost in costs or [result.cost])
    if costs is None:
        costs = source_of(instance).arcs(*np.array([stops[:-1], stops[1:]], np.intp)).tolist()
    legs = [exactly(leg) for leg in (first_leg, *costs)]
    totals = [plain_number(total, whole) for total in accumulate(legs)]
    if is_travel:
        totals[-1] = result.cost
    names = [as_cell(name) for name in _plain_names(result, instance)]
    names += names[: len(stops) - len(names)]
    columns: dict[str, Sequence[object]] = {
        "order": range(1, len(stops) + 1),
        "stop": names,
        "leg_cost": [plain_number(leg, whole) for leg in legs],
        "running_total": totals,
    }
    labels = [as_cell(label) for label in instance.labels or ()]
    if len(set(labels)) < len(labels) or instance.jobs is not None:
        columns["index"] = stops
    if result.directions is not None:
        columns["direction"] = [*result.directions, ""][: len(stops)]
    timed = {} if result.schedule is None else exact_columns(result, instance)
    windows: dict[str, list[str]] = {
        side: timed.pop(side) for side in ("earliest", "latest") if side in timed
    }
    columns |= timed
    if result.walk is not None:
        columns["via"] = ["", *_passed_between(stops, result.walk, labels)]
    columns |= windows | _drawn_columns(stops, instance)  # last, for programs that count columns

    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(columns)
    table.writerows(zip(*columns.values(), strict=True))
    for stop, name in zip(result.skipped, result.skipped_names or result.skipped, strict=True):
        row = {"order": "skipped", "stop": as_cell(str(name)), "index": stop}
        table.writerow(row.get(column, "") for column in columns)
    # Without the mark, Excel would read other scripts in the local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _plain_names(result: Result, instance: Instance) -> Iterable[str]:
    """A reversed stroke keeps its name, since a column gives its direction."""
    if instance.strokes is None or not instance.strokes[-1, 4] or instance.jobs:
        return result.route or map(str, result.tour)
    strokes = (stop % (instance.n // 2) for stop in result.tour)
    return (instance.labels[stroke] if instance.labels else str(stroke) for stroke in strokes)


def _drawn_columns(stops: list[int], instance: Instance) -> dict[str, Sequence[object]]:
    """Returns where each stroke begins and ends or each hole lies, and its layer or tool."""
    drawing = instance.drawing
    if drawing is None:
        ends = () if instance.strokes is None else instance.strokes[stops, :4].T.tolist()
        return dict(zip(("x1", "y1", "x2", "y2"), ends, strict=False))
    route = drawing.route_of(stops)
    names = ("x", "y") if drawing.are_holes else ("x1", "y1", "x2", "y2")
    columns = dict(zip(names, np.hstack(drawing.ends(route)).round(9).T.tolist(), strict=False))
    layers = list(map(as_cell, drawing.layers))
    noun = "tool" if drawing.are_holes else "layer"
    return columns | {noun: [layers[layer] for layer in drawing.layer_of[route.order]]}


def _passed_between(stops: list[int], walk: list[int], labels: list[str]) -> Iterator[str]:
    at = 0
    for head in stops[1:]:
        arrival = walk.index(head, at + 1)
        passed = walk[at + 1 : arrival]
        at = arrival
        yield " > ".join(labels[stop] if labels else str(stop) for stop in passed)


def as_drawing(result: Result, instance: Instance) -> bytes:
    drawing = instance.drawing
    assert drawing is not None
    route = drawing.route_of(result.tour)
    if drawing.are_holes:
        from .drawings.drills import drill_content as content_of
    else:
        from .drawings.svg import svg_content as content_of
    content, written = content_of(drawing, route)
    if fault := drawing.fault(route.order) or (written != drawing.count and "some are lost"):
        raise InputError(f"the drawing was not written, since its order is wrong: {fault}")
    return content


DRILL_SUFFIXES = (".drl", ".xln", ".exc", ".ncd")
WRITERS: dict[str, Callable[[Result, Instance], str | bytes]] = {
    ".tour": as_tour,
    ".json": as_json,
    ".csv": as_csv,
    ".geojson": as_geojson,
    ".gpx": as_gpx,
    **dict.fromkeys((".svg", *DRILL_SUFFIXES), as_drawing),
}


def is_a_map(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".gpx")


def check_suited(path: Path, instance: Instance) -> None:
    """Refuses a kind of file that this instance's route cannot fill."""
    are_holes = instance.drawing and instance.drawing.are_holes
    if path.suffix.lower() == ".svg" and are_holes is not False:
        raise InputError(f"{path}: only an SVG is written as one; --plot draws any route")
    if path.suffix.lower() in DRILL_SUFFIXES and not are_holes:
        raise InputError(f"{path}: only a drill file is written as one")
    if is_a_map(path) and instance.coordinates is None:
        raise InputError(f"{path}: a map needs coordinates; give them with --stops FILE")
    if path.suffix.lower() == ".gpx" and not instance.geographic:
        raise InputError(f"{path}: GPX needs latitude and longitude, not x and y")


def check_writable(path: Path, suffixes: Collection[str], inputs: Collection[Path] = ()) -> None:
    """Finds out before the work is done, and changes nothing."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    try:
        with suppress(FileNotFoundError):
            path.stat()  # which finds a loop of links
        if path.exists():
            if any(source.exists() and path.samefile(source) for source in inputs):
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


def write_atomically(path: Path, content: bytes | Iterable[bytes]) -> None:
    draft = _beside(path)
    try:
        with draft.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(os.path.realpath(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".gpu-atsp-{os.urandom(6).hex()}.tmp")
