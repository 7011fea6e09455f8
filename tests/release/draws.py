"""The work whose outcome each release's folder in tests/stored records."""

import hashlib
from pathlib import Path
from unittest.mock import patch

import numpy as np

import gpu_atsp

BATCHES = [
    [],
    ["--open", "--start", "Depot", "--missing", "5", "--labels", "both", "--time-limit", "9"],
    ["--method", "sample", "--runs", "50", "--missing", "none", "--decimal", "."],
]


def at_a_fixed_place():
    """A job's digest holds its file's absolute path."""
    resolve = Path.resolve
    return patch.object(
        Path,
        "resolve",
        lambda path: Path("/matrix.csv") if path.name == "matrix.csv" else resolve(path),
    )


def matrices():
    for n in (2, 7, 33, 130):
        cells = np.arange(n * n, dtype=np.uint64).reshape(n, n)
        whole = (cells * cells * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(44)).astype(np.int64)
        yield f"whole {n}", whole
        yield f"negative {n}", whole % 50 - 20
        yield f"wide {n}", whole << 30
        yield f"near 32 bits {n}", whole * 2047
        yield f"decimal {n}", whole / 100
        yield f"float {n}", np.sqrt(whole)
        yield f"holes {n}", np.where(whole % 400 == 1, np.inf, whole % 97)
        yield f"markers {n}", np.where(whole % 40 == 1, 1e18, whole / 10)
        yield f"equal {n}", np.full((n, n), 3)


def digests():
    found = {}
    for name, costs in matrices():
        digest = hashlib.sha256()
        for sampler in ("class-sums", "arc-first"):
            for eta in (0, 0.1, 0.9):
                options = {"sampler": sampler, "eta": eta, "seed": 2**40 + 5, "runs": 40}
                digest.update(gpu_atsp.sample(costs, **options).tours.tobytes())
                best = gpu_atsp.solve(costs, method="sample", closed=eta > 0, **options)
                digest.update(str(best.tour).encode())
        found[name] = digest.hexdigest()[:16]
    return found


def digests_with_options():
    """Of the options that 0.2.0 added, with which the sampler still runs alone."""
    found = {}
    for name, costs in matrices():
        if len(costs) != 33 or name.startswith("markers"):
            continue
        digest = hashlib.sha256()
        for options in ({"only": [3, 1, 4, 1, 5, 9, 2, 6]}, {"maximize": True}, {"revisit": True}):
            if "revisit" not in options or not name.startswith("negative"):
                for closed in (True, False):
                    asked = {"method": "sample", "runs": 40, "seed": 7, "closed": closed}
                    digest.update(str(gpu_atsp.solve(costs, **asked, **options).tour).encode())
        found[name] = digest.hexdigest()[:16]
    return found


# By file stem: the arguments that 0.2.0 solved, and that `check` needs to price the tour again.
RULED = {
    "day": ["deliveries.csv", "--stops", "delivery_day.csv", "--time-unit", "minutes"],
    "orders": ["changeovers.csv", "--stops", "orders.csv", "--open"],
    "picks": ["aisles.csv", "--only", "Dock,A3,C2,B1", "--revisit"],
    "drawing": ["strokes.csv", "--reversible", "--open"],
    "trip": ["places.csv"],
}
RULED_BATCHES = [["--only", "Depot,Market,School", "--revisit"], ["--maximize", "--no-transpose"]]

# The same for 0.3.0, which added a day's limits.
DAYS = {
    "sales": [
        "deliveries.csv",
        "--stops",
        "sales_day.csv",
        "--max-duration",
        "1h30",
        "--capacity",
        "6",
    ],
    "late": ["deliveries.csv", "--stops", "sales_day.csv", "--late", "2", "--objective", "finish"],
    "budget": ["deliveries.csv", "--stops", "sales_day.csv", "--limit", "40"],
    "points": ["points.tsp", "--method", "regions", "--generations", "6"],
}
DAY_BATCHES = [["--limit", "60"], ["--objective", "duration", "--max-duration", "90"]]
