"""Pictures of a solve and of a batch. They need the `plot` extra."""

import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...._common.amounts import amount
from ...._common.errors import InputError
from ...._common.text import counted, printable
from ...._problem.instance import Instance, is_drawing
from ...._problem.result import Result, quality
from ..writers import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In inches.
_MAP_WIDTH = 8.0
_CHART_WIDTH = 5.5
_HEIGHT = 6.5
_HISTORY_HEIGHT = 1.3
_LETTERS_PER_INCH = 10
_MOST_NAMES = 1000


def check_plottable(path: Path) -> None:
    check_writable(path, (".png", ".svg"))
    if find_spec("matplotlib") is None:
        raise InputError(
            '--plot needs matplotlib: run `pip install ".[plot]"` in the source folder'
        )


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def _save(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    with _drawing():
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())


@contextmanager
def _drawing() -> Iterator[None]:
    from matplotlib import rc_context

    with rc_context({"agg.path.chunksize": 20_000}):
        yield


def plot_result(result: Result, instance: Instance, path: Path) -> None:
    from .fonts import fonts_for

    with fonts_for(
        [instance.name, *(result.route or ())[:_MOST_NAMES], *(result.skipped_names or ())]
    ):
        _save(result_figure(result, instance), path)


def result_figure(result: Result, instance: Instance) -> "Figure":
    """Returns the route, the timeline beside it, and the search's course below, as far as there are
    any.
    """
    from . import charts, drawings, route

    if instance.drawing is not None and is_drawing(instance):
        width, height = np.ptp(instance.drawing.nodes, axis=0) + 1e-9
        figure = _figure(2 * _HEIGHT, _HEIGHT * float(np.clip(height / width, 0.3, 1.3)) + 0.8)
        figure.suptitle(printable(instance.name), parse_math=False)
        drawings.draw_before_and_after(figure, result, instance.drawing)
        return figure
    has_map = instance.coordinates is not None
    has_history = charts.has_a_history(result)
    panels = ([route.draw_route] if has_map else []) + (
        [charts.draw_timeline] if result.schedule is not None else []
    )
    panels = panels or [charts.draw_legs]
    widths = [_MAP_WIDTH, _CHART_WIDTH][: len(panels)]
    heights = [_HEIGHT, _HISTORY_HEIGHT] if has_history else [_HEIGHT]
    figure = _figure(sum(widths), sum(heights) + 0.5)
    grid = figure.add_gridspec(
        len(heights), len(widths), width_ratios=widths, height_ratios=heights
    )
    # Matplotlib's own wrapping reads dollars as mathematics, whatever it is told.
    title = textwrap.fill(_title(result, instance), int(_LETTERS_PER_INCH * sum(widths)))
    figure.suptitle(title, parse_math=False)
    for column, draw in enumerate(panels):
        draw(figure.add_subplot(grid[0, column]), result, instance)
    if has_history:
        charts.draw_history(figure.add_subplot(grid[1, :]), result)
    if has_map:
        with _drawing():
            figure.draw_without_rendering()
            route.annotate_route(figure.axes[0], result, instance)
    return figure


def _title(result: Result, instance: Instance) -> str:
    facts = [counted(result.n, "stop"), amount(result.cost, result.unit), quality(result)]
    facts[1] = facts[1] if result.unit else f"cost {facts[1]}"
    if result.prize is not None:
        facts.insert(1, f"prize {amount(result.prize)}")
    return f"{printable(instance.name)}: {', '.join(facts)}"


def plot_gaps(gaps: Mapping[str, Sequence[float]], above: str, path: Path) -> None:
    """Plots gaps, with a row for each instance and a dot for each seed."""
    from .fonts import fonts_for

    with fonts_for(gaps):
        _save(_gaps_figure(gaps, above), path)


def _gaps_figure(gaps: Mapping[str, Sequence[float]], above: str) -> "Figure":
    figure = _figure(7.5, min(1.5 + 0.25 * len(gaps), 200))
    axes = figure.add_subplot()
    for row, values in enumerate(gaps.values()):
        axes.plot(values, [row] * len(values), "o", color="tab:blue", alpha=0.5)
    axes.set_yticks(range(len(gaps)), list(map(printable, gaps)), parse_math=False)
    axes.set(xlabel=f"percent above {above}", ylim=(len(gaps) - 0.4, -0.6))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(alpha=0.3)
    return figure
