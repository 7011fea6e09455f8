"""This module writes an SVG file with its strokes in a new order, and all else as it was.

Each stroke takes copies of its groups along, and so keeps its transforms and its style.
"""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from xml.etree.ElementTree import Element, tostring

import numpy as np

from ...._problem.costs.drawing import Drawing, Form, PenRoute, on_ellipses
from ...read.drawings.svg import Shape, SvgDocument
from ...read.drawings.svg_shapes import SHAPES, Bend, Stroke

Drawn = tuple[Shape, Stroke, float]
"""This has how far along its points the stroke is entered, from 0 to 1."""


def svg_content(drawing: Drawing, route: PenRoute) -> tuple[bytes, int]:
    """Returns the file, and the number of strokes in it."""
    writer = _Writer(drawing.document)
    document = writer.document
    phases = drawing.phases[route.entries].tolist()
    order = route.order.tolist()
    drawn = [
        (document.shapes[at], document.strokes[at], x) for at, x in zip(order, phases, strict=True)
    ]
    # Pens have no groups of their own, so they all go to one place.
    for _, layer in groupby(drawn, lambda each: each[0].frame.layer):
        writer.place(list(layer))
    text = tostring(writer.rebuilt(document.tree.root), "unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode(), writer.written


class _Writer:
    def __init__(self, document: SvgDocument) -> None:
        self.document = document
        self.written = 0
        self._tree = document.tree
        self._moved = {shape.element for shape in document.shapes}
        self._ancestors = {
            group for shape in _one_of_each(document.shapes) for group in shape.frame.groups
        }
        self._ranks = {shape.element: at for at, shape in enumerate(document.shapes)}
        self._placed: dict[Element, list[Element]] = {}
        """These go in the place of, or just before, an element of the file."""
        links = (x for each in self._tree.root.iter() for name, x in each.items() if "href" in name)
        self._linked = {link[1:] for link in links}
        self._named: set[Element] = set()

    def place(self, drawn: list[Drawn]) -> None:
        """Puts strokes where the first of them stood, in the innermost group that has them all."""
        chains = [shape.frame.groups for shape in _one_of_each(shape for shape, _, _ in drawn)]
        depth = sum(len(set(groups)) == 1 for groups in zip(*chains, strict=False))
        first = min((shape for shape, _, _ in drawn), key=lambda shape: self._ranks[shape.element])
        anchor = (*first.frame.groups, first.element)[depth]
        self._placed.setdefault(anchor, []).extend(self._grouped(drawn, depth))

    def rebuilt(self, group: Element) -> Element:
        """Returns a copy of a group, with the strokes in their new places."""
        copy = Element(group.tag, group.attrib)
        copy.text, copy.tail = group.text, group.tail
        for child in group:
            copy.extend(self._placed.get(child, ()))
            if child in self._moved:
                if child.get("id") in self._linked:  # text may run along it as it was
                    copy.append(Element(f"{self._tree.prefix}defs"))
                    copy[-1].append(child)
            elif child not in self._ancestors:
                copy.append(child)
            elif len(inner := self.rebuilt(child)) or "inkscape:groupmode" in child.attrib:
                if child in self._named:
                    inner.attrib.pop("id", None)
                copy.append(inner)
        return copy

    def _grouped(self, drawn: Iterable[Drawn], depth: int) -> Iterator[Element]:
        for groups, run in groupby(drawn, lambda each: each[0].frame.groups[depth : depth + 1]):
            if groups:
                copy = self._copy(groups[0])
                copy.extend(list(self._grouped(run, depth + 1)))
                yield copy
                continue
            # Neighbouring parts of one path stay one element, in which a fill keeps its holes.
            for _, parts in groupby(run, lambda each: each[0].element):
                yield self._element(list(parts))

    def _copy(self, element: Element) -> Element:
        """An id stays with the first copy, unless the style sheet needs it on all."""
        copy = Element(element.tag, element.attrib)
        copy.tail = "\n"
        if (name := element.get("id")) is not None and f"#{name}" not in self._tree.style_text:
            if element in self._named or (name in self._linked and element in self._moved):
                del copy.attrib["id"]
            self._named.add(element)
        return copy

    def _element(self, parts: list[Drawn]) -> Element:
        shape, stroke, phase = parts[0]
        self.written += len(parts)
        copy = self._copy(shape.element)
        copy.extend(shape.element)
        kind = self._tree.kind(copy)
        if shape.is_whole and not phase:
            return copy
        if kind == "line":
            copy.attrib |= dict(zip(("x2", "y2", "x1", "y1"), map(_number, stroke.xy), strict=True))
        elif kind in ("polyline", "polygon"):
            nodes, _ = _entered(stroke, phase)
            copy.set("points", " ".join(nodes[: -1 if kind == "polygon" else None]))
        else:
            if kind != "path" and (by_tag := self._tree.by_tag(copy)):
                given = "".join(f"{name}:{value};" for name, value in by_tag.items())
                copy.set("style", given + copy.get("style", ""))
            for name in [x for x in copy.attrib if x in SHAPES[kind] or _IS_OUTDATED(x)]:
                del copy.attrib[name]
            copy.tag = f"{self._tree.prefix}path"
            copy.set("d", " ".join(_path_data(stroke, phase) for _, stroke, phase in parts))
        return copy


# Inkscape would draw the path again from these.
_IS_OUTDATED = re.compile(r"sodipodi:(type|nodetypes)|inkscape:(original-d|path-effect)").match


def _one_of_each(shapes: Iterable[Shape]) -> Iterable[Shape]:
    """Returns a shape of each group."""
    return {id(shape.frame): shape for shape in shapes}.values()


def _number(value: float) -> str:
    return f"{value:.12g}"


def _entered(stroke: Stroke, phase: float) -> tuple[list[str], list[Bend]]:
    """Returns a stroke's nodes from its entry on, with a loop's first again, and its bends."""
    xy = stroke.xy
    nodes = [f"{x:.12g},{y:.12g}" for x, y in zip(xy[::2], xy[1::2], strict=True)]
    is_loop = stroke.form == Form.LOOP
    bends = stroke.bends or [None] * (len(nodes) if is_loop else len(nodes) - 1)
    if is_loop:
        at = round(phase * len(nodes))
        return [*nodes[at:], *nodes[: at + 1]], bends[at:] + bends[:at]
    return (nodes[::-1], list(map(_reversed, bends[::-1]))) if phase else (nodes, bends)


def _reversed(bend: Bend) -> Bend:
    if bend is None or bend[0] == "Q":
        return bend
    return ("C", *bend[3:], *bend[1:3]) if bend[0] == "C" else (*bend[:-1], 1 - bend[-1])


def _path_data(stroke: Stroke, phase: float) -> str:
    if stroke.form == Form.ELLIPSE:
        # Half arcs would be ill-conditioned, so it takes four quarters.
        quarters = np.reshape(stroke.xy, (1, 4, 2))
        xy = on_ellipses(quarters, phase + np.arange(4) / 4).ravel().tolist()
        radii = (math.dist(quarters[0, at], quarters[0, at + 2]) / 2 for at in (0, 1))
        one, other = quarters[0, :2] - quarters[0, 2:]
        bend = "A", *radii, 0, 0, int(one[0] * other[1] > one[1] * other[0])
        stroke, phase = Stroke(Form.LOOP, xy, [bend] * 4, True), 0
    (first, *nodes), bends = _entered(stroke, phase)
    sides = [
        f"L{node}" if bend is None else f"{bend[0]}{' '.join(map(_number, bend[1:]))} {node}"
        for bend, node in zip(bends, nodes, strict=True)
    ]
    if stroke.is_joined:
        sides[-1:] = ["Z"] if bends[-1] is None else [sides[-1], "Z"]
    return f"M{first} {' '.join(sides)}"
