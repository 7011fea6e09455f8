"""This module reads Excellon drill files, and keeps all that is needed to write them again."""

import re
from collections import Counter, defaultdict
from decimal import Decimal
from typing import IO, NamedTuple

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import LARGEST_N, check_count
from ...._common.text import counted, listed
from ...._problem.costs.drawing import Form, Lines, make_drawing
from ...._problem.instance import Instance, of_drawing
from ...._problem.ruleset import Rules
from ..options import ReadOptions
from ..tsplib.ruled import ignoring

_POINT = r"(?:X([-+]?[\d.]+))?(?:Y([-+]?[\d.]+))?"
_MOVE = re.compile(rf"(?:R(\d{{1,7}}))?{_POINT}(?:G85{_POINT}())?")
_DIGITS = re.compile(r"(?:FILE_)?FORMAT ?= ?\{?(\d):(\d)")
_HARMLESS = re.compile(r"%|M(48|95|30|00|47.*)|(FMAT|VER|DETECT|ATC|TCST|ICI),.*|G9[03].*|G0?5|G81")
_ALLEGRO_TOOL = re.compile(r";.*HOLESIZE.* (MILS|MM) QUANTITY")
_ALLEGRO_DIGITS = (3, 5)

Spot = tuple[Decimal, Decimal]


class Move(NamedTuple):
    """A move is a line that takes the drill somewhere."""

    to: Spot
    end: Spot
    """A slot ends elsewhere."""
    is_hole: bool
    is_incremental: bool


class DrillDocument:
    """This is the file, and the machine's state as its lines set it."""

    def __init__(self, lines: list[str], encoding: str, newline: str) -> None:
        self.lines = lines
        self.encoding = encoding
        self.newline = newline
        self.unit: str | None = None
        self.digits: tuple[int, int] | None = None
        self.keeps_leading_zeros: bool | None = None
        self.usual_digits = (2, 4)
        self.is_guessed = self.is_ended = False
        self.widths: set[int] = set()
        """Its numbers have so many digits, and one with a point counts as 0."""
        self.has_plus_signs = False
        self.moves: dict[int, Move] = {}
        self.holes: list[Spot] = []
        self.tools: list[int] = []
        self.runs: list[tuple[int, int]] = []
        """A run of holes may be drilled in any order. Each has its first line and first hole."""
        self.unused: Counter[str] = Counter()
        self._is_incremental = self._is_routing = self._is_in_a_run = False
        self._tool = 0
        self._at = Decimal(0), Decimal(0)
        for number, line in enumerate(lines):
            try:
                self._obey(number, line.upper().strip())
            except (ValueError, ArithmeticError) as error:
                fault = error if type(error) is _Fault else "has a number that cannot be read"
                raise InputError(f"line {number + 1}: {line[:40]!r} {fault}") from None

    @property
    def outlines(self) -> Lines:
        return Lines(np.array(self.holes, float), np.arange(len(self.holes) + 1))

    def _obey(self, number: int, line: str) -> None:
        if line[:1] not in "XY":
            if digits := _DIGITS.search(line):
                self.digits = int(digits[1]), int(digits[2])
            if allegro := _ALLEGRO_TOOL.match(line):
                self.unit = "millimetres" if allegro[1] == "MM" else "inches"
                self.usual_digits = _ALLEGRO_DIGITS
        line = line.partition(";")[0].replace(" ", "")
        self.is_ended |= line.startswith(("M30", "M00"))
        if not line:
            return None
        if line[0] in "XYR" or line.startswith("G85"):
            return self._move(number, line)
        if routed := re.match(r"G0[0-3]|M1[5-7]", line):
            self._is_routing = True
            return self._move(number, re.sub(r"[AIJF].*", "", line[routed.end() :]))
        if line in ("G05", "G5", "G81"):
            self._is_routing = False
            return None
        # No hole is moved past any other command, which may change what it means.
        self._is_in_a_run = False
        if named := re.match(r"METRIC|M71|INCH|M72", line):
            self._set_unit("millimetres" if named[0] in ("METRIC", "M71") else "inches", line)
        elif line in ("G91", "ICI,ON", "ICI", "G90", "ICI,OFF"):
            self._is_incremental = line in ("G91", "ICI,ON", "ICI")
        elif tool := re.match(r"T(\d{1,4})", line):
            self._tool = int(tool[1])
        elif re.match(r"P|M(0[128]|25|[789]0)", line):  # these make or move holes
            raise _Fault("is a command that cannot be read")
        elif not _HARMLESS.fullmatch(line):
            self.unused[line[:12]] += 1

    def _set_unit(self, unit: str, line: str) -> None:
        if self.holes and unit != self.unit:
            raise _Fault("changes the unit among the holes")
        self.unit = unit
        self.usual_digits = (3, 3) if unit == "millimetres" else (2, 4)
        if zeros := re.search(r"([LT])Z", line):
            self.keeps_leading_zeros = zeros[1] == "L"
        if pattern := re.search(r"(0+)\.(0+)", line):
            self.digits = len(pattern[1]), len(pattern[2])

    def _move(self, number: int, line: str) -> None:
        if (move := _MOVE.fullmatch(line)) is None:
            raise _Fault("is a command that cannot be read")
        repeats, x, y, end_x, end_y, slot = move.groups()
        check_count(len(self.holes) + int(repeats or 1))
        is_hole = slot is None and not self._is_routing
        for _ in range(int(repeats or 1)) if line else ():
            to = self._moved(self._at, x, y, self._is_incremental or bool(repeats))
            self._at = self._moved(to, end_x, end_y, self._is_incremental)
            self.moves[number] = Move(to, self._at, is_hole, self._is_incremental)
            if not is_hole:
                self.unused["slots and routed paths"] += 1
                continue
            if not self._is_in_a_run:
                self.runs.append((number, len(self.holes)))
            self._is_in_a_run = True
            self.is_ended = False
            self.holes.append(to)
            self.tools.append(self._tool)

    def _moved(self, start: Spot, x: str | None, y: str | None, is_relative: bool) -> Spot:
        base = start if is_relative else (0, 0)
        return (
            base[0] + self._length(x) if x else start[0],
            base[1] + self._length(y) if y else start[1],
        )

    def _length(self, text: str) -> Decimal:
        self.has_plus_signs |= text[0] == "+"
        if "." in text:
            self.widths.add(0)
            return Decimal(text)
        whole, places = self.digits or self.usual_digits
        self.widths.add(written := len(text.lstrip("+-")))
        is_short = written != whole + places and self.keeps_leading_zeros is None
        self.is_guessed |= self.digits is None or is_short
        return Decimal(text).scaleb(whole - written if self.keeps_leading_zeros else -places)


