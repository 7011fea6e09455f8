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
    """What `progress` is called with while a solve runs.

    Attributes:
        seconds: Since the solve began.
        fraction: The share of the work that is done, or None if the end is not known in advance.
        cost: Of the best tour so far, or None before there is one.
        lower_bound: The best so far, or None.
        runs: Tours sampled; or in `solve_batch`, instances reached.
        generations: Search steps completed.
    """

    seconds: float
    fraction: float | None
    cost: int | float | None
    lower_bound: int | float | None
    runs: int
    generations: int


@dataclass(frozen=True)
class Result:
    """A tour that was checked against the user's costs and rules, and how good it is.

    Attributes:
        tour: The stops visited, as indices from 0. A closed tour does not repeat its start.
        cost: The objective's value, with penalties and the price of lateness, in the user's units.
            It is an int if all that goes into it is.
        n: The number of stops visited.
        route: The tour as labels, or None.
        closed: False for a path.
        lower_bound: No tour costs less; or with `maximize`, more. None if no bound was reached.
            With prizes it is about tours of the most prize, and None until that is proved.
        gap: The most, in percent, by which `cost` can miss the optimum. None without a bound, or
            if the optimum may be 0.
        optimal: True only with a proof, of both the prize and the cost.
        exact: False if tours were compared with rounded costs. The cost and bound are still true.
        guarantee: The chance that the best sample is among the cheapest 1/n^r of all tours.
        runs: Tours sampled.
        generations: Search steps completed.
        method: "search", "sample" or "regions", as it was asked for.
        sampler: "class-sums" or "arc-first".
        r: The guarantee's exponent.
        eta: The sampler's margin: an arc weighs (1 + eta) times the largest cost, less its own.
        seed: The one that was given or drawn.
        device: Where most of the work was done: "cpu" or "cuda:N".
        threads: CPU threads.
        seconds: For the whole call.
        stopped_by: "converged", "bound", "runs", "generations", "target", "gap", "time_limit" or
            "interrupt".
        history: (seconds, cost) for each improvement.
        warnings: Messages for the user.
        settings: Keywords with which this release's `solve` returns the same tour, on any device.
        version: The release that made the result.
        skipped: The optional stops that were left out.
        skipped_names: Their labels, or None.
        walk: With `revisit`, every stop that is passed, up to the return.
        leg_costs: Under rules, the cost of each leg.
        directions: For strokes, "forward" or "reversed".
        schedule: With times or loads, a dict for each stop: `stop`, `arrival`, `wait`, `departure`,
            the `earliest` and `latest` of the window that it is served in, how `late` it is, and
            the `load` on leaving it, or None. The start's `late` is that of the return.
        finish: With times, when the route ends.
        prize: What the stops that are visited earn, or None without prizes.
        prize_bound: No tour earns more. None without prizes.
        unit: Of the cost and the bound, where the instance has one: "seconds", "metres" and so on.
        device_shares: Each device's share of the kernels' work, by its name, the largest first.
            Bounds and proofs, which always run on the cores, are mostly not kernels.
    """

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
    prize: int | float | None = None
    prize_bound: int | float | None = None
    unit: str | None = None
    device_shares: dict[str, float] | None = None

    def __str__(self) -> str:
        from ._output.brief import brief

        return brief(self)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"format_version": FORMAT_VERSION, **values}


@dataclass(frozen=True, eq=False)
class BatchResult:
    """What `solve_batch` returns. Its arrays have a row for each instance.

    Attributes:
        tours: Of shape (B, n), as indices from 0.
        costs: In the user's units; infinite where no tour was found.
        lower_bounds: No tour costs less.
        optimal: Whether that is proved, allowing for rounding of 1e-12 of the cost.
        found: False where forbidden arcs left no tour.
        searched: False where a time limit or Ctrl-C came first. The stops keep their given order.
        seed: The one that was given or drawn.
        device: Where most of the work was done: "cpu" or "cuda:N".
        seconds: For the whole call.
        stopped_by: "converged", "generations", "time_limit" or "interrupt".
        version: The release that made the result.
        device_shares: Each device's share of the kernels' work, by its name, the largest first.
    """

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
    device_shares: dict[str, float] | None = None
