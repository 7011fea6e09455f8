"""Chooses what a node branches on, by reliability branching, and imposes the choices on the LP."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..lp import SubtourLp
from ..parameters import BoundParameters

_TOLERANCE = 1e-4


class Choice(NamedTuple):
    arcs: Array
    used: bool
    """This says whether one of the arcs is used, or none."""


class Splits:
    def __init__(self, lp: SubtourLp, families: Array, parameters: BoundParameters) -> None:
        self._lp = lp
        self._families = families
        self._parameters = parameters
        tails = lp.tails.astype(np.int64)
        heads = lp.heads.astype(np.int64)
        pairs = np.minimum(tails, heads) * lp.n + np.maximum(tails, heads)
        self._pair_of = np.searchsorted(np.sort(pairs), pairs)
        self._gains = np.zeros((2, 2 * len(pairs)))
        """This has, by way and split, the bound that a unit of flow gained, summed over trials.

        Splits are the pairs, then the single arcs.
        """
        self._tried = np.zeros(2 * len(pairs), np.int64)
        self._open = np.ones(len(pairs), bool)
        self._choices: tuple[Choice, ...] = ()

    def impose(self, choices: tuple[Choice, ...]) -> None:
        self._choices = choices
        allowed = np.ones(len(self._open), bool)
        for arcs, used in choices:
            if not used:
                allowed[arcs] = False
        self._lp.require([arcs for arcs, used in choices if used])
        self._allow(allowed)

    def fixings(self, flows: Array, reduced_costs: Array, room: float) -> Choice:
        """Bars the arcs that would cost this node more than its room."""
        dear = np.flatnonzero(self._open & (reduced_costs > room) & (flows < _TOLERANCE))
        return Choice(dear, False)

    def best(
        self, flows: Array, value: float, cutoff: float, solve: Callable[[int], float]
    ) -> list[Choice]:
        """Returns the children of the best split that may hold a cheaper tour."""
        arcs = len(flows)
        totals = np.append(np.bincount(self._pair_of, flows, arcs), flows)
        fractional = np.flatnonzero((totals > _TOLERANCE) & (totals < 1 - _TOLERANCE))
        if not len(fractional):
            fractional = arcs + np.array([np.minimum(flows, 1 - flows).argmax()])
        elif fractional[0] < arcs:
            fractional = fractional[fractional < arcs]
        moved = np.array([totals[fractional], 1 - totals[fractional]])
        tried = self._tried[fractional]
        typical = self._gains.sum(axis=1, keepdims=True) / max(1, self._tried.sum()) + _TOLERANCE
        gains = moved * np.where(tried, self._gains[:, fractional] / tried.clip(1), typical)
        trials = self._parameters.strong_branching_trials
        doubtful = np.flatnonzero(tried < trials)
        bounds = np.full(moved.shape, value)
        for i in doubtful[np.argsort(-gains[:, doubtful].prod(axis=0), kind="stable")[:trials]]:
            bounds[:, i] = [self._try(self._choice(fractional[i], way), solve) for way in (0, 1)]
            gains[:, i] = bounds[:, i].clip(value, cutoff) - value
            self._gains[:, fractional[i]] += gains[:, i] / moved[:, i]
            self._tried[fractional[i]] += 1
            if bounds[:, i].max() == math.inf:
                break
        else:
            i = (gains + _TOLERANCE * moved).prod(axis=0).argmax()
        return [self._choice(fractional[i], way) for way in (0, 1) if bounds[way, i] < math.inf]

    def _choice(self, split: int, way: int) -> Choice:
        arcs = len(self._open)
        chosen = (
            np.flatnonzero(self._pair_of == split) if split < arcs else np.array([split - arcs])
        )
        return Choice(chosen if way else self._with_twins(chosen), bool(way))

    def _with_twins(self, arcs: Array) -> Array:
        """Adds the arcs' twins.

        A tour with a twin of these arcs mirrors one that the other child holds.
        """
        tails = self._lp.tails
        heads = self._lp.heads
        families = self._families.copy()
        for pinned in (tails, heads):
            for choice in self._choices:
                if choice.used:
                    families[pinned[choice.arcs]] = -1 - pinned[choice.arcs]
        kinds = families[tails] * 2 * len(families) + families[heads]
        return np.flatnonzero((kinds[:, None] == kinds[arcs]).any(axis=1))

    def _try(self, choice: Choice, solve: Callable[[int], float]) -> float:
        before = self._choices
        self.impose((*before, choice))
        bound = solve(self._parameters.trial_pivots)
        self.impose(before)
        return bound

    def _allow(self, allowed: Array) -> None:
        changed = np.flatnonzero(allowed != self._open).astype(np.int32)
        self._lp.set_open(changed, allowed[changed])
        self._open = allowed
