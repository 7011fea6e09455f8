"""This module chooses which jobs of a resumable kernel go into each launch, until all
have ended.
"""

import numpy as np

from ..._common.types import Array
from ..native import struct

CYCLES = 4_000_000
"""A job pauses after so many cycles, which take a few milliseconds.

Its last step may take about as many again.
"""


class Turns:
    """A job that ends gives its place in the workspace to the next, so the launches stay full."""

    def __init__(self, jobs: range, places: int) -> None:
        self.jobs = jobs
        self._waiting = jobs
        self.paused = np.zeros(0, struct("Turn"))
        self._free = np.arange(places)

    @property
    def are_over(self) -> bool:
        return not (len(self.paused) or self._waiting)

    @property
    def all_have_begun(self) -> bool:
        return not self._waiting

    def next(self) -> Array:
        fresh: Array = np.zeros(min(len(self._free), len(self._waiting)), self.paused.dtype)
        fresh["job"] = np.array(self._waiting[: len(fresh)])
        fresh["place"] = self._free[: len(fresh)]
        self._waiting = self._waiting[len(fresh) :]
        return np.concatenate((self.paused, fresh))

    def take_back(self, turns: Array) -> None:
        """Takes back the turns as a launch has left them."""
        has_ended = turns["paused"] == 0
        self.paused = turns[~has_ended]
        self._free = turns["place"][has_ended]
