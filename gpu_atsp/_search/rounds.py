"""One round of the search: a population from its descent until it stops improving."""

from collections.abc import Iterator

from .._common.types import Array
from .._control.progress import Tally
from .._problem.costs import IntegerCosts
from .guides import Guide
from .population import Population

# Each stage ends when a smaller share of the tours than this improves in a generation.
_EARLY_STAGE_ENDS = 0.4
_LATE_STAGE_ENDS = 0.02
_SMOOTHING = 0.3


def evolve(
    population: Population,
    guide: Guide,
    elite: list[Array],
    costs: IntegerCosts,
    seed: int,
    tally: Tally,
) -> Iterator[None]:
    """Earlier rounds' tours join late, when they can no longer crowd out new ideas."""
    population.descend(guide.for_descent)
    yield
    yield from _stage(population, guide, seed, tally, late=False)
    worst_first = population.costs.argsort(kind="stable")[::-1].tolist()
    for member, tour in zip(worst_first, elite, strict=False):
        population.replace(member, tour, costs.of(tour))
    yield from _stage(population, guide, seed, tally, late=True)


def _stage(
    population: Population, guide: Guide, seed: int, tally: Tally, late: bool
) -> Iterator[None]:
    population.prepare(guide, seed)
    improving = _EARLY_STAGE_ENDS if late else 1.0
    while improving >= (_LATE_STAGE_ENDS if late else _EARLY_STAGE_ENDS):
        before = population.costs
        population.breed(tally.generations, grow=late)
        yield
        improved = int((population.costs < before).sum())
        if not improved and before.min() == before.max():
            return
        improving += _SMOOTHING * (improved / population.size - improving)
