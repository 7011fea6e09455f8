"""Draws the route: numbered stops, arrows along the way, and a scale."""

import math
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from ...._common.amounts import METRES, amount
from ...._common.text import printable
from ...._common.types import Array
from ...._problem.instance import Instance
from ...._problem.result import Result, each_route
from ..lines import COLOURS, CREDIT, line_of
from .style import GREY, MOST_NAMED, START, shortened

_MOST_NUMBERED = 99
# Among so many stops, each name is shown if it fits.
_MOST_TRIED = 150
_MOST_DOTS = 3000
_MOST_ARROWS = 40
_METRES_PER_DEGREE = 111_195
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
# Where a name may stand, in points from its stop.
_SPOTS = [(11, 0, "left"), (-11, 0, "right"), (0, 14, "center"), (0, -14, "center")]
_SPOTS += [(x, y, "left" if x > 0 else "right") for y in (12, -12, 24, -24) for x in (9, -9)]


def draw_route(axes: Axes, result: Result, instance: Instance) -> None:
    routes = each_route(result)
    lines = [line_of(route, instance) for route in routes]
    points = np.array(instance.coordinates, float)
    squeeze = 1.0
    if instance.geographic and len(lines[0]):
        for each in (*lines, points):  # so that a route over the date line stays in one piece
            each[:, 0] += 360 * np.round((points[result.tour[0], 0] - each[:, 0]) / 360)
        squeeze = math.cos(math.radians(lines[0][:, 1].mean().clip(-85, 85)))
    fineness = min(1.8, max(1.0, 60 / result.n), (_MOST_DOTS / result.n) ** 0.5)
    width = fineness if instance.strokes is None else fineness / 3
    for number, (route, line, colour) in enumerate(zip(routes, lines, cycle(COLOURS)), 1):
        label = f"route {number}" if 1 < len(routes) <= len(COLOURS) else ""
        axes.plot(*line.T, color=colour, linewidth=width, label=label)
        arrows = min(_MOST_ARROWS // len(routes) + 1, 2 * route.n)
        _draw_arrows(axes, line, squeeze, arrows, colour)
        _draw_stops(axes, points[route.tour], result.n, colour)
    if instance.strokes is not None:
        strokes = instance.strokes[result.tour]
        parted = np.column_stack((strokes[:, :4], np.full((len(strokes), 2), np.nan)))
        axes.plot(*parted.reshape(-1, 2).T, color="black", linewidth=1.5 * fineness)
    if result.skipped:
        axes.plot(*points[list(result.skipped)].T, "x", color=GREY, label="skipped")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")
    axes.margins(0.1 if result.n <= MOST_NAMED else 0.05)
    axes.set_aspect(1 / squeeze, adjustable="datalim")
    axes.set(xticks=[], yticks=[])
    if instance.roads is not None:
        axes.text(0.99, 0.01, CREDIT, transform=axes.transAxes, ha="right", size=8, color=GREY)


def annotate_route(axes: Axes, result: Result, instance: Instance) -> None:
    """Adds the scale and the names, which depend on the finished layout."""
    _draw_scale(axes, instance)
    if result.route is None or result.n + len(result.skipped) > _MOST_TRIED:
        return
    points = np.array(instance.coordinates, float)[[*result.tour, *result.skipped]]
    if instance.geographic:
        points[:, 0] += 360 * np.round((points[0, 0] - points[:, 0]) / 360)
    radius = 8 * axes.figure.dpi / 72
    known = np.isfinite(points).all(axis=1)
    taken = [Bbox([at - radius, at + radius]) for at in axes.transData.transform(points[known])]
    names = [*result.route, *(result.skipped_names or ())]
    visits = [*result.tour, *result.skipped]
    is_roomy = len(names) <= MOST_NAMED
    for at, (name, point) in enumerate(zip(names, points, strict=False)):
        if known[at] and (name, visits[at]) not in zip(names[:at], visits, strict=False):
            colour = "black" if at < len(result.tour) else GREY
            label, clashes = _draw_name(axes, shortened(printable(name)), point, colour, taken)
            if is_roomy or clashes < 2:
                taken.append(label.get_window_extent())
            else:
                label.remove()


def _draw_name(
    axes: Axes, name: str, point: Array, colour: str, taken: list[Bbox]
) -> tuple[Annotation, int]:
    """Draws a name in the first spot that covers least, and says how badly it clashes there."""
    label = axes.annotate(
        name,
        tuple(point),
        (0, 0),
        textcoords="offset points",
        va="center",
        size=8,
        color=colour,
        parse_math=False,
        bbox=_BACKING,
        in_layout=False,
    )

    to_data = axes.transData.inverted()

    def move(spot: tuple[int, int, str]) -> Bbox:
        label.set(position=spot[:2], horizontalalignment=spot[2])
        return label.get_window_extent()

    def clashes(box: Bbox) -> int:
        is_inside = axes.bbox.contains(box.x0, box.y0) and axes.bbox.contains(box.x1, box.y1)
        on_the_line = axes.lines[0].get_path().intersects_bbox(box.transformed(to_data), False)
        return 2 * box.count_overlaps(taken) + (0 if is_inside else 4) + (1 if on_the_line else 0)

    for spot in _SPOTS:
        if not clashes(move(spot)):
            return label, 0
    return label, clashes(move(min(_SPOTS, key=lambda spot: clashes(move(spot)))))


def _draw_stops(axes: Axes, stops: Array, count: int, colour: str) -> None:
    """Draws a route's stops, out of `count`. Where those are many, only some have their number."""
    if count <= _MOST_DOTS:
        axes.plot(*stops.T, "o", color=colour, markersize=3 if count < 300 else 1.5)
    step = 1 if count <= _MOST_NUMBERED else round(_round_below(count / 8))
    for order in reversed([1, *range(max(2, step), len(stops) + 1 - step // 2, step)]):
        if np.isfinite(stops[order - 1]).all():
            shape = "circle,pad=0.2" if count <= _MOST_NUMBERED else "round,pad=0.2"
            disc = {"boxstyle": shape, "fc": START if order == 1 else colour, "ec": "white"}
            axes.annotate(
                f"{order:,}",
                tuple(stops[order - 1]),
                ha="center",
                va="center",
                color="white",
                size=8 if count <= MOST_NAMED else 6.5,
                weight="bold",
                bbox=disc,
                zorder=5,
            )


def _draw_arrows(axes: Axes, line: Array, squeeze: float, count: int, colour: str) -> None:
    """Draws arrows evenly along the line."""
    steps = np.diff(line, axis=0)
    along = np.append(0, np.hypot(steps[:, 0] * squeeze, steps[:, 1]).cumsum())
    if not along[-1]:
        return
    head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 14, "shrinkA": 0, "shrinkB": 0}
    for distance in (np.arange(count) + 0.5) * along[-1] / count:
        at = int(np.searchsorted(along, distance)) - 1
        share = (distance - along[at]) / (along[at + 1] - along[at])
        tip = line[at] + share * steps[at]
        behind = tip - steps[at] * along[-1] * 1e-5 / (along[at + 1] - along[at])
        axes.annotate("", tuple(tip), tuple(behind), arrowprops=head)


def _draw_scale(axes: Axes, instance: Instance) -> None:
    (left, right) = axes.get_xlim()
    middle = sum(axes.get_ylim()) / 2
    width = right - left
    unit = None
    if instance.geographic:
        width = width * _METRES_PER_DEGREE * abs(math.cos(math.radians(middle)))
        unit = "metres"
    elif instance.unit in (*METRES, "miles", "feet", "inches") and "costs" not in vars(instance):
        unit = instance.unit  # the costs are the points' own distances
    length = _round_below(width / 4)
    ends = [0.03, 0.03 + length / width]
    axes.plot(ends, [0.025] * 2, "|-", color="black", linewidth=1.2, transform=axes.transAxes)
    text = amount(float(f"{length:.1g}"), unit)
    axes.text(sum(ends) / 2, 0.035, text, ha="center", size=8, transform=axes.transAxes)


def _round_below(value: float) -> float:
    """Returns 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((factor * power for factor in (2, 5) if factor * power <= value), default=power)
