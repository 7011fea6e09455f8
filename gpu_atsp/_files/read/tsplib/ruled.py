"""This module reads the rules of TSPLIB and its dialects: groups, fixed edges, precedences, windows
and prizes.
"""

from typing import Any

import numpy as np

from ...._common.errors import InputError
from ...._problem.instance import Instance, amended
from ...._problem.ruleset import Rules, joined, names_of
from ..numbers import Notation
from ..options import ReadOptions
from ..review import is_symmetric

Sections = dict[str, list[str]]
"""This has each section's tokens."""

ALWAYS_READ = ("GTSP_SET_SECTION", "FIXED_EDGES_SECTION", "FIXED_EDGE_SECTION")
_FOR_WINDOWS = ("TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DEPOT_SECTION")
READ_BY_TYPE = {
    "TSPTW": _FOR_WINDOWS,
    "ATSPTW": _FOR_WINDOWS,
    "OP": ("NODE_SCORE_SECTION", "DEPOT_SECTION"),
}


def with_rules(
    instance: Instance, keywords: dict[str, str], sections: Sections, options: ReadOptions
) -> Instance:
    n = instance.n
    kind = "".join(keywords.get("TYPE", "").upper().split()[:1])
    if kind == "SOP":
        return with_precedences(instance, options)
    rules: dict[str, Any] = {}
    if "GTSP_SET_SECTION" in sections:
        groups = _groups(sections["GTSP_SET_SECTION"], n, keywords.get("GTSP_SETS"))
        # A clustered TSP has the same sets, but visits every stop of each.
        rules["zones" if "CTSP" in kind or "CLU" in kind else "one_of"] = groups
    for name in sections.keys() & ALWAYS_READ[1:]:
        ends = stops_in([token for token in sections[name] if token != "-1"], n, name)
        if len(ends) % 2:
            raise InputError(f"{name} has an edge with one end")
        edges = list(zip(ends[::2], ends[1::2], strict=True))
        # An edge may be taken either way, as a zone of two stops may.
        either_way = kind != "ATSP" and is_symmetric(instance.costs)
        rules.setdefault("zones" if either_way else "legs", []).extend(edges)
    if "TIME_WINDOW_SECTION" in sections:
        rules["windows"] = by_stop(sections, "TIME_WINDOW_SECTION", 2, n)
        if "SERVICE_TIME_SECTION" in sections:
            times = by_stop(sections, "SERVICE_TIME_SECTION", 1, n)
            rules["service"] = {stop: time for stop, (time,) in times.items()}
        elif "SERVICE_TIME" in keywords:
            rules["service"] = dict.fromkeys(range(1, n), number_in(keywords["SERVICE_TIME"]))
        if sections.get("DEPOT_SECTION", ["1"])[:1] not in (["1"], ["-1"], []):
            raise InputError("DEPOT_SECTION: the depot must be the first node")
    if kind == "OP":
        if "COST_LIMIT" not in keywords or "NODE_SCORE_SECTION" not in sections:
            raise InputError("an orienteering problem needs COST_LIMIT and a NODE_SCORE_SECTION")
        scores = by_stop(sections, "NODE_SCORE_SECTION", 1, n)
        rules["prizes"] = {stop: score for stop, (score,) in scores.items()}
        rules["limit"] = number_in(keywords["COST_LIMIT"])
        depots = [token for token in sections.get("DEPOT_SECTION", ()) if token != "-1"]
        if len(depots) > 1:
            raise InputError("DEPOT_SECTION: an orienteering problem has one depot")
        instance = amended(instance, start=stops_in(depots or ["1"], n, "DEPOT_SECTION")[0])
    return ignoring(amended(instance, rules=joined(instance.rules, Rules(**rules))), options)


def with_precedences(instance: Instance, options: ReadOptions) -> Instance:
    """Adds the precedences of an SOP file.

    A -1 in row i, column j says that j comes before i, so that there is no arc from i to j.
    """
    marks = (instance.costs == -1) & ~np.eye(instance.n, dtype=bool)
    if not marks.any():
        raise InputError("it is a sequential ordering problem (SOP), but no -1 marks a precedence")
    # They are transitively closed. Pairs that follow from two others would only be a burden.
    implied = marks.astype(np.float32) @ marks.astype(np.float32) > 0
    is_sound = not implied.diagonal().any() and not (implied & ~marks).any()
    pairs = np.argwhere(marks & ~implied if is_sound else marks)[:, ::-1].tolist()
    costs = np.where(marks, np.nan, instance.costs) if options.ignore_rules else instance.costs
    ruled = amended(instance, costs=costs, rules=Rules(before=pairs), path=(0, instance.n - 1))
    return ignoring(ruled, options)


def ignoring(instance: Instance, options: ReadOptions) -> Instance:
    if instance.rules is None or not options.ignore_rules:
        return instance
    note = f"only the matrix is used, for one tour; left out: {', '.join(names_of(instance.rules))}"
    return amended(instance, warnings=[note], rules=None, path=None)


def number_in(token: str) -> int | float:
    if (number := Notation().parse(token)) is None or number != number:
        raise InputError(f"{token[:40]!r} in a section of rules is not a number")
    return number


def stops_in(tokens: list[str], n: int, section: str) -> list[int]:
    for token in tokens:
        if not token.isdecimal() or len(token) > 9 or not 1 <= int(token) <= n:
            raise InputError(f"{section}: {token[:40]!r} is not a node from 1 to {n}")
    return [int(token) - 1 for token in tokens]


def _groups(tokens: list[str], n: int, declared: str | None) -> list[list[int]]:
    """Returns the groups, each of which is written as its number, its nodes and -1."""
    lines = [line.split() for line in f" {' '.join(tokens)} ".split(" -1") if line.strip()]
    if declared is not None and declared != str(len(lines)):
        raise InputError(f"GTSP_SETS is {declared[:40]}, but {len(lines)} sets are listed")
    return [stops_in(line[1:], n, "GTSP_SET_SECTION") for line in lines]


def by_stop(sections: Sections, name: str, width: int, n: int) -> dict[int, tuple[float, ...]]:
    tokens = sections[name]
    tokens = tokens[:-1] if tokens[-1:] == ["-1"] and len(tokens) % (width + 1) else tokens
    if len(tokens) != n * (width + 1):
        raise InputError(f"{name} must have {n} lines of {width + 1} numbers")
    stops = stops_in(tokens[:: width + 1], n, name)
    rows = (tokens[at + 1 : at + 1 + width] for at in range(0, len(tokens), width + 1))
    return {stop: tuple(map(number_in, row)) for stop, row in zip(stops, rows, strict=True)}
