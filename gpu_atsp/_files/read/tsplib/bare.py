"""This module reads benchmark files with a count and numbers but no keywords: time windows, and
SOPLIB.
"""

import re

import numpy as np

from ...._common.limits import check_size
from ...._problem.instance import Instance
from ...._problem.ruleset import Rules
from ..numbers import Numbers, narrowed
from ..options import ReadOptions
from .ruled import ignoring, with_precedences


def read_bare(text: str, options: ReadOptions) -> Instance | None:
    """Reads a benchmark file with no keywords, or returns None if it is a plain matrix under its
    size, or no such thing.
    """
    count, _, rest = re.sub(r"#.*", "", text).strip().partition("\n")
    lines = [line for line in rest.splitlines() if line.strip()]
    n = int(count)
    if len(lines) not in (n, 2 * n) or len(lines[0].split()) != n:
        return None
    check_size(n)
    costs = Numbers((0,)).parse_lines(lines[:n], None)
    if costs is None:
        return None
    if len(lines) == n:
        # Every stop comes after the first, and the last after every stop.
        is_ordered = n > 2 and (costs[1:, 0] == -1).all() and (costs[-1, :-1] == -1).all()
        if not is_ordered or options.missing == -1 or options.ignore_rules:
            return None
        return with_precedences(Instance(costs, how_read=["SOPLIB"]), options)
    sides = Numbers((0,)).parse_lines(lines[n:], None)
    if sides is None or sides.shape[1] != 2 or not np.isfinite(sides).all():
        return None
    rules = Rules(windows=dict(enumerate(map(tuple, sides.tolist()))))
    return ignoring(
        Instance(narrowed(costs), how_read=["a matrix and windows"], rules=rules), options
    )
