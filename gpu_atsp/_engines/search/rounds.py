"""Rounds of the genetic algorithm, each from new samples until EAX stops improving them."""

from collections.abc import Callable, Generator, Iterator

from ..._bounds.assignment import triangle_skew
from ..._bounds.schedule import BoundSchedule
from ..._devices.declarations import constant
from ..._model.candidates import Candidates
from ..._model.control.context import Context
from ..._model.model import Model
from ..sampling.sampler import Sampler
from .eax import Stage
from .effort import Effort
from .opening import Opening
from .parameters import SearchParameters
from .population import Fittest, Population

# Later populations take their runs from far beyond those that the guarantee counts.
_LATER_RUNS = 1 << 62
# Generations queued for each look at the device, unless a population has more vertices than that.
_QUEUED = 3
_QUEUED_VERTICES = 1 << 20


class Rounds:
    def __init__(
        self,
        model: Model,
        parameters: SearchParameters,
        context: Context,
        effort: Effort,
        bounds: BoundSchedule,
    ) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._best = context.best
        self._effort = effort
        self._bounds = bounds

    def steps(
        self,
        sampler: Sampler,
        population: Population,
        opening: Opening,
        after_round: Callable[[], None],
    ) -> Iterator[int]:
        """Yields the number of generations in each."""
        effort = self._effort
        parameters = self._parameters
        tick = self._context.tick
        n = population.n
        assignment = opening.assignment
        near = opening.near
        skew = triangle_skew(self._model.matrix, opening.patched)
        gap = self._model.units_of(opening.patched) - assignment.cost
        small = n <= parameters.kicks_up_to
        symmetric = skew < gap // (
            constant("GAP_OVER_TWO_WAY_SKEW") if small else parameters.gap_over_skew
        )
        elite = [Fittest.of(self._best)]
        next_run = _LATER_RUNS
        kicks_pay = effort.moves_tie = near.typical_step() <= parameters.tying_step
        while True:
            effort.begin_round()
            number = effort.rounds_done
            # What is nearly symmetric may still hinge on its few one-way arcs.
            two_way = symmetric and not (small and number == 1)
            if number or two_way:
                near = Candidates(sampler.matrix, assignment.head_prices, tick, two_way, number)
            one_way_start = two_way and population.size * skew > parameters.one_way_start_from * gap
            near_at_start = opening.near if one_way_start and not small else near
            population.make_greedy(near_at_start)
            self._seed_from_lp(population, opening.subtours)
            if small:
                kicks = int(parameters.member_kicks * n)
                salt = self._context.seed + number
                population.improve(opening.near if two_way else near, kicks, salt)
            else:
                population.improve(near_at_start)
            population.hand_in(self._best)
            yield 1
            yield from self._stage(population, near, late=False)
            if number == 1 and not small:  # a second opinion, which shows how hard the matrix is
                opinion = yield from self._stage(population, near, late=True)
                effort.compare(elite[-1].units, opinion.units)
            # Earlier rounds' tours join late, when they can no longer crowd out new ideas.
            worst_first = population.costs().argsort(kind="stable")[::-1]
            population.replace(
                worst_first[: int(parameters.elite_share * population.size)], elite[::-1]
            )
            elite.append((yield from self._stage(population, near, late=True)))

            yield from opening.branch(*parameters.branching_work)
            if kicks_pay and (kicks_pay := (yield from self._kick_while_it_pays(opening))):
                elite.append(Fittest.of(self._best))
            after_round()
            size = effort.next_size(self._bounds.seconds_planned / sampler.device.threads)
            if size is None:
                return
            population = Population(sampler.matrix, size, tick)
            population.draw(sampler, "arc-first", next_run)
            next_run += size

    def _stage(
        self, population: Population, near: Candidates, late: bool
    ) -> Generator[int, None, Fittest]:
        tally = self._context.tally
        budget = self._context.settings.generations
        stage = Stage(population, near, late, self._context.seed, tally.generations)
        queued = _QUEUED if population.size * population.n <= _QUEUED_VERTICES else 1
        while not stage.over:
            before = stage.generations
            fittest = stage.breed(
                queued if budget is None else min(queued, budget - tally.generations)
            )
            if fittest.units < self._best.units:
                self._best.offer(*fittest)
            yield stage.generations - before
        return fittest

    def _kick_while_it_pays(self, opening: Opening) -> Generator[int, None, bool]:
        """Yields steps of kicks.

        Where tours tie, EAX may stall and a walk of kicks go on. Returns whether it did.
        """
        parameters = self._parameters
        n = self._model.size
        first = min(n, parameters.walk_steps[0])
        (patience, more) = parameters.walk_patience
        steps = [first]
        while sum(steps) < parameters.longest_walk:
            steps.append(min(2 * steps[-1], parameters.walk_steps[1]))
        idle = 0
        gains = 0
        units = self._best.units
        for kicks, generations in zip(steps, opening.ils.take(steps, 2), strict=True):
            idle += kicks
            if self._best.units < units:
                idle = 0
                gains = gains + 1
                units = self._best.units
            yield generations
            if idle >= first * patience * max(1, more * (gains - 1)):
                break
        return gains > 2

    def _seed_from_lp(self, population: Population, subtours: int) -> None:
        """Swaps the samples for tours near the LP's solution, where that is quick to find.

        On a small matrix samples alone often suffice, and find what the LP does not suggest. So
        there the two take turns, for two rounds each.
        """
        parameters = self._parameters
        context = self._context
        n = population.n
        is_due = n > parameters.bounds.quick_lp_up_to or self._effort.rounds_done % 4 >= 2
        if is_due and self._bounds.lp_is_quick:
            from ..._bounds.rounding import rounded_tours

            noise = min(1.0, max(0.25, parameters.lp_noise_per_subtour * subtours / n))
            seed = context.tally.generations << 64 | context.seed
            tours = rounded_tours(
                self._bounds.solved_lp(), population.size, noise, seed, context.tick
            )
            population.replace(range(population.size), (Fittest(tour, 0) for tour in tours))
