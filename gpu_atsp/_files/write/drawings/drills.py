"""This module writes a drill file with each run of holes in a new order, and all else as it was."""

import re
from decimal import Decimal

from ...._problem.costs.drawing import Drawing, PenRoute
from ...read.drawings.drills import DrillDocument, Move, Spot

_FIRST_POINT = re.compile(r"(?i)^(\s*(?:G0[0-3])?\s*)(?:X\s*[-+\d.]+\s*)?(?:Y\s*[-+\d.]+)?")


def drill_content(drawing: Drawing, route: PenRoute) -> tuple[bytes, int]:
    """Returns the file, and the number of holes in it."""
    document: DrillDocument = drawing.document
    ends = [*(first for _, first in document.runs[1:]), drawing.count]
    runs = {
        line: route.order[first:end] for (line, first), end in zip(document.runs, ends, strict=True)
    }
    lines = []
    written = 0
    at = Decimal(0), Decimal(0)
    for number, line in enumerate(document.lines):
        move = document.moves.get(number)
        if move is None:
            lines.append(line)
        elif not move.is_hole:
            # What a line leaves out comes from the last hole, which is now another.
            lines.append(_FIRST_POINT.sub(rf"\g<1>{_point(document, move, move.to, at)}", line, 1))
            at = move.end
        else:
            lines += [line[line.index(";") :]] if ";" in line else []
            for hole in runs[number].tolist() if number in runs else ():
                lines.append(_point(document, move, document.holes[hole], at))
                at = document.holes[hole]
                written += 1
    return document.newline.join(lines).encode(document.encoding, "replace"), written


def _point(document: DrillDocument, move: Move, to: Spot, start: Spot) -> str:
    x, y = (to[0] - start[0], to[1] - start[1]) if move.is_incremental else to
    return f"X{_number(document, x)}Y{_number(document, y)}"


def _number(document: DrillDocument, value: Decimal) -> str:
    """Writes a number as the file writes its own."""
    sign = "-" if value < 0 else "+" if document.has_plus_signs else ""
    whole, places = document.digits or document.usual_digits
    steps = abs(value).scaleb(places)
    if document.widths == {0} or (0 in document.widths and steps % 1):
        text = f"{abs(value):f}"
        return sign + (text if "." in text else f"{text}.0")
    is_padded = len(widths := document.widths - {0}) == 1
    if not document.keeps_leading_zeros:
        return sign + f"{int(steps)}".zfill(max(widths) if is_padded else 0)
    before, _, after = f"{abs(value):f}".partition(".")
    digits = before.lstrip("0").zfill(whole) + after.rstrip("0")
    return sign + (digits.ljust(max(widths), "0") if is_padded else digits.rstrip("0") or "0")
