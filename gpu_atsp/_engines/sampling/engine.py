"""The sampling engine counts runs towards the guarantee, and keeps the best of them."""

from collections.abc import Generator, Iterator
from contextlib import closing

from ..._model.control.context import Context
from ..._model.model import Model
from .parameters import SamplingParameters
from .sampler import ArcCosts, Sampler, Winner


class Sampling:
    def __init__(self, model: Model, parameters: SamplingParameters, context: Context) -> None:
        self.parameters = parameters
        self._context = context
        self.sampler = Sampler(
            context.device, ArcCosts.of(model), context.settings.eta, context.seed, context.tick
        )

    def run(self, winners: Iterator[Winner] | None = None) -> str:
        context = self._context
        runs = self.parameters.runs
        with closing(self.batches(winners)) as batches:
            for _ in batches:
                context.device.note_progress(context.tally.runs / runs)
                if context.tally.runs < runs:
                    context.check_goals()
                    context.tick()
        return "runs"

    def batches(self, winners: Iterator[Winner] | None = None) -> Generator[None, None, None]:
        """Takes one a step, of the runs that are left. A cluster's must come in their order."""
        best = self._context.best
        tally = self._context.tally
        name = self.parameters.sampler
        for winner in winners or self.sampler.winners(
            name, range(tally.runs, self.parameters.runs)
        ):
            if winner.units < best.units:
                best.offer(self.sampler.tour(name, winner.run), winner.units)
            tally.runs += winner.out_of
            yield
