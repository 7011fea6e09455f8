"""This module reads TSPLIB and VRPLIB files.

The weights are read as a stream of numbers, whatever the lines.
"""

import io
import re
from typing import IO, Any

import numpy as np

from ...._common.errors import InputError
from ...._common.limits import check_count, check_size
from ...._common.types import Array
from ...._problem.costs.metrics import geo_radians
from ...._problem.instance import Instance, amended
from ..files.source import BLOCK
from ..numbers import Notation, Numbers, narrowed, not_a_number
from ..options import ReadOptions
from . import fleets, ruled
from .distances import distances

_KEYWORD = re.compile(r"\s*([A-Za-z][A-Za-z0-9_]*)\s*:?\s*(.*?)\s*$", re.S)
_CONSTRAINTS = re.compile(r"CAPACITY.*|VEHICLES|SALESMEN|DISTANCE|SERVICE_TIME|M?TSP_M.._SIZE")
_REFUSED_TYPES = {
    "HCP": "it is a Hamiltonian cycle problem (HCP), which has no costs",
    "TOUR": "it is a tour, not a cost matrix; `gpu-atsp check` takes the matrix first",
}
# Whether the rows of a triangle lie above the diagonal. By columns, it is the other triangle.
_TRIANGLES = {"UPPER_ROW": True, "LOWER_ROW": False, "UPPER_COL": False, "LOWER_COL": True}


def read_tsplib(text: IO[str], options: ReadOptions) -> Instance:
    options.refuse_field()
    return _Reader(text, options).read()


