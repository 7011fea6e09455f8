"""This module holds names for the types that many modules share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Units: TypeAlias = NDArray[np.int64]
"""These are costs in the solver's integer units."""
Tick: TypeAlias = Callable[[], None]
"""A tick is called between short pieces of work. It raises when the work must stop."""
Report: TypeAlias = Callable[[float | None, str], None]
"""A report is told the share of some work that is done, or None if that is unknown, and what the
work is.
"""


def never_stop() -> None:
    """Does nothing, as the tick of work that has no deadline."""


def tell_nobody(fraction: float | None, work: str) -> None:
    """Does nothing, as the report of work that nobody watches."""
