"""This module draws a drawing with its pen-up moves, before and after."""

import numpy as np
from matplotlib.figure import Figure

from ...._common.amounts import amount
from ...._common.types import Array
from ...._problem.costs.drawing import Drawing
from ...._problem.result import Result
from .style import ROUTE, START


def draw_before_and_after(figure: Figure, result: Result, drawing: Drawing) -> None:
    routes = {"before": drawing.as_written(), "after": drawing.route_of(result.tour)}
    fineness = float(np.clip(30 / np.sqrt(drawing.count), 0.15, 1.2))
    ink = _ink(drawing)
    for axes, (title, route) in zip(figure.subplots(1, 2), routes.items(), strict=True):
        if drawing.are_holes:
            axes.plot(*drawing.nodes.T, ".", color=ROUTE, markersize=4 * fineness, zorder=3)
        else:
            axes.plot(*ink.T, color=ROUTE, linewidth=fineness, alpha=0.6)
            axes.invert_yaxis()
        downs, ups = drawing.ends(route)
        ups = np.vstack((drawing.home or downs[0], ups[:-1]))
        moves = np.hstack((ups, downs, np.full(downs.shape, np.nan))).reshape(-1, 2)
        axes.plot(*moves.T, color=START, linewidth=fineness)
        axes.set_title(f"{title}: {amount(round(drawing.travel(route), 2), result.unit)} of travel")
        axes.set_aspect("equal")
        axes.set_axis_off()


def _ink(drawing: Drawing) -> Array:
    """Returns the outlines as one line with gaps, in which each loop is closed."""
    points, firsts = drawing.document.outlines
    ends = firsts[1:]
    closing = np.where(drawing.is_loop[:, None], points[firsts[:-1]], np.nan)
    gaps = np.hstack((closing, np.full(closing.shape, np.nan))).reshape(-1, 2)
    return np.asarray(np.insert(points, np.repeat(ends, 2), gaps, axis=0))