class _Reader:
    def __init__(self, text: IO[str], options: ReadOptions) -> None:
        self._text = text
        self._options = options
        self._notation = Notation(None, options.missing_text)
        self._sections: ruled.Sections = {}
        self._returned = io.StringIO()
        self._line = 1
        """The next character is on this line."""
        self._keywords: dict[str, str] = {}
        self._left_out: list[str] = []
        self._fleet_sections: ruled.Sections = {}
        self._warnings: list[str] = []
        self._costs: Any = None
        self._points: Array | None = None
        self._labels: list[str] | None = None

    def read(self) -> Instance:
        tokens: list[str] | None = None  # of the section that these lines are in
        while line := self._read_line():
            found = _KEYWORD.match(line)
            if found is None:
                if tokens is not None:
                    tokens += line.partition("#")[0].split()
                elif line.strip() and not line.lstrip().startswith(("#", "\x1a")):
                    raise InputError(
                        f"line {self._line - 1}: {line.strip()[:40]!r} is in no section"
                    )
                continue
            keyword = found[1].upper()
            value = found[2]
            if keyword == "EOF":
                break
            tokens = None
            if keyword.endswith("_SECTION"):
                self._unread(line[found.start(2) :] if value else "")
                tokens = self._read_section(keyword)
            else:
                self._note(keyword, value)
        return self._instance()

    def _read_line(self) -> str:
        line = self._returned.readline()
        if not line.endswith("\n"):
            line += self._text.readline(BLOCK)
        self._line += line.endswith("\n")
        return line

    def _read_block(self) -> str:
        """Ends between two tokens."""
        block = self._returned.read() + self._text.read(BLOCK)
        while (
            block
            and not block[-1].isspace()
            and len(block) < 3 * BLOCK
            and (more := self._text.read(1))
        ):
            block += more
        self._line += block.count("\n")
        return block

    def _unread(self, text: str) -> None:
        self._line -= text.count("\n")
        self._returned = io.StringIO(text + self._returned.read())

    def _note(self, keyword: str, value: str) -> None:
        self._keywords[keyword] = value
        if keyword == "TYPE" and self._word("TYPE") in _REFUSED_TYPES:
            raise InputError(_REFUSED_TYPES[self._word("TYPE")])
        if keyword == "DIMENSION":
            if not re.fullmatch(r"0*[1-9][0-9]{0,30}", value):
                raise InputError(
                    f"line {self._line - 1}: DIMENSION {value[:40]!r} is no count of stops"
                )
            check_count(int(value))
        if _CONSTRAINTS.fullmatch(keyword) and not (self._is_tsptw and keyword == "SERVICE_TIME"):
            self._left_out.append(keyword)

    def _word(self, keyword: str) -> str:
        return "".join(self._keywords.get(keyword, "").upper().split()[:1])

    def _size(self) -> int:
        if "DIMENSION" not in self._keywords:
            raise InputError(f"line {self._line - 1}: DIMENSION must come before the data")
        return int(self._keywords["DIMENSION"])

    def _read_section(self, keyword: str) -> list[str] | None:
        """Reads a section, or returns the list that is to take its tokens if it is not read at
        once.
        """
        if keyword == "EDGE_WEIGHT_SECTION":
            self._costs = narrowed(self._read_weights())
        elif keyword == "NODE_COORD_SECTION" or (
            keyword == "DISPLAY_DATA_SECTION" and self._points is None
        ):
            self._read_points()
        elif keyword.startswith(("EDGE_DATA", "PRECEDENCE")):
            what = keyword.removesuffix("_SECTION").lower().replace("_", " ")
            raise InputError(f"line {self._line - 1}: {keyword}: gpu-atsp cannot keep to {what}")
        elif keyword == "TOUR_SECTION":
            raise InputError(_REFUSED_TYPES["TOUR"])
        elif keyword in (*ruled.ALWAYS_READ, *ruled.READ_BY_TYPE.get(self._word("TYPE"), ())):
            return self._sections.setdefault(keyword, [])
        else:
            self._left_out += [keyword] if keyword != "DISPLAY_DATA_SECTION" else []
            return self._fleet_sections.setdefault(keyword, [])
        return None

    @property
    def _is_tsptw(self) -> bool:
        return self._word("TYPE") in ("TSPTW", "ATSPTW")

    def _read_weights(self) -> Array:
        n = self._size()
        layout = self._word("EDGE_WEIGHT_FORMAT") or "FULL_MATRIX"
        check_size(n)
        if layout == "FULL_MATRIX":
            if self._word("TYPE") == "SOP":  # most copies repeat the dimension here
                while (line := self._read_line()).isspace():
                    pass
                self._unread(re.sub(rf"^\s*{n}(?=\s)", "", line))
            return self._read_numbers(n * n, layout).reshape(n, n)
        upper = _TRIANGLES.get(layout.replace("_DIAG", ""))
        diagonal_cells = 1 if "_DIAG" in layout else 0
        if upper is None:
            raise InputError(f"EDGE_WEIGHT_FORMAT {layout} is not one of TSPLIB's explicit layouts")
        stream = self._read_numbers(n * (n - 1) // 2 + n * diagonal_cells, layout)
        costs = np.zeros((n, n), stream.dtype)
        for row in range(n):
            span = slice(row + 1 - diagonal_cells, n) if upper else slice(0, row + diagonal_cells)
            part, stream = np.split(stream, [span.stop - span.start])
            costs[row, span] = costs[span, row] = part
        return costs

    def _read_numbers(self, count: int, layout: str) -> Array:
        numbers = Numbers((count,))
        filled = 0
        ended = False
        while not ended and (block := self._read_block()):
            if block.isspace():
                continue
            plain = numbers.parse_lines([block.replace("\n", " ")], None)
            part, ended = (plain[0], False) if plain is not None else self._parse_slowly(block)
            if filled + len(part) > count:
                raise InputError(
                    f"EDGE_WEIGHT_SECTION has more than the {count:,} numbers that a {layout} of "
                    f"DIMENSION {self._size()} takes, by line {self._line - 1}"
                )
            if len(part):
                numbers.store(slice(filled, filled + len(part)), part)
            filled += len(part)
        if filled < count:
            raise InputError(
                f"line {self._line}: EDGE_WEIGHT_SECTION ends after {filled:,} numbers, but a "
                f"{layout} of DIMENSION {self._size()} takes {count:,}"
            )
        self._warnings += numbers.warnings
        return numbers.values

    def _parse_slowly(self, block: str) -> tuple[Array | list[int | float], bool]:
        """Returns the numbers up to the next keyword, and whether there was one."""
        keyword = re.search(r"(?<!\S)(?:(?i:EOF|[A-Z_]+_SECTION)\b|[A-Z_]+ *:|\x1a)", block)
        if keyword:
            self._unread(block[keyword.start() :])
            block = block[: keyword.start()]
        if (
            block.strip()
            and (plain := Numbers((0,)).parse_lines([block.replace("\n", " ")], None)) is not None
        ):
            return plain[0], bool(keyword)
        numbers = []
        for token in re.finditer(r"\S+", block):
            if (number := self._notation.parse(token[0])) is None:
                raise not_a_number(
                    f"line {self._line - block.count(chr(10), token.start())}", token[0]
                )
            numbers.append(number)
        return numbers, bool(keyword)

    def _read_points(self) -> None:
        rows: list[list[Any]] = []
        in_space = self._word("EDGE_WEIGHT_TYPE").endswith("3D")
        width = 4 if in_space else 3
        while len(rows) < self._size():
            line = self._read_line()
            cells = line.split(maxsplit=width)
            if line and not cells:
                continue
            try:
                numbers: list[Any] = list(map(float, cells[:width]))
            except ValueError:
                numbers = [self._notation.parse(cell) for cell in cells[:width]]
            if len(numbers) < width or not all(x is not None and abs(x) < 1e15 for x in numbers):
                raise InputError(
                    f"line {self._line - 1}: expected a number and {width - 1} coordinates for "
                    f"stop {len(rows) + 1} of {self._size()}, not {line.strip()[:40]!r}"
                )
            rows.append([*numbers, "".join(cells[width:]).strip()])
        numbered = sorted(rows, key=lambda row: row[0])
        if [row[0] for row in numbered] == list(range(1, len(rows) + 1)):
            rows = numbered
        self._points = np.array([row[1:width] for row in rows], float)
        if any(row[width] and self._notation.parse(row[width]) is None for row in rows):
            self._labels = [row[width] for row in rows]

    def _scale(self) -> float:
        """Returns the factor by which LKH multiplies each distance before rounding."""
        scale = self._notation.parse(self._word("SCALE") or "1")
        if scale is None or not 0 < scale < 1e15:
            raise InputError(f"SCALE {self._word('SCALE')[:40]!r} is not a positive number")
        return scale

    def _instance(self) -> Instance:
        metric = self._word("EDGE_WEIGHT_TYPE")
        points = self._points
        if self._costs is None:
            if metric in ("", "EXPLICIT"):
                raise InputError(
                    "there is no EDGE_WEIGHT_SECTION, nor a type of distance to compute"
                )
            if points is None:
                raise InputError(f"EDGE_WEIGHT_TYPE {metric} needs a NODE_COORD_SECTION")
            if metric.endswith("3D") and points.shape[1] == 2:
                raise InputError(f"EDGE_WEIGHT_TYPE {metric} must come before the coordinates")
            self._costs, notes = distances(metric, points, self._scale())
            self._warnings += notes
            facts = [
                f"TSPLIB {metric}",
                *([f"times SCALE {self._scale()}"] if self._scale() != 1 else []),
            ]
        else:
            facts = [f"TSPLIB {self._word('EDGE_WEIGHT_FORMAT') or 'FULL_MATRIX'}"]
            if self._scale() != 1:
                self._warnings.append("SCALE was not applied: the costs are exact as they stand")
        geographic = metric in ("GEO", "GEOM") and points is not None
        if points is not None:
            points = np.degrees(geo_radians(points)) if metric == "GEO" else points
            points = points[:, 1::-1] if geographic else points[:, :2]
        if geographic and points is not None and (abs(points) > (360, 90.5)).any():
            self._warnings.append(
                f"{metric} takes its coordinates as degrees, but some are not on the earth; "
                "points on a plane need EUC_2D"
            )
        name = self._keywords.get("NAME", "")
        instance = Instance(
            self._costs, self._labels, points, name, self._warnings, geographic, how_read=facts
        )
        left_out = list(dict.fromkeys(self._left_out))
        if self._word("TYPE") in fleets.TYPES and not self._options.ignore_rules:
            instance = fleets.with_fleet(instance, self._keywords, self._fleet_sections, left_out)
        elif left_out:
            instance = amended(instance, warnings=[fleets.only_the_matrix(left_out)])
        return ruled.with_rules(instance, self._keywords, self._sections, self._options)
