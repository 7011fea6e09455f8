"""Independent answers, and a way to run the command."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import partial
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

from gpu_atsp._api.pipeline import engines
from gpu_atsp._engines.constrained.parameters import ConstrainedParameters
from gpu_atsp._engines.search.parameters import SearchParameters

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples" / "deliveries.csv"
DATA = Path(os.environ.get("GPU_ATSP_DATA") or ROOT.parent / "shared" / "data").resolve()
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="GPU_ATSP_DATA names no folder of public data"
)
THOROUGH = "GPU_ATSP_THOROUGH" in os.environ
"""This adds the checks that take longest, for which CI has no time."""
thorough = pytest.mark.skipif(not THOROUGH, reason="set GPU_ATSP_THOROUGH")
COMMAND = [sys.executable, "-m", "gpu_atsp"]


def run(*arguments, **options):
    options.setdefault("text", True)
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, timeout=120, **options
    )
    assert "Traceback" not in str(done.stderr)
    return done


def run_json(*arguments, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def examples(page, language):
    path = ROOT / page if page == "README.md" else ROOT / "docs" / page
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(), re.M | re.S)


def run_example(language, code, folder):
    """In a folder that has the examples, with this environment's commands on the path."""
    shutil.copytree(EXAMPLE.parent, folder / "examples", dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shell = [sys.executable, "-c"] if language == "python" else ["sh", "-ec"]
    done = subprocess.run(
        [*shell, code], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def search_with(monkeypatch, **changes):
    monkeypatch.setattr(engines, "SearchParameters", partial(SearchParameters, **changes))


def constrained_search_with(monkeypatch, **changes):
    changed = partial(ConstrainedParameters, **changes)
    monkeypatch.setattr("gpu_atsp._engines.constrained.parameters.ConstrainedParameters", changed)


def exact_rows(costs, decimal=False):
    """Fractions, with infinity for a forbidden arc."""

    def exact(cell):
        if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
            return math.inf
        is_decimal = decimal and isinstance(cell, float) and abs(cell) < 2**53
        return Fraction(repr(cell) if is_decimal else cell)

    rows = costs.tolist() if isinstance(costs, np.ndarray) else costs
    return [[exact(cell) for cell in row] for row in rows]


def exact_cost(rows, tour, closed=True):
    stops = [*tour, tour[0]] if closed and len(tour) > 1 else tour
    return sum(rows[tail][head] for tail, head in pairwise(stops))


def by_enumeration(rows, closed=True, start=None, end=None):
    return min(
        exact_cost(rows, tour, closed)
        for tour in permutations(range(len(rows)))
        if start in (None, tour[0]) and end in (None, tour[-1])
    )


def by_dynamic_programming(rows, closed=True, start=None, end=None):
    """Bellman, Held and Karp, in the rows' own exact numbers."""
    n = len(rows)
    if n == 1:
        return 0
    firsts = [0] if closed else range(n) if start is None else [start]
    layer = {(1 << first, first): 0 for first in firsts}
    for _ in range(n - 1):
        longer = {}
        for (seen, last), cost in layer.items():
            for head in range(n):
                if not seen >> head & 1 and rows[last][head] != math.inf:
                    key, total = (seen | 1 << head, head), cost + rows[last][head]
                    if key not in longer or total < longer[key]:
                        longer[key] = total
        layer = longer
    totals = (
        cost + rows[last][0] if closed else cost
        for (_, last), cost in layer.items()
        if end in (None, last)
    )
    return min(totals, default=math.inf)


def random_costs(n, seed, high=100):
    return np.random.default_rng(seed).integers(1, high, (n, n))


def clustered(rng, n):
    """Near-symmetric clusters, on which the assignment bound is weak."""
    points = rng.integers(0, 3, (n, 2)) * 100 + rng.integers(0, 40, (n, 2))
    return abs(points[:, None] - points).sum(axis=2) + rng.integers(0, 9, (n, n))


def sprinkled(rng, costs, *values):
    costs = costs.astype(np.result_type(costs, *values))
    for value in values:
        costs[rng.random(costs.shape) < 0.45 / len(values)] = value
    return costs


def remote(rng, costs, marker):
    costs[:, rng.integers(len(costs))] = marker
    return costs


# Each kind, and whether its floats are decimals.
KINDS = {
    "whole": (clustered, False),
    "ties": (lambda rng, n: rng.integers(1, 3, (n, n)), False),
    "negative": (lambda rng, n: clustered(rng, n) - 150, False),
    "decimal": (lambda rng, n: clustered(rng, n) / 1000, True),
    "floats": (lambda rng, n: clustered(rng, n) * rng.uniform(0.9, 1, (n, n)), False),
    "symmetric floats": (lambda rng, n: np.sqrt(abs((x := rng.random(n)) - x[:, None])), False),
    "tiny": (lambda rng, n: rng.random((n, n)) * 1e-300, False),
    "vast": (lambda rng, n: rng.random((n, n)) * 1e300, False),
    "near 1e10": (lambda rng, n: 1e10 + clustered(rng, n) / 64, False),
    "all of int64": (lambda rng, n: rng.integers(-(2**63), 2**63, (n, n)), False),
    "float32": (lambda rng, n: (clustered(rng, n) / 7).astype(np.float32), False),
    "holes": (lambda rng, n: sprinkled(rng, clustered(rng, n), np.inf, np.nan), False),
    "marker": (lambda rng, n: sprinkled(rng, clustered(rng, n), 2**63 - 1), False),
    "markers": (lambda rng, n: sprinkled(rng, clustered(rng, n) / 100, 1e9, 2**31 - 1, 1e18), True),
    "marker and holes": (lambda rng, n: sprinkled(rng, clustered(rng, n) / 10, 1e18, np.inf), True),
    "needed marker": (lambda rng, n: remote(rng, clustered(rng, n), 10**18), False),
}
ENDS = [{}, {}, {"closed": False}, {"closed": False, "start": 1}, {"closed": False, "end": 0}]
ENDS += [{"closed": False, "start": 0, "end": 1}]
