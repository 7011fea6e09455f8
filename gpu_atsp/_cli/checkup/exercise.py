"""Runs every kernel on a device, for `doctor` and the tests to compare with the CPU."""

from contextlib import closing
from typing import Any, get_args

import numpy as np

from ..._api.stacks.blocks import Blocks
from ..._api.stacks.stack import Stack
from ..._bounds.assignment import solve_assignment
from ..._bounds.pricing import Pricing
from ..._common.types import Array, never_stop
from ..._devices.base import Device
from ..._devices.mirror import Mirror
from ..._engines.constrained.annealing import Annealer
from ..._engines.constrained.beam import Beam
from ..._engines.constrained.effort import Cycle
from ..._engines.constrained.parameters import ConstrainedParameters
from ..._engines.constrained.propagation import Propagation
from ..._engines.regions.evolving import Chunk, RegionSolver
from ..._engines.regions.start import by_number, opened
from ..._engines.regions.tour import Tour
from ..._engines.sampling.sampler import ArcCosts, Sampler
from ..._engines.search.eax import Stage
from ..._engines.search.population import Population
from ..._model.building import make_model
from ..._model.candidates import Candidates
from ..._model.control.clock import Clock
from ..._model.control.context import Context
from ..._model.ends import Ends
from ..._model.model import Model
from ..._model.ruled.constrained import ConstrainedModel
from ..._model.spatial import MatrixInSpace, SpatialModel
from ..._problem.costs.points import Points
from ..._problem.instance import Instance, points
from ..._problem.ruleset import Rules
from ..._problem.settings import DEFAULT_ETA, SamplerName, Settings
from ..._problem.stating import make_problem

SAMPLERS = get_args(SamplerName)
SEED = 0x1234_5678_9ABC_DEF0
_FIRST_RUN = (1 << 32) - 2  # so that the run numbers cross into their upper half
# Branching settles a smaller stack, which then never evolves.
_STACKED = 20
_LARGEST_CONSTRAINED = 100
_ANNEALING_WORK = 40
_SMALLEST_REGION = 8
_LARGEST_SPATIAL = 140


def example_matrix(n: int) -> Array:
    """Returns points on a plane with noise: every kind of move has something to gain."""
    rng = np.random.default_rng(n)
    x, y = rng.integers(0, 1 << 33, (2, n))
    return np.asarray(abs(x[:, None] - x) + abs(y[:, None] - y) + rng.integers(0, 1 << 27, (n, n)))


def model_of(costs: Array, device: Device | None = None) -> Model:
    return make_model(make_problem(Instance(costs), Settings()), device)


def sampler_of(model: Model, device: Device) -> Sampler:
    return Sampler(device, ArcCosts.of(model), DEFAULT_ETA, SEED, never_stop)


def example_stack(count: int, n: int) -> Array:
    """Returns a stack that ranges from nearly symmetric to independent costs, so that every phase
    of a block has work.
    """
    noise = np.random.default_rng(n).integers(0, 1 << 27, (count, n, n))
    return np.asarray(example_matrix(n) + (noise << 4 * (np.arange(count) % 3)[:, None, None]))


def exercise(device: Device, n: int, size: int = 8, search: bool = True) -> None:
    """Takes each stage through a little work, which between them launches every kernel."""
    # Costs of 64 bits, and decimals that come to 32.
    for matrix in (example_matrix(n), (example_matrix(n) >> 16) / 100):
        sampler = sampler_of(model := model_of(matrix, device), device)
        population = Population(sampler.matrix, size, never_stop)
        for name in SAMPLERS:
            population.draw(sampler, name, _FIRST_RUN)
        min(sampler.winners("arc-first", range(size)))
        if search:
            _exercise_search(model, sampler, population, two_way=matrix.dtype.kind == "f")
    if search:
        for stops in {min(n, _STACKED), _STACKED}:
            solve_stack(device, example_stack(3, stops), 2)
        places = np.random.default_rng(SEED).random((1, min(n, _STACKED), 2))
        solve_stack(device, points(places), 0, np.argsort(places[..., 0]))
        for instance in examples_with_rules(min(n, _LARGEST_CONSTRAINED)):
            anneal(device, instance, min(size, 2), _ANNEALING_WORK)
        for spatial in spatial_examples(max(2 * _SMALLEST_REGION, min(2 * n, _LARGEST_SPATIAL))):
            sweep_once(device, spatial, 2, min(size, 3), 1)


