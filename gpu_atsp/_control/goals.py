"""The stop rules that look at the tour and its bound."""

from dataclasses import dataclass

from .best import Best
from .certificate import Certificate
from .clock import Stop


@dataclass(frozen=True)
class Goals:
    best: Best
    certificate: Certificate
    target: float | None
    gap: float | None

    @property
    def asked(self) -> bool:
        return self.target is not None or self.gap is not None

    def check(self) -> None:
        """Stops once the tour is as good as was asked for, or as it can be."""
        if (cost := self.best.cost) is not None:
            sign = self.best.problem.sign
            if self.target is not None and sign * self.best.shown(cost) <= sign * self.target:
                raise Stop("target")
            gap = None if self.gap is None else self.certificate.gap()
            if self.gap is not None and gap is not None and gap <= self.gap:
                raise Stop("bound" if gap == 0 else "gap")
        if self.certificate.settled():
            raise Stop("bound")
