"""Branch and bound on the assignment relaxation (kernels/cpu/branching.cpp), in slices."""

import weakref

import numpy as np

from .._common.types import Array
from .._devices.native import address, library
from .._problem.candidates import Candidates
from .._problem.costs import DIAGONAL
from .assignment import Assignment, subtours


class Branching:
    def __init__(self, assignment: Assignment, near: Candidates) -> None:
        n, width = near.heads.shape
        self._root = assignment.cost
        heads = np.empty((n, width + 1), np.uint16)
        reduced = np.zeros((n, width + 1), np.int64)
        heads[:, 0], heads[:, 1:] = assignment.successors, near.heads
        reduced[:, 1:] = near.priced - assignment.tail_prices[:, None]
        # A tour with an arc that is not listed costs at least this much above the root.
        self._beyond = int(reduced[:, -1].min()) if width < n - 1 else DIAGONAL
        self._successors = np.full(n, -1, np.int32)
        native = library()
        self._handle = native.new_branching(n, width + 1, address(heads), address(reduced))
        weakref.finalize(self, native.delete_branching, self._handle)
        self.bound = assignment.cost
        self.exhausted = False

    def advance(self, to_beat: int, work: int) -> Array | None:
        """Searches on for about `work` steps. Returns a tour below `to_beat` if it finds one."""
        self._successors[0] = -1
        gap = to_beat - self._root
        proved = library().branch(self._handle, gap, work, address(self._successors))
        self.bound = self._root + min(proved, self._beyond)
        self.exhausted = proved >= gap
        return subtours(self._successors)[0] if self._successors[0] >= 0 else None
