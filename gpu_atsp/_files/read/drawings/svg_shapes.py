"""This module turns SVG's shapes into strokes, with svgelements for their geometry."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import svgelements as svg

from ...._problem.costs.drawing import Form

SHAPES = {
    "line": ("x1", "y1", "x2", "y2"),
    "polyline": ("points",),
    "polygon": ("points",),
    "path": ("d",),
    "rect": ("x", "y", "width", "height", "rx", "ry"),
    "circle": ("cx", "cy", "r"),
    "ellipse": ("cx", "cy", "rx", "ry"),
}
"""Each shape has the attributes that give its geometry."""
PIXELS_PER_INCH = 96

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBERS = re.compile(_NUMBER)
_ONE = rf"(?>{_NUMBER})[\s,]*"
_FLAG = r"[01][\s,]*"
_COMMANDS = {"MLT": _ONE * 2, "HV": _ONE, "C": _ONE * 6, "SQ": _ONE * 4}
_COMMANDS["A"] = _ONE * 3 + _FLAG * 2 + _ONE * 2
_COMMAND = "|".join(rf"[{letters}]\s*(?:{numbers})++" for letters, numbers in _COMMANDS.items())
_PATH = re.compile(rf"\s*(?:(?=M)(?:{_COMMAND}|Z\s*)++)?", re.I)
_STRAIGHT = re.compile(r"[^A-DF-KN-Ya-df-y]*")
_TRANSFORM = re.compile(
    rf"(?:[\s,]*(?:matrix\s*\(\s*(?:{_ONE}){{6}}|(?:translate|scale|rotate|skew[XY])\s*\(\s*"
    rf"(?:(?>{_NUMBER})[a-z]*[\s,]*){{1,3}})\))*\s*|none"
)
_POINTS_PER_CURVE = 12
# Ends that differ by less than this share of their size differ only by rounding.
_ROUNDING = 1e-9

Bend = tuple[Any, ...] | None
"""A bend is a curve's letter and its numbers before the end point. None is a straight side."""


class Stroke(NamedTuple):
    form: Form
    xy: list[float]
    """These are its nodes in its own coordinates. A loop's first is not repeated."""
    bends: list[Bend] | None = None
    """Each leads from a node to the next."""
    is_joined: bool = False
    """Such a loop is closed by Z, and does not merely end where it began."""


def length(text: str | None, whole: float = 0) -> float:
    """Returns a length in pixels. A percentage is one of `whole`."""
    try:
        return float(text or 0)
    except ValueError:
        if not re.fullmatch(rf"\s*{_NUMBER}\s*(px|pt|pc|mm|cm|in|em|%)\s*", text or ""):
            raise ValueError(f"{text!r:.40} is no length") from None
    exact = {"mm": PIXELS_PER_INCH / 25.4, "cm": PIXELS_PER_INCH / 2.54}
    parsed = svg.Length(text)
    if parsed.units in exact:
        return float(parsed.amount * exact[parsed.units])
    return float(parsed.value(ppi=PIXELS_PER_INCH, relative_length=whole, font_size=16))


def transform(text: str) -> Any:
    if not _TRANSFORM.fullmatch(text):
        raise ValueError(f"{text!r:.60} is no transform")
    return svg.Matrix(text, ppi=PIXELS_PER_INCH)


def strokes_of(kind: str, element: Element, viewport: tuple[float, float]) -> list[Stroke]:
    """It raises ValueError for a shape that is damaged."""
    if kind == "path":
        return _of_path(element.get("d", ""))
    if kind in ("polyline", "polygon"):
        xy = _numbers(element.get("points", ""))
        return [_stroke(xy, None, kind == "polygon")] if len(xy) > 2 else []
    width, height = viewport
    wholes = {"r": math.hypot(width, height) / math.sqrt(2), "height": height}
    sizes = [
        length(element.get(name), wholes.get(name, height if "y" in name else width))
        for name in SHAPES[kind]
    ]
    if kind == "line":
        return [Stroke(Form.OPEN, sizes)]
    if min(sizes[2:]) < 0:
        raise ValueError("it has a negative size")
    x, y, across, down = (*sizes, sizes[2])[:4]
    if not (across and down):
        return []
    if kind != "rect":
        return [Stroke(Form.ELLIPSE, [x + across, y, x, y + down, x - across, y, x, y - down])]
    if not any(sizes[4:]):
        return [
            Stroke(Form.LOOP, [x, y, x + across, y, x + across, y + down, x, y + down], None, True)
        ]
    rx, ry = (min(sizes[at] or sizes[9 - at], sizes[at - 2] / 2) for at in (4, 5))
    return list(_of_segments(svg.Rect(x, y, across, down, rx, ry).segments()))


