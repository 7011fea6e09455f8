"""Chooses what a node of the proof branches on, and imposes the choices on the LP."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .model import SubtourModel

_TOLERANCE = 1e-4
# A node tries this many splits whose effect is not yet known, with so many pivots each way.
_TRIALS, _TRIAL_PIVOTS = 4, 100
# After so many trials, a split's mean effect is trusted.
_RELIABLE = 4
# On a small matrix a trial costs as much as a node, so there are fewer.
_SMALL_N, _SMALL_TRIALS, _SMALL_RELIABLE = 40, 2, 1


class Choice(NamedTuple):
    arcs: Array
    used: bool
    """One of the arcs is, or else none."""


class Splits:
    def __init__(self, model: SubtourModel, families: Array) -> None:
        self._model, self._families = model, families
        tails, heads = model.tails.astype(np.int64), model.heads.astype(np.int64)
        pairs = np.minimum(tails, heads) * model.n + np.maximum(tails, heads)
        self._pair_of = np.searchsorted(np.sort(pairs), pairs)
        self._gains = np.zeros((2, 2 * len(pairs)))
        """By way and split: the bound that a unit of flow gained, summed over trials.
        Splits are the pairs, then the single arcs."""
        self._tried = np.zeros(2 * len(pairs), np.int64)
        self._open = np.ones(len(pairs), bool)
        self._choices: tuple[Choice, ...] = ()

    def impose(self, choices: tuple[Choice, ...]) -> None:
        self._choices = choices
        allowed = np.ones(len(self._open), bool)
        for arcs, used in choices:
            if not used:
                allowed[arcs] = False
        self._model.require([arcs for arcs, used in choices if used])
        self._allow(allowed)

    def fixings(self, flows: Array, reduced_costs: Array, room: float) -> Choice:
        """Bars the arcs that would cost this node more than its room."""
        dear = np.flatnonzero(self._open & (reduced_costs > room) & (flows < _TOLERANCE))
        return Choice(dear, False)

    def best(
        self, flows: Array, value: float, cutoff: float, solve: Callable[[int], float]
    ) -> list[Choice]:
        """The children of the best split that may hold a cheaper tour."""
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
        small = self._model.n <= _SMALL_N
        trials, reliable = (_SMALL_TRIALS, _SMALL_RELIABLE) if small else (_TRIALS, _RELIABLE)
        doubtful = np.flatnonzero(tried < reliable)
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
        """A tour with a twin of these arcs mirrors one that the other child holds."""
        tails, heads, families = self._model.tails, self._model.heads, self._families.copy()
        for pinned in (tails, heads):
            for choice in self._choices:
                if choice.used:
                    families[pinned[choice.arcs]] = -1 - pinned[choice.arcs]
        kinds = families[tails] * 2 * len(families) + families[heads]
        return np.flatnonzero((kinds[:, None] == kinds[arcs]).any(axis=1))

    def _try(self, choice: Choice, solve: Callable[[int], float]) -> float:
        before = self._choices
        self.impose((*before, choice))
        bound = solve(_TRIAL_PIVOTS)
        self.impose(before)
        return bound

    def _allow(self, allowed: Array) -> None:
        changed = np.flatnonzero(allowed != self._open).astype(np.int32)
        self._model.set_open(changed, allowed[changed])
        self._open = allowed
