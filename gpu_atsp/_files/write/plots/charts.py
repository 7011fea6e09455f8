"""Draws the timeline, the legs' costs, and the cost over the solve's time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from ...._common.text import clock_time, printable
from ...._problem.instance import Instance
from ...._problem.result import Result
from ..itinerary import Line, itinerary
from ..lines import COLOURS
from ..schedules import seconds_per_unit, with_dates
from .style import GREY, MOST_NAMED, ROUTE, START, WINDOW, shortened

_TICK_SECONDS = [1, 5, 15, 30, *(60 * x for x in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720))]
_MOST_TICKS = 7
_MOST_BARS = 2000
_QUICK_SECONDS = 2
_FIRST_SHARE = 0.1


def draw_timeline(axes: Axes, result: Result, instance: Instance) -> None:
    """Draws the schedule. Time runs across and the route down, with each stop's window as a bar."""
    lines = [line for line in itinerary(result, instance) if line.route]
    rows = [line.times for line in lines]
    arrivals = np.array([row["arrival"] for row in rows], float)
    begins = arrivals + [row.get("wait", 0) for row in rows]
    leaves = np.array([row.get("departure", row["arrival"]) for row in rows], float)
    margin = 0.04 * (leaves.max() - arrivals.min()) or 1
    first = arrivals.min() - margin
    last = leaves.max() + margin
    order = np.arange(1, len(rows) + 1)
    sides = np.array([(row.get("earliest"), row["latest"]) for row in rows], float)
    if (has_window := np.isfinite(sides).any(axis=1)).any():
        opens, closes = np.where(np.isfinite(sides), sides, (first, last))[has_window].T
        axes.barh(order[has_window], closes - opens, 0.7, opens, color=WINDOW, label="window")
    thickness = min(5, 200 / len(rows))
    routes = np.array([line.route for line in lines])
    colours = np.array(COLOURS)[(routes - 1) % len(COLOURS)]
    is_break = np.array([line.kind == "break" for line in lines])
    for route in np.unique(routes):
        own = (routes == route) & ~is_break
        way = np.column_stack((arrivals, leaves))[own].ravel()
        axes.plot(way, order[own].repeat(2), color=colours[own][0], linewidth=1)
        axes.plot(begins[own], order[own], ".", color=colours[own][0], markersize=1.4 * thickness)
    for name, shades, left, right in (
        ("wait", np.full(len(rows), "#e8a33d"), arrivals, begins),
        ("service", colours, begins, np.where(is_break, begins, leaves)),
        ("break", np.full(len(rows), GREY), begins, np.where(is_break, leaves, begins)),
    ):
        if (lasts := right > left).any():
            bars = order[lasts], left[lasts], right[lasts], shades[lasts].tolist()
            axes.hlines(*bars, lw=thickness, label=name)
    is_late = np.array([bool(row.get("late")) for row in rows])
    if is_late.any():
        axes.plot(begins[is_late], order[is_late], "o", color=START, label="late")
    _name_the_stops(axes, lines)
    if (size := seconds_per_unit(instance)) is not None:
        span = (last - first) * size
        days = 86400 * -(-span // (86400 * _MOST_TICKS))
        step = next((step for step in _TICK_SECONDS if span <= step * _MOST_TICKS), days)
        axes.xaxis.set_major_locator(MultipleLocator(step / size))
        text = with_dates(rows, instance, lambda time: clock_time(time * size, step < 60))
        axes.xaxis.set_major_formatter(lambda time, _: text(time).replace(" ", "\n"))
    axes.set(xlim=(first, last), xlabel="time of day" if instance.clock else "time")
    axes.grid(axis="x", alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, fontsize=8)


def draw_legs(axes: Axes, result: Result, instance: Instance) -> None:
    """Draws the route where there are no coordinates: each stop, with the cost of getting there."""
    lines = [line for line in itinerary(result, instance) if line.route]
    legs = np.array([line.leg for line in lines], float)
    order = np.arange(1, len(lines) + 1)
    if len(legs) <= _MOST_BARS:
        colours = [COLOURS[((line.route or 1) - 1) % len(COLOURS)] for line in lines]
        axes.barh(order[1:], legs[1:], 0.7 if len(lines) <= MOST_NAMED else 1, color=colours[1:])
    else:
        axes.plot(legs[1:], order[1:], color=ROUTE, linewidth=0.4)
    _name_the_stops(axes, lines)
    axes.set_xlabel(
        "cost of the leg to each stop" + (f", in {instance.unit}" if instance.unit else "")
    )
    axes.grid(axis="x", alpha=0.3)


def _name_the_stops(axes: Axes, lines: list[Line]) -> None:
    if (count := len(lines)) <= MOST_NAMED + 1:
        names = []
        for line in lines:
            name = shortened(printable(line.name) or f"#{line.stop}")
            order = 1 if line.kind == "return" else line.order
            names.append(f"{name}  ({order})" if order else name)
        axes.set_yticks(range(1, count + 1), names, parse_math=False, size=9)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylabel("stop, in the route's order")
    axes.set_ylim(count + 0.7, 0.3)


def has_a_history(result: Result) -> bool:
    """Returns whether the search went on gaining for long enough that its course tells anything."""
    costs = {cost for seconds, cost in result.history if seconds > _FIRST_SHARE * result.seconds}
    is_slow = result.seconds > _QUICK_SECONDS and not result.optimal
    return len(costs) > 2 and is_slow and result.prize is None


def draw_history(axes: Axes, result: Result) -> None:
    seconds, costs = zip(*result.history, (result.seconds, result.cost), strict=True)
    axes.step(seconds, costs, where="post", color=ROUTE, label="best tour")
    floor = result.lower_bound
    maximize = result.settings.get("maximize")
    if floor is not None:
        side = "upper" if maximize else "lower"
        axes.axhline(floor, color=GREY, linestyle="--", linewidth=1, label=f"{side} bound")
        # The first samples cost several times the optimum, and would flatten all that follows.
        span = min(abs(costs[0] - floor), max(8 * abs(result.cost - floor), 0.1 * abs(floor)))
        if span := -span if maximize else span:
            axes.set_ylim(*sorted((floor - 0.1 * span, floor + 1.05 * span)))
    axes.set_xlim(0, result.seconds)
    axes.set_xlabel("seconds of search", size=8)
    axes.set_ylabel(result.unit or "cost", size=8)
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, ncols=2, frameon=False)
