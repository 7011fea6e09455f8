"""This module makes a drawing of vpype's lines, which are arrays of complex numbers, in pixels."""

import numpy as np

from ...._common.types import Array
from ...._problem.costs.drawing import Form, Lines, make_drawing, with_inside_first
from ...._problem.instance import Instance, of_drawing
from ..options import ReadOptions

# In pixels: ends that are so near differ only by rounding.
_CLOSED_WITHIN = 1e-6

Layers = dict[str, list[Array]]


def of_polylines(layers: Layers, options: ReadOptions) -> Instance:
    lines = [line for layer in layers.values() for line in layer]
    forms = np.array([Form(int(abs(line[0] - line[-1]) < _CLOSED_WITHIN)) for line in lines])
    kept = [line[: max(1, len(line) - form)] for line, form in zip(lines, forms, strict=True)]
    points = np.concatenate(kept).astype(complex).view(float).reshape(-1, 2)
    outlines = Lines(points, np.cumsum([0, *map(len, kept)]))
    drawing = make_drawing(
        outlines,
        forms,
        layer_of=np.repeat(np.arange(len(layers)), list(map(len, layers.values()))),
        layers=list(layers),
        may_reverse=options.reversible is not False,
        home=options.home_in("px"),
    )
    notes: list[str] = []
    if options.inside_first:
        drawing, notes = with_inside_first(drawing, outlines)
    return of_drawing(drawing, warnings=notes, unit="px")


def in_order(layers: Layers, instance: Instance, tour: list[int]) -> Layers:
    """Returns the lines as a tour draws them."""
    drawing = instance.drawing
    assert drawing is not None
    lines = [line for layer in layers.values() for line in layer]
    route = drawing.route_of(tour)
    drawn: Layers = {name: [] for name in layers}
    for stroke, phase in zip(route.order, drawing.phases[route.entries].tolist(), strict=True):
        line = lines[stroke]
        if phase and drawing.is_loop[stroke]:
            at = round(phase * (len(line) - 1))
            line = np.concatenate((line[at:-1], line[: at + 1]))
        elif phase:
            line = line[::-1]
        drawn[drawing.layers[drawing.layer_of[stroke]]].append(line)
    return drawn
