"""Names for the types that many modules share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Units: TypeAlias = NDArray[np.int64]
"""Costs in the solver's integer units."""
Tick: TypeAlias = Callable[[], None]
"""Called between short pieces of work. It raises when the work must stop."""
Report: TypeAlias = Callable[[float | None, str], None]
"""Is told the share of some work that is done, or None if that is unknown, and what the work is."""


def never_stop() -> None:
    """The tick of work that has no deadline."""


def tell_nobody(fraction: float | None, work: str) -> None:
    """The report of work that nobody watches."""
