"""Counts the work of a solve, and tells the caller how it goes."""

from collections.abc import Callable
from dataclasses import dataclass, field

from .._result import Progress
from .clock import Clock
from .goals import Goals
from .settings import Plan

_REPORT_SECONDS = 0.1


@dataclass
class Tally:
    """With the seed, this is all that it takes to repeat a solve."""

    runs: int = 0
    generations: int = 0
    populations: list[int] = field(default_factory=list)
    proof_gave_tour: bool = False


class Reporter:
    def __init__(
        self,
        listener: Callable[[Progress], object],
        plan: Plan,
        clock: Clock,
        goals: Goals,
        tally: Tally,
    ) -> None:
        self._listener, self._plan, self._clock = listener, plan, clock
        self._goals, self._tally = goals, tally
        self._due = 0.0
        self._improvements = 0

    def report_if_due(self) -> None:
        improvements = len(self._goals.best.history)
        if self._clock.seconds >= self._due or improvements > self._improvements:
            self._due, self._improvements = self._clock.seconds + _REPORT_SECONDS, improvements
            self.report()

    def report(self) -> None:
        settings, tally, seconds = self._plan.settings, self._tally, self._clock.seconds
        history, bounded = self._goals.best.history, settings.bound != "none"
        shares = []
        if settings.time_limit:
            shares.append(seconds / settings.time_limit)
        if settings.generations:
            shares.append(tally.generations / settings.generations)
        if settings.method == "sample":
            shares.append(tally.runs / self._plan.runs)
        self._listener(
            Progress(
                seconds=seconds,
                fraction=min(1.0, max(shares)) if shares else None,
                cost=history[-1][1] if history else None,
                lower_bound=self._goals.certificate.lower_bound() if bounded else None,
                runs=tally.runs,
                generations=tally.generations,
            )
        )
