"""What a solve reports, while it runs and when it ends."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._common.types import Array

FORMAT_VERSION = 1
"""Of stored JSON results and batch lines."""


@dataclass(frozen=True)
class Progress:
    seconds: float
    fraction: float | None
    """The share of the work that is done, where the end is known in advance."""
    cost: int | float | None
    lower_bound: int | float | None
    runs: int
    generations: int


@dataclass(frozen=True)
class Result:
    """docs/library.md describes every field."""

    tour: list[int]
    cost: int | float
    n: int
    route: list[str] | None
    closed: bool
    lower_bound: int | float | None
    gap: float | None
    optimal: bool
    exact: bool
    guarantee: float
    runs: int
    generations: int
    method: str
    sampler: str
    r: float
    eta: float
    seed: int
    device: str
    threads: int
    seconds: float
    stopped_by: str
    history: list[tuple[float, int | float]]
    warnings: list[str]
    settings: dict[str, Any]
    # Each later field has a default, which is what a result pickled before it reads as.
    version: str = "0.1.0"
    skipped: Sequence[int] = ()
    skipped_names: list[str] | None = None
    walk: list[int] | None = None
    leg_costs: list[int | float] | None = None
    directions: list[str] | None = None
    schedule: list[dict[str, Any]] | None = None
    finish: int | float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"format_version": FORMAT_VERSION, **values}


@dataclass(frozen=True, eq=False)
class BatchResult:
    """Its arrays have a row for each instance. docs/library.md describes every field."""

    tours: "Array"
    costs: "Array"
    lower_bounds: "Array"
    optimal: "Array"
    found: "Array"
    searched: "Array"
    seed: int
    device: str
    seconds: float
    stopped_by: str
    version: str