def _numbers(text: str) -> list[float]:
    try:
        numbers = list(map(float, text.replace(",", " ").split()))
    except ValueError:  # a sign or a point may part two numbers
        if _NUMBERS.sub("", text).replace(",", "").strip():
            raise ValueError("its points are not all numbers") from None
        numbers = list(map(float, _NUMBERS.findall(text)))
    if len(numbers) % 2:
        raise ValueError("its last point lacks a coordinate")
    return numbers


def _stroke(xy: list[float], bends: list[Bend] | None, is_joined: bool) -> Stroke:
    gap = math.hypot(xy[0] - xy[-2], xy[1] - xy[-1])
    meets = len(xy) > 2 and gap <= _ROUNDING * max(1, abs(xy[0]), abs(xy[1]))
    if meets:
        return Stroke(Form.LOOP, xy[:-2], bends, is_joined)
    if is_joined:
        return Stroke(Form.LOOP, xy, bends and [*bends, None], True)
    return Stroke(Form.OPEN, xy, bends)


def _of_path(data: str) -> list[Stroke]:
    # The library would stop at a fault in silence.
    if not _PATH.fullmatch(data) and data != "none":
        raise ValueError("its data breaks off, or has something that is no command")
    # Most large drawings have only absolute straight lines, for which the library is slow.
    if _STRAIGHT.fullmatch(data) and not re.search(r"[Zz]\s*L", data):
        parts = (part.rstrip() for part in data.replace("L", " ").split("M")[1:])
        lines = ((_numbers(part.rstrip("Zz \t\n")), part[-1] in "Zz") for part in parts)
        return [_stroke(xy, None, is_joined) for xy, is_joined in lines if len(xy) > 2 or is_joined]
    return list(_of_segments(svg.Path(data)))


def _of_segments(segments: Any) -> Iterator[Stroke]:
    xy: list[float] = []
    bends: list[Bend] = []
    curves: list[Any] = []
    for segment in (*segments, None):
        is_close = isinstance(segment, svg.Close)
        if segment is None or is_close or isinstance(segment, svg.Move):
            if bends or (is_close and xy):
                stroke = _stroke(xy, bends if any(bends) else None, is_close)
                yield _as_circle(stroke, curves) or stroke
            xy = [] if segment is None or is_close else [segment.end.x, segment.end.y]
            bends, curves = [], []
        else:
            xy += (segment.end.x, segment.end.y) if xy else (*segment.start, *segment.end)
            bends.append(_bend(segment))
            curves.append(segment)


def _as_circle(stroke: Stroke, segments: list[Any]) -> Stroke | None:
    """Returns a loop as a circle, if its arcs go once round one centre."""
    if stroke.form != Form.LOOP or {type(each) for each in segments} != {svg.Arc}:
        return None
    centre, radius = complex(segments[0].center), segments[0].rx
    turn = sum(arc.sweep for arc in segments)
    errors = (abs(complex(arc.center) - centre) + abs(arc.ry - radius) for arc in segments)
    is_one_way = all(arc.sweep * turn > 0 for arc in segments)
    if not is_one_way or abs(abs(turn) - math.tau) > 0.01 or max(errors) > 1e-6 * radius:
        return None
    spoke = complex(*stroke.xy[:2]) - centre
    points = (centre + spoke * (1j if turn > 0 else -1j) ** quarter for quarter in range(4))
    return Stroke(Form.ELLIPSE, [axis for point in points for axis in (point.real, point.imag)])


def _bend(segment: Any) -> Bend:
    if isinstance(segment, svg.CubicBezier):
        return "C", *segment.control1, *segment.control2
    if isinstance(segment, svg.QuadraticBezier):
        return "Q", *segment.control
    if isinstance(segment, svg.Arc) and segment.sweep:
        flags = int(abs(segment.sweep) > math.pi), int(segment.sweep > 0)
        return "A", segment.rx, segment.ry, segment.get_rotation().as_degrees, *flags
    return None


def flattened(stroke: Stroke) -> list[float]:
    """Returns points along a stroke that has curves."""
    assert stroke.bends is not None
    nodes = [complex(x, y) for x, y in zip(stroke.xy[::2], stroke.xy[1::2], strict=True)]
    xy: list[float] = []
    for at, bend in enumerate(stroke.bends):
        start, end = nodes[at], nodes[(at + 1) % len(nodes)]
        if bend is None:
            xy += start.real, start.imag
            continue
        letter, *numbers = bend
        controls = map(complex, numbers[::2], numbers[1::2])
        kind = {"A": svg.Arc, "C": svg.CubicBezier, "Q": svg.QuadraticBezier}[letter]
        curve = kind(start, *(numbers if letter == "A" else controls), end)
        count = _POINTS_PER_CURVE * (3 if letter == "A" else 1)
        xy += np.ravel(curve.npoint(np.arange(count) / count)).tolist()
    return xy if stroke.form == Form.LOOP else xy + stroke.xy[-2:]
