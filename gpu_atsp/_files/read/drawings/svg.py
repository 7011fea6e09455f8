"""This module reads an SVG file as a drawing, and keeps all that is needed to write it again."""

import re
from functools import cached_property, lru_cache
from itertools import chain, groupby
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import svgelements

from ...._common.errors import InputError
from ...._common.text import counted
from ...._common.types import Array
from ...._problem.costs.drawing import (
    Form,
    Lines,
    make_drawing,
    nested_pairs,
    on_ellipses,
    some_lines,
    with_inside_first,
)
from ...._problem.instance import Instance, of_drawing
from ..options import ReadOptions
from .svg_shapes import SHAPES, Stroke, flattened, length, strokes_of, transform
from .svg_tree import GROUPS, Style, Tree

_UNITS = {"mm": "millimetres", "cm": "centimetres", "in": "inches", "pt": "pt", "pc": "pc"}
_LAYER = re.compile(r"(?i)\d|_x3\d_|.*(layer|ebene|calque|capa|livello|laag|レイヤー|图层|pen\b)")
_POINTS_PER_ELLIPSE = 48
_NO_PAGE = (300, 150)


class Frame(NamedTuple):
    """A frame is a group, with what it hands down."""

    groups: tuple[Element, ...]
    """These lead from the root to it."""
    matrix: Any
    style: Style
    viewport: tuple[float, float]
    layer: Element | None


class Shape(NamedTuple):
    element: Element
    frame: Frame
    pen: str
    is_whole: bool
    """Its element has only one stroke."""


