"""This module reads the data files of MiniZinc, OPL and AMPL.

Whatever else they set is named in a warning.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from math import isqrt

from ...._common.errors import InputError
from ...._common.limits import check_size
from ...._common.text import listed
from ...._problem.instance import Instance, amended
from ..arcs import Arc, GraphKind, from_arcs
from ..numbers import is_number
from ..options import ReadOptions
from ..units import unit_in
from .json_values import cost_of, from_rows

_COMMENT = re.compile(r"/\*.{0,5000}?\*/|(?:%|#|//)[^\n]*", re.S)
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|:=|[:\[\]]|[^\s,:\[\]"']+""")


def read_model(text: str, options: ReadOptions) -> Instance:
    matrices: dict[str, Callable[[], Instance]] = {}
    name_lists = []
    others = {}
    for statement in filter(None, map(str.strip, _COMMENT.sub("", text).split(";"))):
        if statement.startswith("set "):
            name_lists.append(_tokens(statement.partition(":=")[2]))
        elif statement.startswith("param"):
            for name, arcs in _ampl_parameters(_tokens(statement)[1:], options.missing_text):
                others[name] = statement.rpartition(":=")[2].strip()
                if arcs is not None:
                    matrices[name] = arcs
        elif assigned := re.fullmatch(r"(?:[^=]{0,200}:)?\s*(\w+)\s*=(.*)", statement, re.S):
            name = assigned[1]
            value = assigned[2].strip()
            if (rows := _square_rows(value)) is not None:
                matrices[name] = partial(from_rows, rows, name, options.missing_text)
            words = _tokens(value.strip("{}"))
            if len(words) > 1 and value[0] in "{[" and not any(map(is_number, words)):
                name_lists.append([word for word in words if word not in ("[", "]")])
            else:
                others[name] = value
    if not matrices:
        raise InputError("it is a model's data, but holds no square matrix")
    chosen = options.choose_field(matrices)
    instance = matrices[chosen]()
    labels = instance.labels or next((each for each in name_lists if len(each) == instance.n), None)
    sizes = (str(instance.n), f"1..{instance.n}")
    left_out = [name for name, value in others.items() if name != chosen and value not in sizes]
    notes = [f"only the matrix is used, for one tour; left out: {listed(left_out, 20)}"]
    return amended(
        instance,
        f'costs from "{chosen}"',
        warnings=notes[: len(left_out)],
        labels=labels,
        unit=unit_in(chosen),
    )


def _tokens(text: str) -> list[str]:
    return [token.strip("\"'") for token in _TOKEN.findall(text)]


def _square_rows(value: str) -> list[list[str]] | None:
    """Returns the rows of `[| … | … |]`, `[[…], […]]` or `array2d(…, …, […])`."""
    if value.startswith("array2d"):
        cells = _tokens(value[value.find("[") + 1 : value.rfind("]")])
        n = isqrt(len(cells))
        rows = [cells[row * n : row * n + n] for row in range(n)] if n * n == len(cells) else []
    elif re.match(r"\[\s*[|\[]", value):
        rows = [cells for row in re.split(r"[|\[\]]", value) if (cells := _tokens(row))]
    else:
        return None
    return rows if len(rows) > 1 and any(len(row) == len(rows) for row in rows) else None


def _ampl_parameters(
    tokens: list[str], missing: str | None
) -> Iterator[tuple[str, Callable[[], Instance] | None]]:
    """Yields each name, and how to read it if it gives a number for pairs of stops."""
    if ":=" not in tokens:
        yield from ((name, None) for name in tokens[:1])
        return
    head = tokens[: tokens.index(":=")]
    body = tokens[tokens.index(":=") + 1 :]
    default = head[head.index("default") + 1] if "default" in head[:-1] else None
    if head[:1] == [":"]:  # param: SET: one other := key key value value …
        names = head[len(head) - head[::-1].index(":") :]
        width = 2 + len(names)
        for column, name in enumerate(names, 2):
            cells = list(zip(body[::width], body[1::width], body[column::width], strict=False))
            yield name, _if_arcs(cells if len(body) % width == 0 else [], default, missing)
    elif head and ":" in tokens:
        cells = list(_ampl_table(tokens[tokens.index(":") :], "(tr)" in tokens))
        yield head[0], _if_arcs(cells, default, missing)
    elif head:
        body = [token for token in body if token not in ("[", "]")]
        cells = list(zip(body[::3], body[1::3], body[2::3], strict=False))
        yield head[0], _if_arcs(cells if len(body) % 3 == 0 else [], default, missing)


def _ampl_table(tokens: list[str], turned: bool) -> Iterator[tuple[str, str, str]]:
    """Yields the cells of a table. A wide table comes in blocks, each `: columns := rows`."""
    starts = [i for i, token in enumerate(tokens) if token == ":"]
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        block = [token for token in tokens[start + 1 : stop] if token != "(tr)"]
        width = block.index(":=") if ":=" in block else len(block)
        columns = block[:width]
        body = block[width + 1 :]
        if len(body) % (width + 1):
            raise InputError(f"a table's rows do not all have {width} numbers")
        for first in range(0, len(body), width + 1):
            for column, cell in zip(columns, body[first + 1 : first + 1 + width], strict=True):
                yield (column, body[first], cell) if turned else (body[first], column, cell)


def _if_arcs(
    cells: list[tuple[str, str, str]], default: str | None, missing: str | None
) -> Callable[[], Instance] | None:
    tails, heads = ({cell[end] for cell in cells} for end in (0, 1))
    if len(cells) < 2 or 2 * len(tails & heads) < len(tails | heads):
        return None

    def read() -> Instance:
        stops = list(dict.fromkeys(cell[end] for end in (0, 1) for cell in cells))
        check_size(len(stops))
        stated = {(tail, head) for tail, head, cell in cells if cell != "."}
        lacking = [
            (a, b, default) for a in stops for b in stops if default and (a, b) not in stated
        ]
        arcs: list[Arc] = [
            (number, tail, head, cost_of(cell, f"{tail!r} to {head!r}", missing))
            for number, (tail, head, cell) in enumerate([*cells, *lacking], 1)
            if cell != "."
        ]
        return from_arcs(arcs, lambda number: f"entry {number}", GraphKind(stops))

    return read
