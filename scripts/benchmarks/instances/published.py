"""This module holds the instances of published.csv, found by name in a folder of the reader's own
copies.

The list gives each one's best known value, its makers and the GitHub repository of our copy, and
the start of the SHA-256 of the file, unzipped.
"""

import csv
import gzip
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gpu_atsp

DATA_VARIABLE = "GPU_ATSP_DATA"


class Known(NamedTuple):
    collection: str
    name: str
    path: Path
    field: str | None
    n: int
    value: float

    def read(self) -> gpu_atsp.Instance:
        return gpu_atsp.read(self.path, field=self.field)


def known_instances(match: str, smallest: int = 0) -> Iterator[Known]:
    """Yields the instances whose `collection/name` matches.

    One that is absent is named and passed over.
    """
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as listing:
        rows = list(csv.DictReader(listing))
    for row in rows:
        if not re.search(match, f"{row['collection']}/{row['name']}") or int(row["n"]) < smallest:
            continue
        copies = sorted(Path(os.environ.get(DATA_VARIABLE, "data")).rglob(f"{row['name']}*"))
        if path := next((path for path in copies if _digest(path).startswith(row["sha256"])), None):
            name = Path(row["name"]).stem
            field = row["field"] or None
            yield Known(row["collection"], name, path, field, int(row["n"]), float(row["value"]))
        else:
            fault = "has another checksum" if copies else "is absent"
            print(f"{row['name']} {fault}; it is from {row['published']}", file=sys.stderr)


def road_costs() -> Any:
    """Returns a real matrix of 500 stops, from which road instances are drawn."""
    for known in known_instances("road/belgium", 500):
        return known.read().costs
    raise SystemExit("this table needs that road matrix")


def _digest(path: Path) -> str:
    content = path.read_bytes()
    return hashlib.sha256(gzip.decompress(content) if path.suffix == ".gz" else content).hexdigest()
