"""This module checks the tours that a stack is to start from."""

from typing import Any

import numpy as np

from ..._common.arrays import is_foreign, to_host
from ..._common.errors import InputError
from ..._common.types import Array
from ..._model.ends import Ends


def checked_tours(given: Any, count: int, ends: Ends) -> Array:
    """Returns the tours as `solve_batch` would: a closed one from its start, with no return."""
    n = ends.n
    wanted = f"initial_tours must be whole numbers of shape ({count}, {n})"
    try:
        tours = np.asarray(to_host(given) if is_foreign(given) else given)
    except ValueError:
        raise InputError(f"{wanted}, but its rows differ in length") from None
    if ends.closed and tours.shape == (count, n + 1) and (tours[:, 0] == tours[:, -1]).all():
        tours = tours[:, :-1]
    if tours.shape != (count, n) or tours.dtype.kind not in "iuf":
        raise InputError(f"{wanted}, not {tours.dtype} of shape {tours.shape}")
    _refuse((np.sort(tours) != np.arange(n)).any(axis=1), f"have each of 0 to {n - 1} once")
    tours = tours.astype(np.int32)
    if ends.closed:
        return ends.order_of(tours)
    first, last = ends.tails[0], ends.heads[0]
    if not ends.free[0]:
        _refuse(tours[:, 0] != first, f"start at stop {first}")
    if not ends.free[1]:
        _refuse(tours[:, -1] != last, f"end at stop {last}")
    return tours


def _refuse(is_wrong: Array, duty: str) -> None:
    if is_wrong.any():
        raise InputError(f"instance {is_wrong.argmax()}: its initial tour must {duty}")
