"""Tells the caller how a solve goes."""

from collections.abc import Callable

from ..._problem.result import Progress
from .context import Context

_REPORT_SECONDS = 0.1


class Reporter:
    def __init__(self, listener: Callable[[Progress], object], context: Context, runs: int) -> None:
        """`runs` is how many tours are to be sampled."""
        self._listener = listener
        self._context = context
        self._runs = runs
        self._due = 0.0
        self._improvements = 0

    def report_if_due(self) -> None:
        improvements = len(self._context.best.history)
        seconds = self._context.clock.seconds
        if seconds >= self._due or improvements > self._improvements:
            self._due = seconds + _REPORT_SECONDS
            self._improvements = improvements
            self.report()

    def report(self) -> None:
        context = self._context
        settings = context.settings
        tally = context.tally
        seconds = context.clock.seconds
        history = context.best.history
        bounded = settings.bound != "none"
        shares = []
        if settings.time_limit:
            shares.append(seconds / settings.time_limit)
        if settings.generations:
            shares.append(tally.generations / settings.generations)
        if settings.method == "sample":
            shares.append(tally.runs / self._runs)
        self._listener(
            Progress(
                seconds=seconds,
                fraction=min(1.0, max(shares)) if shares else None,
                cost=history[-1][1] if history else None,
                lower_bound=context.certificate.lower_bound() if bounded else None,
                runs=tally.runs,
                generations=tally.generations,
            )
        )
