"""This module has `sample`, which returns every draw of the paper's sampler."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._common.exact import forbidden_among
from .._common.limits import machine_memory
from .._common.pickling import public
from .._common.types import Array, never_stop
from .._devices import open_device
from .._devices.base import busiest
from .._engines.sampling.sampler import ArcCosts, Sampler
from .._files.read.objects import as_instance
from .._model.building import make_model
from .._problem.instance import Instance
from .._problem.settings import DEFAULT_ETA, SamplerName, Settings
from .._problem.stating import make_problem


@public
@dataclass(frozen=True, eq=False)
class Samples:
    """This is what `sample` returns.

    Attributes:
        tours: One row a run, each starting at stop 0.
        costs: Each run's, in the user's units; infinite for a tour with a forbidden arc.
        seed: The one that was given or drawn.
        device: Where most runs were drawn: "cpu" or "cuda:N".
    """

    tours: Array
    costs: Array
    seed: int
    device: str


def sample(
    costs: Any,
    runs: int,
    *,
    sampler: SamplerName = "class-sums",
    eta: float = DEFAULT_ETA,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    missing: float | None = None,
) -> Samples:
    """Draws `runs` closed tours, each with probability proportional to its weight.

    These are the very runs that `solve(method="sample")` picks the best of, given the same seed.

    Args:
        costs: An Instance, or a square matrix whose rows are origins, as for `solve`.
        runs: How many tours to draw.
        sampler: "class-sums" or "arc-first", which draw from the same law.
        eta: An arc weighs (1 + eta) times the largest cost, less its own.
        seed: Drawn and reported if absent.
        device: "auto", "cpu", "cuda" or "cuda:N".
        threads: CPU threads; by default one for each core.
        missing: A cost that means "no arc".
    """
    settings = Settings(
        "sample",
        sampler,
        eta=eta,
        runs=runs,
        seed=seed,
        device=device,
        threads=threads,
        missing=missing,
    ).seeded()
    if settings.runs is None:
        raise InputError("runs must be a whole number of 1 or more")
    instance = as_instance(costs)
    if instance.rules or instance.jobs:
        raise InputError("sample draws tours of every stop, and cannot keep the file's rules")
    n = instance.n
    runs = settings.runs
    if (size := runs * (4 * n + 8)) > machine_memory():
        raise InputError(f"{runs:,} tours need {size:,} bytes; `solve` keeps only the best")

    assert settings.seed is not None
    matrix = instance.costs
    tours = np.zeros((runs, n), np.int32)
    with closing(open_device(settings.device, settings.threads)) as opened:
        if n > 1:
            model = make_model(make_problem(Instance(matrix), settings), opened.host)
            source = Sampler(opened, ArcCosts.of(model), settings.eta, settings.seed, never_stop)
            _draw(source, settings.sampler or "class-sums", tours)
    totals = _totals(matrix, tours, settings.missing) if n > 1 else np.zeros(runs, int)
    return Samples(tours, totals, settings.seed, busiest(opened.work))


def _draw(source: Sampler, name: str, tours: Array) -> None:
    device = source.device
    batch = device.batch(len(tours), source.n, np.uint16)
    batch_costs = device.zeros(len(batch), np.int64)
    for first in range(0, len(tours), len(batch)):
        runs = range(first, min(first + len(batch), len(tours)))
        source.fill(name, runs, batch, batch_costs)
        tours[runs.start : runs.stop] = device.download(batch)[: len(runs)]
        device.note_progress(runs.stop / len(tours))


def _totals(costs: Array, tours: Array, missing: float | None) -> Array:
    parts = []
    for part in np.array_split(tours, 1 + tours.size // (1 << 20)):
        legs = costs[part, np.roll(part, -1, axis=1)]
        totals = legs.sum(axis=1, dtype=np.float64)
        forbidden = forbidden_among(legs, missing)
        if forbidden is not None:
            totals[forbidden.any(axis=1)] = np.inf
        elif costs.dtype.kind != "f" and (abs(totals) < 2.0**62).all():
            totals = legs.sum(axis=1, dtype=np.int64)
        parts.append(totals)
    return np.concatenate(parts)