def _exercise_search(model: Model, sampler: Sampler, population: Population, two_way: bool) -> None:
    assignment = solve_assignment(model.matrix, never_stop)
    near = Candidates(sampler.matrix, assignment.head_prices, never_stop, two_way)
    population.make_greedy(near)
    population.improve(near, kicks=2)
    for late in (False, True):
        Stage(population, near, late, SEED, 0).breed(2)
    pricing = Pricing(
        model.matrix, sampler.matrix, assignment, population.fittest().tour, never_stop
    )
    sets = np.random.default_rng(0).random((5, sampler.n)) < 0.5
    pricing.price(pricing.duals_of(assignment.head_prices, sets, [1 << 40] * 5), never_stop)


def spatial_examples(n: int) -> list[SpatialModel]:
    return [*point_examples(n), MatrixInSpace(model_of(example_matrix(n)))]


def point_examples(n: int) -> list[SpatialModel]:
    """Returns an open path through places, and a tour of strokes."""
    entries, exits = np.random.default_rng(n).uniform(0, 60, (2, n, 2))
    places: Any = Points("great circle", entries)
    strokes: Any = Points("EUC_2D", 100 * entries, 100 * exits)
    models = [
        SpatialModel.of(make_problem(Instance(places), Settings(closed=False))),
        SpatialModel.of(make_problem(Instance(strokes), Settings())),
    ]
    return list(filter(None, models))


def sweep_once(
    device: Device, model: SpatialModel, regions: int, population: int, generations: int
) -> Array:
    """Returns the orders of so many regions, after so many generations of each stage."""
    tour = Tour(model, opened(model, by_number(model)))
    parts = np.array_split(np.arange(model.stops, dtype=np.int32), regions)
    prices = np.arange(model.size) << 12
    chunk = Chunk(tour.cut(parts, prices).regions, _FIRST_RUN, population, SEED)
    return RegionSolver(model.space, device, never_stop, generations).solve(chunk).orders


def examples_with_rules(n: int) -> list[Instance]:
    """Returns instances that between them have every rule that a GPU takes, and every
    kind of move.
    """
    costs = example_matrix(n)
    third = n // 3
    choices = Rules(
        zones=[range(third, 2 * third)],
        one_of=[[i, n - 1 - i] for i in range(1, third // 2 + 1)],
        optional=dict.fromkeys(range(third + 1, 2 * third, 2), 1 << 30),
    )
    arrivals = np.cumsum(costs.diagonal(1)).tolist()
    windows = {stop: (time // 8, time) for stop, time in enumerate(arrivals, 1)}
    order = Rules(before=[(i, i + 2) for i in range(1, n - 2, 3)], windows=windows)
    twice = {stop: [(0, time // 8), (time // 4, time)] for stop, time in enumerate(arrivals, 1)}
    pairs = Rules(pairs=[(i, i + 1) for i in range(1, n - 1, 2)], windows=twice)
    ruled = [Instance(costs, rules=rules) for rules in (order, pairs)]
    return [Instance(costs >> 16, rules=choices), *ruled]


def anneal(device: Device, instance: Instance, runs: int, work: int) -> None:
    problem = make_problem(instance, settings := Settings(seed=SEED))
    model = ConstrainedModel(problem)
    context = Context(problem, model, settings, device, Clock(None))
    implied = Propagation(model, context)
    start = Beam.of(implied).sweep(1, model.forbidden, never_stop).tour
    annealer = Annealer(implied, ConstrainedParameters(), context)
    cycle = Cycle(runs, work, 1, 2)
    list(annealer.anneal(np.zeros(1, np.intp) if start is None else start, cycle, SEED))


def solve_stack(
    device: Device, stack: Any, generations: int | None, tours: Array | None = None
) -> None:
    ends = Ends(stack.shape[1], True, None, None)
    chunk = Stack(stack).chunk(range(len(stack)), tours)
    list(Blocks(device, ends, Settings(seed=SEED), Clock(None)).solve(chunk, generations))


def compare_with_cpu(device: Device, n: int, size: int = 8, search: bool = True) -> dict[str, bool]:
    """Returns, by kernel, whether the device wrote exactly what one CPU thread does."""
    with closing(Mirror(device)) as mirror:
        exercise(mirror, n, size, search)
    return mirror.matches
