"""This module is the command `gpu-atsp solve`."""

from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from .._common.errors import NoTourError
from .._problem.result import Progress, Result
from .options import split_options
from .process.signals import signals
from .process.terminal import INTERRUPTED, progress_bar, warn

if TYPE_CHECKING:
    from .._problem.instance import Instance

_LEAST_SOLVING_SECONDS = 0.25


def solve(
    file: str,
    json: bool = False,
    output: list[Path] | None = None,
    plot: list[Path] | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> None:
    from .._api import solve as _solve
    from .._files.read import read_keeping_marker
    from .._files.read.binary.stacks import read_stack
    from .._files.read.files.source import display_name
    from .._files.read.limits import with_limits
    from .._files.read.tsplib.sets import holds_text_set
    from .._files.write import writers
    from .._files.write.summary import summary
    from .._problem.settings import Settings
    from .._problem.stating import reading_notes

    reading, solving = split_options(options)
    output = output or []
    plot = plot or None
    if (stack := read_stack(file, reading.get("field"))) is not None or holds_text_set(file):
        from .stack import solve_stack

        options_given = {**reading, **solving, "seed": seed, "scheduler": scheduler, "plot": plot}
        kept = {
            name: value
            for name, value in options_given.items()
            if value is not None and name != "field"
        }
        return solve_stack(file, stack, output, json, kept)
    inputs = [file, *(reading[name] for name in ("stops", "times") if name in reading)]
    for path in output:
        writers.check_writable(path, writers.WRITERS, list(map(Path, inputs)))
    for path in plot or ():
        from .._files.write import plots

        plots.check_plottable(path)
    if any(path.suffix.lower() in writers.DRILL_SUFFIXES for path in output):
        reading["layers_in_order"] = True
    started = perf_counter()
    with progress_bar() as update:
        instance = read_keeping_marker(file, report=update, **reading)
    if instance.roads is not None:  # preparing a map, or a slow server, must not starve the search
        started = perf_counter()
    solving = with_limits(solving, instance, reading)
    asked = Settings(**solving)
    if asked.from_plan is not None:  # whose limits say which columns count
        from .._files.read.plans import with_plan

        asked, _ = with_plan(asked, instance)
        solving["from_plan"] = asked.from_plan
    told = reading_notes(instance, asked)
    for warning in told:
        warn(warning)
    for path in output:
        writers.check_suited(path, instance)
    if "initial_tour" in solving:
        from .._files.read.tours import read_tour

        stored = read_tour(solving["initial_tour"], instance, solving, is_a_start=True)
        solving["initial_tour"] = stored.routes
        for warning in stored.warnings:
            warn(warning)
    if (limit := solving.get("time_limit", 0)) > _LEAST_SOLVING_SECONDS:
        solving["time_limit"] = max(limit - (perf_counter() - started), _LEAST_SOLVING_SECONDS)

    try:
        with progress_bar() as update:
            result = _solve.solve(
                instance,
                seed=seed,
                scheduler=scheduler,
                progress=lambda progress: update(progress.fraction, _status(progress)),
                **solving,
            )
            signals.hold()
    except NoTourError as error:
        raise NoTourError(f"{display_name(file)}: {error}", error.proved) from None

    for warning in result.warnings[len(told) :]:
        warn(warning)
    try:  # a failure to write must not lose the answer, nor a closed pipe the file
        _save(result, instance, output, plot or [])
    finally:
        print(
            writers.as_json(result) if json else summary(result, instance, solving.get("missing")),
            end="",
            flush=True,
        )
    if result.stopped_by == "interrupt":
        raise SystemExit(INTERRUPTED)


def _save(result: Result, instance: "Instance", outputs: list[Path], plots: list[Path]) -> None:
    from .._files.write import writers
    from .saving import Maps, Save, save_all

    def write(instance: "Instance", path: Path) -> None:
        content = writers.WRITERS[path.suffix.lower()](result, instance)
        writers.write_atomically(path, content.encode() if isinstance(content, str) else content)

    def draw(instance: "Instance", path: Path) -> None:
        from .._files.write.plots import plot_result

        plot_result(result, instance, path)

    maps = Maps(instance)
    files: dict[Path, Save] = {}
    for path in sorted(outputs, key=writers.is_a_map):
        files[path] = maps.saver(write) if writers.is_a_map(path) else partial(write, instance)
    save_all(files | dict.fromkeys(plots, maps.saver(draw)))


def _status(progress: Progress) -> str:
    if progress.cost is None:
        return "no tour yet"
    bound = "" if progress.lower_bound is None else f", bound {progress.lower_bound:.10g}"
    return f"best {progress.cost:.10g}{bound}"