class SvgDocument:
    """This has a shape for each stroke. A path with several strokes is the shape of each."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.strokes: list[Stroke] = []
        self.shapes: list[Shape] = []
        self._matrices: list[Any] = []
        self._is_filled: list[bool] = []
        self._seen: set[str] = set()
        width = tree.root.get("width", "").strip()
        self.unit = _UNITS.get(width[-2:], "px")
        self.pixels = length(f"1{width[-2:]}") if width[-2:] in _UNITS else 1
        """A unit has so many pixels."""
        page = Frame((), svgelements.Matrix.scale(1 / self.pixels), {}, _NO_PAGE, None)
        self._visit(tree.root, page)

    def _visit(self, element: Element, outer: Frame) -> None:
        kind = self.tree.kind(element)
        if kind not in SHAPES and kind not in GROUPS:
            return self._seen.add(kind)
        style = self.tree.style(element, outer.style)
        if style.get("display") == "none":
            return None
        try:
            matrix = outer.matrix
            if "transform" in element.attrib:
                matrix = _transform(element.attrib["transform"]) * matrix
            if kind in SHAPES:
                return self._add(
                    element, strokes_of(kind, element, outer.viewport), outer, matrix, style
                )
            frame = Frame((*outer.groups, element), matrix, style, outer.viewport, outer.layer)
            frame = _with_viewport(frame) if kind == "svg" else frame
        except (ValueError, ArithmeticError) as error:
            named = f" {element.get('id')!r}" if "id" in element.attrib else ""
            place = f"the <{kind}>{named} after {counted(len(self.strokes), 'stroke')}"
            raise InputError(f"{place} is damaged: {error}") from None
        if _is_a_layer(frame):
            frame = frame._replace(layer=element)
        for child in element:
            self._visit(child, frame)

    def _add(
        self, element: Element, strokes: list[Stroke], frame: Frame, matrix: Any, style: Style
    ) -> None:
        if style.get("visibility") in ("hidden", "collapse"):
            return
        fill = style.get("fill", "black")
        paint = style.get("stroke", "none")
        paint = fill if paint == "none" else paint
        paint = style.get("color", "black") if paint == "currentColor" else paint
        shape = Shape(element, frame, _pen(paint), len(strokes) == 1)
        for stroke in strokes:
            self.strokes.append(stroke)
            self.shapes.append(shape)
            self._matrices.append(matrix)
            self._is_filled.append(fill != "none" and (len(stroke.xy) > 4 or bool(stroke.bends)))
        if any(
            style.get(name, "none") != "none" for name in ("marker", "marker-start", "marker-end")
        ):
            self._seen.add("marked")

    def notes(self, may_reverse: bool) -> list[str]:
        notes = list(self.tree.notes)
        if self._seen & {"text", "flowRoot", "image", "foreignObject"}:
            notes.append("text and images stay as they are, and are no strokes")
        if any(self._is_filled):
            notes.append("in a new order, filled shapes may cover each other differently")
        if "marked" in self._seen and may_reverse:
            notes.append("a stroke that is reversed swaps its markers; --no-reversible keeps them")
        return notes

    def lines(self, each_xy: list[list[float]]) -> Lines:
        """Takes points of each stroke from its own coordinates to the drawing's."""
        firsts = np.append(0, np.cumsum(list(map(len, each_xy))) // 2)
        x, y = np.fromiter(chain.from_iterable(each_xy), float).reshape(-1, 2).T
        ends = np.cumsum([len(list(run)) for _, run in groupby(self._matrices, id)])
        used = (self._matrices[end - 1] for end in ends)
        matrices = np.array([(each.a, each.b, each.c, each.d, each.e, each.f) for each in used])
        counts = np.diff(firsts[ends], prepend=0)
        points = np.empty((len(x), 2))
        with np.errstate(all="ignore"):
            for axis in range(2):
                of_x, of_y, shift = (np.repeat(each, counts) for each in matrices.T[axis::2])
                points[:, axis] = of_x * x + of_y * y + shift
        return Lines(points, firsts)

    @cached_property
    def outlines(self) -> Lines:
        """Returns the strokes with their curves flattened."""
        phases = np.arange(_POINTS_PER_ELLIPSE) / _POINTS_PER_ELLIPSE

        def outline(stroke: Stroke) -> list[float]:
            if stroke.form == Form.ELLIPSE:
                return list(on_ellipses(np.reshape(stroke.xy, (1, 4, 2)), phases).ravel().tolist())
            return stroke.xy if stroke.bends is None else flattened(stroke)

        return self.lines(list(map(outline, self.strokes)))

    def layers(self) -> tuple[Array, list[str], str]:
        """Returns each stroke's layer, the layers' names, and what they are."""
        has_layers = any(shape.frame.layer is not None for shape in self.shapes)
        numbers: dict[Any, int] = {}
        keys = (shape.frame.layer if has_layers else shape.pen for shape in self.shapes)
        layer_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        if not has_layers:
            return layer_of, list(numbers), "pen"
        return layer_of, [_name_of(x) if x is not None else "no layer" for x in numbers], "layer"

    def bundles(self) -> Array | None:
        """A filled path keeps its holes only in one element with the outline around them."""
        bundle_of = np.arange(len(self.strokes))
        parted = [at for at, x in enumerate(self.shapes) if not x.is_whole and self._is_filled[at]]
        for _, run in groupby(parted, lambda at: id(self.shapes[at])):
            strokes = np.array(list(run))
            own = some_lines(self.outlines, strokes)
            for inner, outer in nested_pairs(own, np.ones(len(strokes), bool))[::-1].tolist():
                bundle_of[strokes[inner]] = bundle_of[strokes[outer]]
        return bundle_of if (bundle_of != np.arange(len(bundle_of))).any() else None


_transform = lru_cache(1024)(transform)


@lru_cache(1024)
def _pen(paint: str) -> str:
    try:
        return paint if paint.startswith("url") else str(svgelements.Color(paint).hex or paint)
    except ValueError:
        return paint


def _name_of(group: Element) -> str:
    return next(filter(None, map(group.get, ("inkscape:label", "data-name", "id"))), "")


def _is_a_layer(frame: Frame) -> bool:
    """Inkscape marks its layers. Other programs name the groups at the top."""
    group = frame.groups[-1]
    is_named = len(frame.groups) == 2 and _LAYER.match(_name_of(group))
    return group.get("inkscape:groupmode") == "layer" or bool(is_named)


def _with_viewport(frame: Frame) -> Frame:
    element = frame.groups[-1]
    is_root = len(frame.groups) == 1
    box = [float(number) for number in element.get("viewBox", "").replace(",", " ").split()]
    if box and (len(box) != 4 or min(box[2:]) <= 0):
        raise ValueError("its viewBox must be four numbers, of which the last two are positive")
    wholes = box[2:] if is_root and box else frame.viewport
    x, y = (0 if is_root else length(element.get(a), b) for a, b in zip("xy", wholes, strict=True))
    width, height = (
        length(element.get(name, "100%").replace("auto", "100%"), whole)
        for name, whole in zip(("width", "height"), wholes, strict=True)
    )
    if is_root and box and ("width" in element.attrib) != ("height" in element.attrib):
        scale = width / box[2] if "width" in element.attrib else height / box[3]
        width, height = scale * box[2], scale * box[3]
    box = box or [0, 0, width, height]
    aspect = element.get("preserveAspectRatio")
    fitting = svgelements.Viewbox.viewbox_transform(x, y, width, height, *box, aspect)
    matrix = svgelements.Matrix(fitting) * frame.matrix
    return frame._replace(matrix=matrix, viewport=(box[2], box[3]))


def read_svg(file: IO[bytes], options: ReadOptions) -> Instance:
    options.refuse_field()
    document = SvgDocument(Tree(file, options.encoding))
    if not document.strokes:
        raise InputError("the SVG has no paths or shapes to draw; text must be turned into paths")
    layer_of, layers, noun = document.layers()
    may_reverse = options.reversible is not False
    drawing = make_drawing(
        document.lines([stroke.xy for stroke in document.strokes]),
        np.array([stroke.form for stroke in document.strokes]),
        layer_of=layer_of,
        layers=layers,
        may_reverse=may_reverse,
        home=options.home_in(document.unit),
        bundle_of=document.bundles(),
        document=document,
    )
    notes = document.notes(may_reverse)
    if options.inside_first:
        drawing, more = with_inside_first(drawing, document.outlines)
        notes += more
    options.heeded.update(("reversible", "home", "inside_first", "layers_in_order"))
    facts = [f"{counted(drawing.count, 'stroke')} in {counted(len(layers), noun)}"]
    facts += [f"{closed:,} closed"] if (closed := int(drawing.is_loop.sum())) else []
    return of_drawing(drawing, warnings=notes, unit=document.unit, how_read=facts)
