"""What an engine takes beside its model and its parameters."""

from dataclasses import dataclass, field

from ..._common.exact import exactly
from ..._devices.base import Device
from ..._problem.problem import Problem
from ..._problem.settings import Settings
from ..model import Model
from .best import Best
from .certificate import Certificate
from .clock import Clock, Halt


@dataclass
class Tally:
    """With the seed, this is all that it takes to repeat a solve."""

    runs: int = 0
    generations: int = 0
    populations: list[int] = field(default_factory=list)
    proof_gave_tour: bool = False
    by_regions: bool = False


class Context:
    def __init__(
        self, problem: Problem, model: Model, settings: Settings, device: Device, clock: Clock
    ) -> None:
        assert settings.seed is not None
        self.problem, self.settings, self.seed = problem, settings, settings.seed
        self.device, self.clock, self.tick = device, clock, clock.tick
        self.best, self.tally = Best(problem, model, clock), Tally()
        self.certificate = Certificate(model, self.best, problem.sign)
        self.target, self.gap = settings.target, settings.gap

    @property
    def has_goal(self) -> bool:
        return self.target is not None or self.gap is not None

    def check_goals(self) -> None:
        """Halts once the tour is as good as was asked for, or as it can be."""
        if (cost := self.best.cost) is not None:
            sign = self.problem.sign
            has_prizes = bool(self.problem.day.prizes)
            if self.target is not None and (
                self.best.prize >= exactly(self.target)
                if has_prizes
                else sign * self.best.shown(cost) <= sign * self.target
            ):
                raise Halt("target")
            gap = None if self.gap is None else self.certificate.gap()
            if gap is None and has_prizes and self.gap:
                gap = self.certificate.prize_gap()
            if self.gap is not None and gap is not None and gap <= self.gap:
                raise Halt("bound" if self.certificate.optimal() else "gap")
        if self.certificate.settled():
            raise Halt("bound")
