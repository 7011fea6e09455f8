"""This module reads Excellon drill files.

The holes of one tool are a zone, so that no tool is fetched twice.
"""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_count
from ...._common.text import counted, listed
from ...._problem.costs.points import Points
from ...._problem.instance import Instance
from ...._problem.ruleset import Rules
from ..options import ReadOptions
from ..tsplib.ruled import ignoring

_MOVE = re.compile(r"(?:R(\d{1,7}))?(?:X([-+]?[\d.]+))?(?:Y([-+]?[\d.]+))?(G85.*)?")
_DIGITS = re.compile(r"(?:FILE_)?FORMAT ?= ?\{?(\d):(\d)")
_HARMLESS = re.compile(r"%|M(48|95|30|00|47.*)|(FMAT|VER|DETECT|ATC|TCST|ICI),.*|G9[03].*|G0?5|G81")


class _Drill:
    """This is the machine's state, as the lines of the file set it."""

    def __init__(self) -> None:
        self.unit: str | None = None
        self.digits: tuple[int, int] | None = None
        self.keeps_leading_zeros: bool | None = None
        self.is_incremental = self.is_routing = self.guessed = False
        self.tool = 0
        self.at = [0.0, 0.0]
        self.holes: list[tuple[float, float, int]] = []
        self.unused: Counter[str] = Counter()

    def obey(self, line: str) -> None:
        if digits := _DIGITS.search(line):
            self.digits = int(digits[1]), int(digits[2])
        line = line.partition(";")[0].replace(" ", "")
        if named := re.match(r"METRIC|M71|INCH|M72", line):
            self._set_unit("millimetres" if named[0] in ("METRIC", "M71") else "inches", line)
        elif line in ("G91", "ICI,ON", "ICI", "G90", "ICI,OFF"):
            self.is_incremental = line in ("G91", "ICI,ON", "ICI")
        elif tool := re.match(r"T(\d{1,4})", line):
            self.tool = int(tool[1])
        elif routed := re.match(r"G0[0-3]|M1[5-7]", line):
            self.is_routing = True
            self._move(re.sub(r"[AIJ].*", "", line[routed.end() :]))
        elif line in ("G05", "G5", "G81"):
            self.is_routing = False
        elif line and not _HARMLESS.fullmatch(line):
            self._move(line)

    def _set_unit(self, unit: str, line: str) -> None:
        if self.holes and unit != self.unit:
            raise ValueError("changes the unit among the holes")
        self.unit = unit
        if zeros := re.search(r"([LT])Z", line):
            self.keeps_leading_zeros = zeros[1] == "L"
        if pattern := re.search(r"(0+)\.(0+)", line):
            self.digits = len(pattern[1]), len(pattern[2])

    def _move(self, line: str) -> None:
        if (move := _MOVE.fullmatch(line)) is None:
            if re.match(r"[XYRP]|M(0[128]|25|[789]0)", line):  # these make or move holes
                raise ValueError("is a command that cannot be read")
            self.unused[line[:12]] += 1
            return
        check_count(len(self.holes) + int(move[1] or 1))
        for _ in range(int(move[1] or 1)) if line else ():
            for axis, text in enumerate(move.group(2, 3)):
                if text:
                    base = self.at[axis] if self.is_incremental or move[1] else 0
                    self.at[axis] = base + self._length(text)
            if self.is_routing or move[4]:
                self.unused["slots and routed paths"] += 1
            else:
                self.holes.append((self.at[0], self.at[1], self.tool))

    def _length(self, text: str) -> float:
        if "." in text:
            return float(text)
        whole, places = self.digits or ((3, 3) if self.unit == "millimetres" else (2, 4))
        written = len(text.lstrip("+-"))
        is_short = written != whole + places and self.keeps_leading_zeros is None
        self.guessed |= self.digits is None or is_short
        return float(int(text) / 10.0 ** (written - whole if self.keeps_leading_zeros else places))


def read_drills(text: str, options: ReadOptions) -> Instance:
    drill = _Drill()
    notes = []
    for number, line in enumerate(text.upper().split("\n"), 1):
        try:
            drill.obey(line.strip())
        except ValueError as error:
            raise InputError(f"line {number}: {line[:40]!r} {error}") from None
    if not drill.holes:
        raise InputError("the drill file has no holes")
    if drill.guessed:
        digits = "3.3" if drill.unit == "millimetres" else "2.4"
        notes.append(f"it does not say all about its digits, which were read as the usual {digits}")
    if drill.unused:
        notes.append(f"only holes are stops; not used: {listed(list(drill.unused))}")
    by_tool = defaultdict(list)
    for hole, (_, _, tool) in enumerate(drill.holes):
        by_tool[tool].append(hole)
    points = np.array(drill.holes)[:, :2]
    source: Any = Points("straight", points)
    facts = [f"{counted(len(points), 'hole')} for {counted(len(by_tool), 'tool')}"]
    rules = Rules(zones=list(by_tool.values())) if len(by_tool) > 1 else None
    instance = Instance(
        source, None, points, warnings=notes, unit=drill.unit, how_read=facts, rules=rules
    )
    return ignoring(instance, options)
