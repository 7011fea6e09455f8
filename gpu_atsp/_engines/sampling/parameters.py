"""These are the parameters of the sampling engine."""

from dataclasses import dataclass

from ..._problem.settings import Settings
from . import guarantee


@dataclass(frozen=True)
class SamplingParameters:
    sampler: str
    runs: int

    @classmethod
    def for_size(cls, n: int, settings: Settings) -> "SamplingParameters":
        """Chooses the sampler and the runs.

        Past 200 stops, a search would spend longer on class-sums than on improving its tours.
        """
        only_samples = settings.method == "sample"
        runs = settings.runs
        if runs is None and settings.confidence is None and only_samples:
            runs = guarantee.paper_runs(n, settings.r)
        confidence = settings.confidence or guarantee.SEARCH_CONFIDENCE
        return cls(
            settings.sampler or ("class-sums" if only_samples or n <= 200 else "arc-first"),
            runs or guarantee.runs_for(n, settings.r, confidence),
        )
