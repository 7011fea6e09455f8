"""This module says what `solve_batch` returns."""

from dataclasses import dataclass

from ..._common.pickling import public
from ..._common.types import Array


@public
@dataclass(frozen=True, eq=False)
class BatchResult:
    """This is what `solve_batch` returns. Its arrays have a row for each instance.

    Attributes:
        tours: Of shape (B, n), as indices from 0.
        costs: In the user's units; infinite where no tour was found.
        lower_bounds: No tour costs less.
        optimal: Whether that is proved, allowing for rounding of 1e-12 of the cost.
        found: False where forbidden arcs left no tour.
        searched: False where a time limit or Ctrl-C came first. Those keep their initial tours,
            or else the order of their stops.
        seed: The one that was given or drawn.
        device: Where most of the work was done: "cpu" or "cuda:N".
        seconds: For the whole call.
        stopped_by: "converged", "generations", "time_limit" or "interrupt".
        version: The release that made the result.
        device_shares: Each device's share of the kernels' work, by its name, the largest first.
    """

    tours: Array
    costs: Array
    lower_bounds: Array
    optimal: Array
    found: Array
    searched: Array
    seed: int
    device: str
    seconds: float
    stopped_by: str
    version: str
    device_shares: dict[str, float] | None = None
