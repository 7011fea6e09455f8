"""Branch and bound on the assignment relaxation (kernels/bounds/branching.cuh), in slices."""

import weakref

import numpy as np

from .._common.types import Array
from .._devices.native import address, library
from .._problem.candidates import Candidates
from .._problem.costs import as_native
from .assignment import Assignment, subtours

# Nodes take 40 bytes a vertex each, and a tree that is any deeper will not be finished.
_DEEPEST = 64


class Branching:
    def __init__(self, costs: Array, assignment: Assignment, near: Candidates) -> None:
        self._root = self.bound = assignment.cost
        self.exhausted = False
        self._successors = np.zeros(len(costs), np.uint16)
        self._outcome = np.zeros(2, np.int64)
        arrays = near.heads(), near.lengths(), assignment.head_prices, assignment.successors
        native = library()
        self._handle = native.new_branching(*as_native(costs), *map(address, arrays), _DEEPEST)
        weakref.finalize(self, native.delete_branching, self._handle)

    def advance(self, to_beat: int, work: int) -> Array | None:
        """Searches on for about `work` steps. Returns a tour below `to_beat` if it finds one."""
        self._successors[0] = 0
        outputs = address(self._successors), address(self._outcome)
        library().branch(self._handle, to_beat - self._root, work, *outputs)
        proved, exhausted = self._outcome.tolist()
        self.bound, self.exhausted = self._root + proved, bool(exhausted)
        return subtours(self._successors)[0].astype(np.uint16) if self._successors[0] else None
