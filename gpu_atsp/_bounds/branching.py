"""This module runs branch and bound on the assignment relaxation (kernels/bounds/branching.cuh), in
slices.
"""

import numpy as np

from .._common.types import Array
from .._devices.native import host, struct
from .._model.candidates import Candidates
from .._model.model import as_arguments
from .assignment import Assignment, subtours

# Nodes take 40 bytes a vertex each, and a tree that is any deeper will not be finished.
_DEEPEST = 64


class Branching:
    def __init__(self, costs: Array, assignment: Assignment, near: Candidates) -> None:
        self._root = self.bound = assignment.cost
        self.exhausted = False
        self._successors = np.zeros(len(costs), np.uint16)
        self._outcome = np.zeros(1, struct("BranchingOutcome"))
        self._handle = host.new_branching(
            **as_arguments(costs),
            heads=near.heads(),
            lengths=near.lengths(),
            prices=assignment.head_prices,
            assigned=assignment.successors,
            deepest=_DEEPEST,
        )

    def advance(self, to_beat: int, work: int) -> Array | None:
        """Searches on for about `work` steps. Returns a tour below `to_beat` if it finds one."""
        self._successors[0] = 0
        host.branch(
            search=self._handle,
            to_beat=to_beat - self._root,
            work=work,
            successors=self._successors,
            outcome=self._outcome,
        )
        proved, exhausted = self._outcome.item()
        self.bound = self._root + proved
        self.exhausted = bool(exhausted)
        return subtours(self._successors)[0].astype(np.uint16) if self._successors[0] else None
