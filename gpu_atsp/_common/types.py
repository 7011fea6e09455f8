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


def never_stop() -> None:
    """The tick of work that has no deadline."""
