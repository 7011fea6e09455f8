"""Draws the timeline, the legs' costs, and the cost over the solve's time."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from ...._common.text import clock_time
from ...._problem.instance import Instance, source_of
from ...._problem.result import Result, route_names, with_return
from ..schedules import schedule_rows, seconds_per_unit
from .style import GREY, MOST_NAMED, ROUTE, START, WINDOW, shortened

_TICK_SECONDS = [1, 5, 15, 30, *(60 * x for x in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720))]
_MOST_TICKS = 7
_MOST_BARS = 2000
_QUICK_SECONDS = 0.5


def draw_timeline(axes: Axes, result: Result, instance: Instance) -> None:
    """Draws the schedule. Time runs across and the route down, with each stop's window as a bar."""
    rows = schedule_rows(result)
    arrivals = np.array([row["arrival"] for row in rows], float)
    begins = arrivals + [row.get("wait", 0) for row in rows]
    leaves = np.array([row.get("departure", row["arrival"]) for row in rows], float)
    margin = 0.04 * (leaves[-1] - arrivals[0]) or 1
    first = arrivals[0] - margin
    last = leaves[-1] + margin
    order = np.arange(1, len(rows) + 1)
    sides = np.array([(row.get("earliest"), row["latest"]) for row in rows], float)
    if (has_window := np.isfinite(sides).any(axis=1)).any():
        opens, closes = np.where(np.isfinite(sides), sides, (first, last))[has_window].T
        axes.barh(order[has_window], closes - opens, 0.7, opens, color=WINDOW, label="window")
    thickness = min(5, 200 / len(rows))
    way = np.column_stack((arrivals, leaves)).ravel()
    axes.plot(way, order.repeat(2), color=ROUTE, linewidth=1)
    for name, colour, left, right in (
        ("wait", "#e8a33d", arrivals, begins),
        ("service", ROUTE, begins, leaves),
    ):
        if (lasts := right > left).any():
            axes.hlines(order[lasts], left[lasts], right[lasts], colour, lw=thickness, label=name)
    axes.plot(begins, order, ".", color=ROUTE, markersize=1.4 * thickness)
    is_late = np.array([bool(row.get("late")) for row in rows])
    if is_late.any():
        axes.plot(begins[is_late], order[is_late], "o", color=START, label="late")
    _name_the_stops(axes, result, len(rows))
    if (size := seconds_per_unit(instance)) is not None:
        span = (last - first) * size
        days = 86400 * -(-span // (86400 * _MOST_TICKS))
        step = next((step for step in _TICK_SECONDS if span <= step * _MOST_TICKS), days)
        axes.xaxis.set_major_locator(MultipleLocator(step / size))
        axes.xaxis.set_major_formatter(lambda time, _: clock_time(time * size, step < 60))
    axes.set(xlim=(first, last), xlabel="time of day" if instance.clock else "time")
    axes.grid(axis="x", alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=8)


def draw_legs(axes: Axes, result: Result, instance: Instance) -> None:
    """Draws the route where there are no coordinates: each stop, with the cost of getting there."""
    stops = with_return(result, result.tour)
    legs = result.leg_costs
    if legs is None:
        legs = (
            source_of(instance)
            .arcs(*np.array(list(pairwise(stops)), int).reshape(-1, 2).T)
            .tolist()
        )
    order = np.arange(2, len(stops) + 1)
    if len(legs) <= _MOST_BARS:
        axes.barh(order, np.array(legs, float), 0.7 if len(stops) <= MOST_NAMED else 1, color=ROUTE)
    else:
        axes.plot(np.array(legs, float), order, color=ROUTE, linewidth=0.4)
    _name_the_stops(axes, result, len(stops))
    axes.set_xlabel(
        "cost of the leg to each stop" + (f", in {instance.unit}" if instance.unit else "")
    )
    axes.grid(axis="x", alpha=0.3)


def _name_the_stops(axes: Axes, result: Result, count: int) -> None:
    if count <= MOST_NAMED + 1:
        numbers = [*range(1, result.n + 1), 1]
        names = [
            f"{shortened(name)}  ({at})"
            for name, at in zip(route_names(result), numbers, strict=False)
        ]
        axes.set_yticks(range(1, count + 1), names, parse_math=False, size=9)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylabel("stop, in the route's order")
    axes.set_ylim(count + 0.7, 0.3)


def has_a_history(result: Result) -> bool:
    """Returns whether the search took long enough, and gained enough, for its course to tell
    anything.
    """
    costs = {cost for _, cost in result.history}
    return len(costs) > 2 and result.seconds > _QUICK_SECONDS and result.prize is None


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
