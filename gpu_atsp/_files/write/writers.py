"""Writes results. A file is replaced whole or not at all, and a label is never more than text."""

import json
import os
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from ..._common.errors import InputError
from ..._common.text import printable
from ..._problem.instance import Instance
from ..._problem.result import Result
from .itinerary import itinerary
from .maps import as_geojson, as_gpx
from .tables import as_csv

OPEN_PATH = "open path"
JOB_ROWS = "jobs of the sheet:"
ROUTE_LENGTHS = "stops of each route:"


def as_json(result: Result, _: Instance | None = None) -> str:
    return json.dumps(result.to_dict()) + "\n"


def as_tour(result: Result, instance: Instance) -> str:
    kind = "closed tour" if result.closed else OPEN_PATH
    lengths = [str(len(route)) for route in result.routes or ()]
    lines = [
        f"NAME : {printable(instance.name).replace(OPEN_PATH, 'open-path') or 'tour'}",
        f"COMMENT : {kind} of cost {result.cost}"
        + (f" and prize {result.prize}" if result.prize is not None else ""),
        *_job_rows(result, instance),
        *([f"COMMENT : {ROUTE_LENGTHS} {' '.join(lengths)}"] if len(lengths) > 1 else []),
        "TYPE : TOUR",
        f"DIMENSION : {len(result.tour)}",
        "TOUR_SECTION",
        *(str(stop + 1) for stop in result.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"


def _job_rows(result: Result, instance: Instance) -> list[str]:
    """Returns a comment that tells apart the jobs at one stop."""
    jobs = instance.jobs or ()
    if len({job.stop for job in jobs}) == len(jobs):
        return []
    visits = (line for line in itinerary(result, instance) if line.order and line.kind != "return")
    rows = [0 if line.row is None else line.row + 1 for line in visits]
    return [f"COMMENT : {JOB_ROWS} {' '.join(map(str, rows))}"]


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


def as_workbook(result: Result, instance: Instance) -> bytes:
    from .workbook import workbook_content

    return workbook_content(result, instance)


def as_page(result: Result, instance: Instance) -> str:
    from .page import page_content

    return page_content(result, instance)


DRILL_SUFFIXES = (".drl", ".xln", ".exc", ".ncd")
WRITERS: dict[str, Callable[[Result, Instance], str | bytes]] = {
    ".tour": as_tour,
    ".json": as_json,
    ".csv": as_csv,
    ".xlsx": as_workbook,
    ".html": as_page,
    ".geojson": as_geojson,
    ".gpx": as_gpx,
    **dict.fromkeys((".svg", *DRILL_SUFFIXES), as_drawing),
}


def is_a_map(path: Path) -> bool:
    """Returns whether a file draws the route, and so may have to wait for the streets."""
    return path.suffix.lower() in (".geojson", ".gpx", ".html")


def check_suited(path: Path, instance: Instance) -> None:
    """Refuses a kind of file that this instance's route cannot fill."""
    are_holes = instance.drawing and instance.drawing.are_holes
    if path.suffix.lower() == ".svg" and are_holes is not False:
        raise InputError(f"{path}: only an SVG is written as one; --plot draws any route")
    if path.suffix.lower() in DRILL_SUFFIXES and not are_holes:
        raise InputError(f"{path}: only a drill file is written as one")
    if path.suffix.lower() == ".xlsx" and find_spec("openpyxl") is None:
        raise InputError(
            f'{path}: a workbook needs openpyxl: run `pip install ".[xlsx]"` in the source folder'
        )
    if path.suffix.lower() in (".geojson", ".gpx") and instance.coordinates is None:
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
