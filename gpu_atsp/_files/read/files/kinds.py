"""Tells the kinds of text file apart by how they start."""

import re
from collections.abc import Callable

EDGE_LINE = r"(\S+)[ \t]+(\S+)[ \t]+(\{.{0,2000}\})\s*"


def is_json(start: str) -> bool:
    return bool(re.match(r'[\s\x1e]*(\{\s*("|\}|$)|\[\s*([\[{\]]|$)|\[[^\[\]]*(\]\s*)?$)', start))


def is_wrapped_json(start: str) -> bool:
    """Returns whether a JSON object follows a comment or the fence of a block of code."""
    return bool(re.match(r'\s*((//|#|```)[^\n]*\n\s*){1,20}\{\s*"', start))


def is_tsplib(start: str) -> bool:
    opening = r"^[ \t]*(DIMENSION\s*(:|\s\d+\s*$)|(EDGE_WEIGHT|NODE_COORD|TOUR)_SECTION)"
    return bool(re.search(opening, start, re.M | re.I))


def is_text_set(read_line: Callable[[int], str]) -> bool:
    """Returns whether the first line has numbers, `output` and a tour. It may be very long."""
    tail = ""
    while part := read_line(1 << 16):
        before, word, after = (tail + part).partition("output")
        if word:
            return bool(
                re.fullmatch(r"[-+.\deE \t]*[\d.][ \t]+", before)
                and re.fullmatch(r"[\d\s]*", after)
            )
        if not re.fullmatch(r"[-+.\deE \t]*[optu]{0,5}", before):
            return False
        tail = before[-100:]
    return False


def is_lkh_parameters(start: str) -> bool:
    return bool(re.search(r"^[ \t]*PROBLEM_FILE[ \t]*[= ]", start, re.M | re.I))


def is_model_data(start: str) -> bool:
    """Returns whether the text is data of MiniZinc, OPL or AMPL."""
    return bool(re.search(r"^[ \t]*(param[ :][^;]*:=|\w+[ \t]*=\s*(\[|array2d))", start, re.M))


def opens_with_a_count(start: str) -> bool:
    """Returns whether a count stands alone on the first line, as in the benchmark files for time
    windows and precedences.
    """
    return bool(re.match(r"\s*(#.*\n\s*)*[1-9][0-9]{0,4}[ \t]*\n\s*-?[0-9]\S*[ \t]+-?[0-9]", start))


def is_edge_list(start: str) -> bool:
    """Returns whether the text lists edges as networkx does, with each one's attributes."""
    lines = (line for line in start.splitlines() if line.strip() and not line.startswith("#"))
    return "{" in start and bool(re.fullmatch(EDGE_LINE, next(lines, "")))


def is_drill_file(start: str) -> bool:
    """Returns whether the text is Excellon's, with its header or with only tools and holes."""
    commands = re.sub(r"(?m)^\s*;.*\n", "", start)
    header = r"\s*(%\s*)*M48\s"
    bare = r"\s*%\s+([\w,]+\s+){0,5}T\d+\S*\s+X[-+\d.]+Y"
    is_allegro = re.match(r"\s*;(LEADER|HEADER)", start) and re.search(r"(?m)^X[-+\d]+Y", start)
    return bool(re.match(header, commands[:4000]) or re.match(bare, commands) or is_allegro)


def machine_code(start: str) -> str | None:
    if re.match(r"\s*(999\s*\n.*\n\s*)*0\s*\n\s*SECTION\s", start):
        return "DXF"
    moves = re.findall(r"(?im)^\s*(?:N\d+ ?)?G0?[0-3] ?(?:F[\d.]+ ?)?[XYZ] ?[-+.\d]", start)
    return "G-code" if len(moves) > 1 and "%FS" not in start else None


def benchmark_of_places(start: str) -> str | None:
    if re.search(r"(?im)^[^,;\n]{0,40}XCOORD\.?\s+YCOORD\.?\s+DEMAND\s+READY.*DUE.*SERV", start):
        return "Solomon"
    rows = [cells for line in start[:2000].split("\n")[:12] if (cells := line.split())][:4]
    if len(rows) < 4 or not re.fullmatch(r"[-+.0-9eE]+", "".join(map("".join, rows))):
        return None
    widths = [len(row) for row in rows]
    ids = [row[0] for row in rows[1:]]
    if widths == [3, 9, 9, 9] and ids == ["0", "1", "2"] and rows[0][0].isdecimal():
        return "Li and Lim"
    is_counted = widths[:2] == [4, 2] and rows[0][2].isdecimal() and min(widths[2:]) >= 7
    if is_counted and ids[1:] == ["0", "1"]:
        return "orienteering"
    is_pdtsp = widths == [1, 3, 5, 5] and ids in (["1", "2", "3"], ["0", "1", "2"])
    return "PDTSP" if is_pdtsp and rows[0][0].isdecimal() else None
