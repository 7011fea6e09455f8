"""Pictures of a solve and of a batch. They need the `plot` extra."""

import io
import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from .._common.text import number, printable
from .._common.types import Array
from .._errors import InputError
from .._instance import Instance
from .._result import Result
from .summary import quality
from .writers import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELS = 30


def check_plottable(path: Path) -> None:
    check_writable(path, (".png", ".svg"))
    if find_spec("matplotlib") is None:
        raise InputError(
            "--plot needs matplotlib: run `pip install '.[plot]'` in the source folder"
        )


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def _save(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())


def plot_result(result: Result, instance: Instance, path: Path) -> None:
    points = instance.coordinates
    panels = 1 if points is None else 2
    figure = _figure(6.5 * panels, 5)
    title = f"{printable(instance.name)}: cost {number(result.cost)}, {quality(result)}"
    figure.suptitle(title, parse_math=False, wrap=True)
    _draw_history(figure.add_subplot(1, panels, 1), result)
    if points is not None:
        _draw_route(figure.add_subplot(1, 2, 2), result, points)
    _save(figure, path)


def _draw_history(axes: "Axes", result: Result) -> None:
    seconds, costs = zip(*result.history, (result.seconds, result.cost), strict=True)
    axes.step(seconds, costs, where="post", label="best tour")
    floor = result.cost if result.lower_bound is None else result.lower_bound
    if result.lower_bound is not None:
        axes.axhline(floor, color="tab:red", linestyle="--", label="final lower bound")
        # The first samples cost several times the optimum, and would flatten all that follows.
        span = min(max(costs) - floor, max(8 * (result.cost - floor), 0.1 * abs(floor)))
        if span > 0:
            axes.set_ylim(floor - 0.05 * span, floor + 1.05 * span)
    axes.set(xlabel="seconds", ylabel="cost", xlim=(0, result.seconds))
    axes.grid(alpha=0.3)
    axes.legend()


def _draw_route(axes: "Axes", result: Result, points: Array) -> None:
    x, y = points[[*result.tour, result.tour[0]] if result.closed else result.tour].T
    axes.plot(x, y, "o-", linewidth=1, markersize=3 if result.n < 300 else 1.5)
    axes.plot(x[0], y[0], "s", color="tab:red", label="start")
    if result.n > 1:
        arrow = {"arrowstyle": "-|>", "color": "tab:red"}
        axes.annotate("", (x[1], y[1]), (x[0], y[0]), arrowprops=arrow)
    if result.route is not None and result.n <= _MOST_LABELS:
        for label, point in zip(result.route, zip(x, y, strict=True), strict=False):
            axes.annotate(
                printable(label),
                point,
                (4, 4),
                textcoords="offset points",
                size=8,
                parse_math=False,
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend()


def plot_gaps(gaps: Mapping[str, Sequence[float]], above: str, path: Path) -> None:
    """One row an instance, one dot a seed."""
    figure = _figure(7.5, min(1.5 + 0.25 * len(gaps), 200))
    axes = figure.add_subplot()
    for row, values in enumerate(gaps.values()):
        axes.plot(values, [row] * len(values), "o", color="tab:blue", alpha=0.5)
    axes.set_yticks(range(len(gaps)), list(map(printable, gaps)), parse_math=False)
    axes.set(xlabel=f"percent above {above}", ylim=(len(gaps) - 0.4, -0.6))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(alpha=0.3)
    _save(figure, path)
