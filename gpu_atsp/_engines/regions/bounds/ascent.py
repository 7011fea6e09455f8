"""This module paces a subgradient ascent on near arcs, and certifies it over all pairs of stops."""

from abc import ABC, abstractmethod
from time import perf_counter

from ...._common.types import Tick, Units
from ...._model.control.certificate import Certificate
from ..parameters import AscentStage

# The near arcs may promise this share more than all pairs confirm, and not count as drifting.
_HARMLESS_DRIFT = 0.002
# Without drift, certifying waits until the stage is so many times as far along.
_CALM_GROWTH = 8
# It also waits while it has had more than this share of the stage's time.
_CERTIFYING_SHARE = 0.4


class Ascent(ABC):
    """Only what is certified counts as a bound, so that is true at every stop of the clock."""

    def __init__(self, certificate: Certificate | None) -> None:
        self._certificate = certificate
        self._certifying_seconds = 0.0

    @abstractmethod
    def _step(self, step: float, cluster_share: float) -> int:
        """Moves the prices once, and returns the best value so far on the near arcs."""

    @abstractmethod
    def _bound_over_all_pairs(self, tick: Tick) -> int:
        """Returns the bound at the best prices. The arcs that it needed join the near ones."""

    @abstractmethod
    def prices(self) -> Units:
        """Returns each vertex's best price, in fine units."""

    def climb(self, stage: AscentStage, seconds: float, tick: Tick) -> None:
        """Takes the stage's iterations, or as many as fit in so many seconds."""
        began = perf_counter()
        waiting = list(stage.certify_at) if self._certificate is not None else []
        iterations = 0
        progress = calm_until = spent = 0.0
        while progress < 1:
            tick()
            promised = self._step(stage.step_at(progress), stage.cluster_share)
            iterations += 1
            elapsed = perf_counter() - began + self._certifying_seconds
            progress = max(iterations / stage.iterations, elapsed / seconds)
            if not waiting or progress < waiting[0]:
                continue
            waiting = [due for due in waiting if due > progress]
            can_wait = progress < calm_until or spent > _CERTIFYING_SHARE * seconds * progress
            if progress >= 1 or not can_wait:
                has_drifted = promised - self._certify(tick) > _HARMLESS_DRIFT * promised
                calm_until = 0 if has_drifted else _CALM_GROWTH * progress
                spent += self._certifying_seconds

    def _certify(self, tick: Tick) -> int:
        assert self._certificate is not None
        began = perf_counter()
        bound = self._bound_over_all_pairs(tick)
        tick()
        self._certificate.raise_bound(bound)
        self._certifying_seconds = perf_counter() - began
        return bound
