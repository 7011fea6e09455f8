"""This module loads an SVG file as a tree that can be written again, and works out its styles.

Names keep their prefixes as they are written. Nothing outside the file is ever fetched.
"""

import re
from collections.abc import Iterator
from copy import deepcopy
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...._common.errors import InputError
from ...._common.limits import LARGEST_WITHOUT_MATRIX
from ..files.source import check_fits, size_of

GROUPS = frozenset({"svg", "g", "a", "switch"})
_MEMORY_PER_BYTE = 15
_DEEPEST = 150
# Illustrator names its namespaces and styles by entities. Only one that holds others can explode.
_LONGEST_ENTITY = 300
# A file may use its parts so often that it grows to this size, or to so many times its own.
_ALWAYS_COPIED = 1_000_000
_MOST_COPIES = 200
_INHERITED = ("stroke", "fill", "color", "visibility", "marker", "marker-start", "marker-end")
_OF_A_USE = ("x", "y", "width", "height", "href", "xlink:href", "transform")

Style = dict[str, str]


class Tree:
    def __init__(self, file: IO[bytes], encoding: str | None) -> None:
        check_fits(_MEMORY_PER_BYTE * size_of(file))
        self.root = _parsed(file, encoding)
        self.prefix = self.root.tag.removesuffix("svg")
        self.notes: list[str] = []
        self.style_text = " ".join(x.text or "" for x in self.root.iter(f"{self.prefix}style"))
        self._rules: dict[str, Style] = {}
        plain = re.sub(r"/\*.*?\*/", "", self.style_text, flags=re.S)
        for selectors, _, body in (rule.rpartition("{") for rule in plain.split("}")):
            for selector in selectors.split(","):
                self._rules.setdefault(selector.strip(), {}).update(_declarations(body))
        if next(self.root.iter(f"{self.prefix}use"), None) is not None:
            self._by_id = {each.get("id"): each for each in reversed(list(self.root.iter()))}
            self._sizes: dict[Element, int] = {}
            own_size = sum(1 for _ in self.root.iter())
            most = min(max(_ALWAYS_COPIED, _MOST_COPIES * own_size), 2 * LARGEST_WITHOUT_MATRIX)
            if self._size(self.root, 0) > most:
                raise InputError(f"its `use` elements would make over {most:,} elements")
            self._expand(self.root)

    def kind(self, element: Element) -> str:
        """Returns an element's name in SVG, and nothing for a comment."""
        return element.tag.removeprefix(self.prefix) if isinstance(element.tag, str) else ""

    def by_tag(self, element: Element) -> Style:
        """Returns what the style sheet gives an element for its name alone."""
        return self._rules.get(self.kind(element), {})

    def style(self, element: Element, inherited: Style) -> Style:
        own = element.attrib
        found = {name: own[name] for name in (*_INHERITED, "display") if name in own}
        if self._rules:
            kind = self.kind(element)
            classes = [f"{x}.{name}" for x in ("", kind) for name in own.get("class", "").split()]
            for selector in ("*", kind, *classes, f"#{own.get('id')}"):
                found |= self._rules.get(selector, {})
        if "style" in own:
            found |= _declarations(own["style"])
        if not found:
            return inherited
        return inherited | {name: x for name, x in found.items() if x != "inherit"}

    def _target(self, use: Element) -> Element | None:
        link = next((x for name, x in use.items() if name.rpartition(":")[2] == "href"), "")
        return self._by_id.get(link[1:]) if link.startswith("#") else None

    def _parts(self, element: Element) -> Iterator[Element]:
        target = self._target(element) if self.kind(element) == "use" else None
        return iter(element if target is None else [target])

    def _size(self, element: Element, depth: int) -> int:
        """Counts the elements that it would have with every `use` in place, and copies none."""
        if depth > _DEEPEST:
            raise InputError("its `use` elements refer to each other in a circle, or too deeply")
        if element not in self._sizes:
            parts = sum(self._size(part, depth + 1) for part in self._parts(element))
            self._sizes[element] = (
                1 + parts + len(element.get("d", element.get("points", ""))) // 200
            )
        return self._sizes[element]

    def _expand(self, group: Element) -> None:
        """Puts a group with a copy of its target in the place of each `use` that is drawn."""
        for at, child in enumerate(group):
            if self.kind(child) == "use":
                group[at] = child = self._as_group(child)
            if self.kind(child) in GROUPS:
                self._expand(child)

    def _as_group(self, use: Element) -> Element:
        if (target := self._target(use)) is None:
            self.notes[:] = ["a `use` of something that is not in the file stays as it is"]
            return use
        copy = deepcopy(target)
        for element in copy.iter():
            if f"#{element.get('id')}" not in self.style_text:
                element.attrib.pop("id", None)
        if self.kind(copy) in ("symbol", "svg"):
            copy.tag = f"{self.prefix}svg"
            copy.attrib |= {
                name: use.attrib[name] for name in ("width", "height") if name in use.attrib
            }
        group = Element(f"{self.prefix}g", {x: y for x, y in use.items() if x not in _OF_A_USE})
        shift = f"translate({use.get('x', 0)},{use.get('y', 0)})".replace("px", "")
        group.set("transform", f"{use.get('transform', '')} {shift}".strip())
        group.append(copy)
        return group


def _declarations(text: str) -> Style:
    parts = (each.partition(":") for each in text.split(";"))
    return {
        name.strip(): value.replace("!important", "").strip() for name, _, value in parts if value
    }


def _parsed(file: IO[bytes], encoding: str | None) -> Element:
    from ..documents.xml_documents import decoded

    def check_entity(_: str, is_parameter: bool, value: str | None, *rest: object) -> None:
        if is_parameter or value is None or len(value) > _LONGEST_ENTITY or "&" in value:
            raise InputError("the SVG defines entities of other entities or files, or long ones")

    builder = TreeBuilder(insert_comments=True, insert_pis=True)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.CommentHandler = builder.comment
    parser.EntityDeclHandler = check_entity
    try:
        parser.Parse(decoded(file, encoding), True)
    except expat.ExpatError as error:
        raise InputError(f"invalid XML: {error}") from None
    level = [root := builder.close()]
    for _ in range(_DEEPEST):
        level = [child for element in level for child in element if len(child)]
    if level:
        raise InputError(f"its groups are nested over {_DEEPEST} deep")
    return root
