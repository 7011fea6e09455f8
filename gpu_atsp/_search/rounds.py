"""Rounds of the population search, each from new samples until it stops improving."""

from collections.abc import Generator, Iterator

from .._bounds.assignment import triangle_skew
from .._bounds.schedule import QUICK_LP_UP_TO, BoundSchedule
from .._common.types import Tick
from .._control.best import Best
from .._control.progress import Tally
from .._control.settings import Plan
from .._devices.source import constant
from .._problem.candidates import Candidates
from .._problem.costs import IntegerCosts
from .._sampling.sampler import Sampler
from .effort import Effort
from .opening import Opening
from .population import Fittest, Population
from .stage import Stage
from .walks import Walks

# Later populations take their runs from far beyond those that the guarantee counts.
_LATER_RUNS = 1 << 62
# Generations queued for each look at the device, unless a population has more vertices than that.
_QUEUED, _QUEUED_VERTICES = 3, 1 << 20
# Earlier rounds' tours take at most this share of a population.
_ELITE_SHARE = 0.25
# On a small matrix few cycles differ between two tours, and kicks make up for that.
_SMALL_N, _KICKS_PER_VERTEX = 300, 0.2
# So few tours get twice as many.
_FEW_TOURS = 32
_GAP_OVER_TWO_WAY_SKEW = constant("search/crossover.cuh", "GAP_OVER_TWO_WAY_SKEW")
# On a large matrix, one-way rounds overtake two-way ones at less skew.
_LARGE_GAP_OVER_TWO_WAY_SKEW = 4
# From this skew on, the direction of each loop of a two-way tour makes a basin of its own.
_GAP_OVER_RUGGED_SKEW = 16
# Two-way starts all lean to the best symmetric tour. A one-way start takes longer, and pays once a
# population's size times the skew is so many gaps.
_ONE_WAY_START_FROM = 5
# Where a typical step is only so many units, the matrix is a plateau.
_PLATEAU_STEP = 6
_WALKERS, _KICKS_PER_STEP = 2, 10_000
_MOST_FIRST_KICKS = 500_000
# By round, on a small matrix. Samples alone often suffice, and find what the LP does not suggest.
_SHARES_FROM_LP = (0, 0, 1, 0.5)
# The more subtours, the less the LP knows, and the further its tours should stray.
_LEAST_NOISE, _NOISE_PER_SUBTOUR = 0.25, 5


class Rounds:
    def __init__(
        self,
        plan: Plan,
        costs: IntegerCosts,
        sampler: Sampler,
        best: Best,
        tally: Tally,
        effort: Effort,
        bounds: BoundSchedule,
        tick: Tick,
    ) -> None:
        self._plan, self._costs, self._sampler, self._tick = plan, costs, sampler, tick
        self._best, self._tally, self._effort, self._bounds = best, tally, effort, bounds

    def steps(self, population: Population, opening: Opening) -> Iterator[int]:
        """Yields the number of generations in each."""
        effort, sampler = self._effort, self._sampler
        assignment, near = opening.assignment, opening.near
        skew = triangle_skew(self._costs.matrix, opening.patched)
        gap = self._costs.of(opening.patched) - assignment.cost
        small = population.n <= _SMALL_N
        gap_over_skew = _GAP_OVER_TWO_WAY_SKEW if small else _LARGE_GAP_OVER_TWO_WAY_SKEW
        symmetric = skew < gap // gap_over_skew
        effort.rugged = symmetric and not small and skew > gap // _GAP_OVER_RUGGED_SKEW
        elite = [Fittest.of(self._best)]
        next_run = _LATER_RUNS
        on_plateau = opening.near.typical_step() <= _PLATEAU_STEP
        if on_plateau and not small:
            yield from self._wander(opening.walks, min(population.n**2 // 2, _MOST_FIRST_KICKS))
            elite.append(Fittest.of(self._best))
        while True:
            effort.begin_round()
            number = effort.rounds_done
            # What is nearly symmetric may still hinge on its few one-way arcs.
            two_way = symmetric and not (small and number == 1)
            if number or two_way:
                near = Candidates(
                    sampler.matrix, assignment.head_prices, self._tick, two_way, number
                )
            leans = symmetric and not small and population.size * skew > _ONE_WAY_START_FROM * gap
            near_at_start = opening.near if leans else near
            population.rebuild(near_at_start)
            self._seed_from_lp(population, opening.subtours)
            if small:
                kicks = int(_KICKS_PER_VERTEX * population.n) << (population.size <= _FEW_TOURS)
                population.descend(
                    opening.near if two_way else near, kicks, self._plan.seed + number
                )
            else:
                population.descend(near_at_start)
            population.hand_in(self._best)
            yield 1
            yield from self._stage(population, near, late=False)
            if number == 1 and not small:  # a second opinion, which shows how hard the matrix is
                opinion = yield from self._stage(population, near, late=True)
                effort.compare(elite[-1].units, opinion.units)
            # Earlier rounds' tours join late, when they can no longer crowd out new ideas.
            worst_first = population.costs().argsort(kind="stable")[::-1]
            population.replace(worst_first[: int(_ELITE_SHARE * population.size)], elite[::-1])
            elite.append((yield from self._stage(population, near, late=True)))

            yield from opening.branch(early=False)
            if on_plateau:
                yield from self._wander(opening.walks, population.size * population.n)
                elite.append(Fittest.of(self._best))
            size = effort.next_size(self._bounds.seconds_planned / sampler.device.threads)
            if size is None:
                return
            population = Population(sampler.matrix, size, self._tick)
            population.draw(sampler, "arc-first", next_run)
            next_run += size

    def _stage(
        self, population: Population, near: Candidates, late: bool
    ) -> Generator[int, None, Fittest]:
        stage = Stage(population, near, late, self._plan.seed, self._tally.generations)
        queued = _QUEUED if population.size * population.n <= _QUEUED_VERTICES else 1
        budget = self._plan.settings.generations
        while not stage.over:
            before = stage.generations
            count = queued if budget is None else min(queued, budget - self._tally.generations)
            fittest = stage.breed(count)
            if fittest.units < self._best.units:
                self._best.offer(*fittest)
            yield stage.generations - before
        return fittest

    def _wander(self, walks: Walks, kicks: int) -> Iterator[int]:
        """Where nearly all moves tie, long walks from the best tour find what no crossover does."""
        per_step = max(2 * self._sampler.n, min(kicks // _WALKERS, _KICKS_PER_STEP))
        return walks.take([per_step] * -(-kicks // (_WALKERS * per_step)), _WALKERS)

    def _seed_from_lp(self, population: Population, subtours: int) -> None:
        """Swaps the samples for tours near the LP's solution, in the rounds where that pays."""
        n, turn = population.n, self._effort.rounds_done % len(_SHARES_FROM_LP)
        share = _SHARES_FROM_LP[turn] if n <= QUICK_LP_UP_TO else 1
        if self._bounds.lp_is_quick and (count := int(share * population.size)):
            noise = min(1.0, max(_LEAST_NOISE, _NOISE_PER_SUBTOUR * subtours / n))
            tours = self._bounds.rounded_tours(
                count, noise, self._tally.generations << 64 | self._plan.seed
            )
            population.replace(range(count), (Fittest(tour, 0) for tour in tours))
