"""This module holds what an engine takes beside its model and its parameters."""

from dataclasses import dataclass, field

from ..._devices.base import Device
from ..._problem.problem import Problem
from ..._problem.settings import Settings
from ..model import Model
from .best import Best
from .certificate import Certificate
from .clock import Clock, Halt


@dataclass
class Tally:
    """With the seed, the tally is all that it takes to repeat a solve."""

    runs: int = 0
    generations: int = 0
    populations: list[int] = field(default_factory=list)
    proof_gave_tour: bool = False
    by_regions: bool = False


class Context:
    def __init__(
        self,
        problem: Problem,
        model: Model,
        settings: Settings,
        device: Device,
        clock: Clock,
        scheduler: str | None = None,
    ) -> None:
        assert settings.seed is not None
        self.problem = problem
        self.settings = settings
        self.seed = settings.seed
        self.device = device
        self.scheduler = scheduler
        self.clock = clock
        self.tick = clock.tick
        self.best = Best(problem, model, clock)
        self.tally = Tally()
        self.certificate = Certificate(model, self.best, problem.objective.sign)
        self.target = settings.target
        self.gap = settings.gap

    @property
    def has_goal(self) -> bool:
        return self.target is not None or self.gap is not None

    def check_goals(self) -> None:
        """Halts once the tour is as good as was asked for, or as it can be."""
        score = self.best.score
        if score is not None and self.target is not None:
            if self.problem.objective.meets(score, self.best.shown(score[-1]), self.target):
                raise Halt("target")
        if self.gap is not None:
            gap = self.certificate.gap()
            if gap is None and self.gap:
                gap = self.certificate.leading_gap()
            if gap is not None and gap <= self.gap:
                raise Halt("bound" if self.certificate.optimal() else "gap")
        if self.certificate.settled():
            raise Halt("bound")