class _Fault(ValueError):
    pass


def read_drills(text: IO[str], options: ReadOptions) -> Instance:
    """Unless it is to keep its tools' order, the holes of one tool are a zone on a closed tour."""
    lines = text.read().split("\n")
    newline = "\r\n" if "\r\n" in (getattr(text, "newlines", None) or "") else "\n"
    document = DrillDocument(
        lines, getattr(text, "encoding", "utf-8").removesuffix("-sig"), newline
    )
    if not (count := len(document.holes)):
        raise InputError("the drill file has no holes")
    notes = []
    if document.is_guessed:
        digits = ".".join(map(str, document.digits or document.usual_digits))
        notes.append(f"it does not say all about its digits, which were read as the usual {digits}")
    if document.unused:
        notes.append(f"only holes are stops; not used: {listed(list(document.unused))}")
    by_tool = defaultdict(list)
    for hole, tool in enumerate(document.tools):
        by_tool[tool].append(hole)
    is_too_large = count > LARGEST_N and len(by_tool) > 1 and not options.ignore_rules
    keeps_layers = options.layers_in_order or options.home is not None or is_too_large
    if keeps_layers and not document.is_ended:
        raise InputError("the drill file does not end in M30, so it may have been cut short")
    firsts = [first for _, first in document.runs]
    drawing = make_drawing(
        document.outlines,
        np.full(count, Form.LOOP),
        layer_of=np.repeat(np.arange(len(firsts)), np.diff(firsts, append=count)),
        layers=[f"T{document.tools[first]:02}" for first in firsts],
        may_reverse=False,
        home=options.home_in(document.unit),
        are_holes=True,
        keeps_layers=keeps_layers,
        document=document,
    )
    options.heeded.update(("home", "layers_in_order"))
    facts = [f"{counted(count, 'hole')} for {counted(len(by_tool), 'tool')}"]
    has_zones = len(by_tool) > 1 and not keeps_layers
    rules = Rules(zones=list(by_tool.values())) if has_zones else None
    instance = of_drawing(drawing, warnings=notes, unit=document.unit, how_read=facts, rules=rules)
    return ignoring(instance, options)
