"""Runs every kernel on a device, for `doctor` and the tests to compare with the CPU."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from .._bounds.assignment import solve_assignment
from .._bounds.pricing import Pricing
from .._common.types import Array, never_stop
from .._control.clock import Clock
from .._control.settings import DEFAULT_ETA, Settings
from .._devices.base import Device
from .._devices.mirror import Mirror
from .._instance import Instance
from .._problem.arcs import Arcs
from .._problem.candidates import Candidates
from .._problem.costs import IntegerCosts, integer_costs
from .._problem.route import Route
from .._routing.annealing import Annealer
from .._routing.beam import Beam
from .._routing.effort import Cycle
from .._routing.network import Network
from .._rules.model import Model
from .._rules.ruled import make_judge
from .._ruleset import Rules
from .._sampling.sampler import Sampler
from .._search.population import Population
from .._search.stage import Stage
from .._stacks.blocks import Blocks

SAMPLERS = ("class-sums", "arc-first")
SEED = 0x1234_5678_9ABC_DEF0
_FIRST_RUN = (1 << 32) - 2  # so that the run numbers cross into their upper half
_LARGEST_STACKED, _LARGEST_ROUTED = 16, 100
_ANNEALING_WORK = 40


def example_matrix(n: int) -> Array:
    """Points on a plane with noise: every kind of move has something to gain."""
    rng = np.random.default_rng(n)
    x, y = rng.integers(0, 1 << 33, (2, n))
    return np.asarray(abs(x[:, None] - x) + abs(y[:, None] - y) + rng.integers(0, 1 << 27, (n, n)))


def integer_form(costs: Array, device: Device | None = None) -> IntegerCosts:
    return integer_costs(Arcs(Route(Instance(costs), True, None, None), None, never_stop), device)


def example_stack(count: int, n: int) -> Array:
    """From nearly symmetric to independent costs, so that every phase of a block has work."""
    noise = np.random.default_rng(n).integers(0, 1 << 27, (count, n, n))
    return np.asarray(example_matrix(n) + (noise << 4 * (np.arange(count) % 3)[:, None, None]))


def exercise(device: Device, n: int, size: int = 8, search: bool = True) -> None:
    """Takes each stage through a little work, which between them launches every kernel."""
    # Costs of 64 bits, and decimals that come to 32.
    for matrix in (example_matrix(n), (example_matrix(n) >> 16) / 100):
        costs = integer_form(matrix, device)
        sampler = Sampler(device, costs, DEFAULT_ETA, SEED, never_stop)
        population = Population(sampler.matrix, size, never_stop)
        for name in SAMPLERS:
            population.draw(sampler, name, _FIRST_RUN)
        min(sampler.winners("arc-first", range(size)))
        if search:
            _exercise_search(costs, sampler, population, two_way=matrix.dtype.kind == "f")
    if search:
        stack = example_stack(3, min(n, _LARGEST_STACKED))
        solve_stack(device, stack, 2)
        for network in example_networks(min(n, _LARGEST_ROUTED)):
            anneal(device, network, min(size, 2), _ANNEALING_WORK)


def _exercise_search(
    costs: IntegerCosts, sampler: Sampler, population: Population, two_way: bool
) -> None:
    assignment = solve_assignment(costs.matrix, never_stop)
    near = Candidates(sampler.matrix, assignment.head_prices, never_stop, two_way)
    population.rebuild(near)
    population.descend(near, kicks=2)
    for late in (False, True):
        Stage(population, near, late, SEED, 0).breed(2)
    pricing = Pricing(
        costs.matrix, sampler.matrix, assignment, population.fittest().tour, never_stop
    )
    sets = np.random.default_rng(0).random((5, sampler.n)) < 0.5
    pricing.price(pricing.duals_of(assignment.head_prices, sets, [1 << 40] * 5), never_stop)


def example_networks(n: int) -> Iterator[Network]:
    """Between them they have every rule, and every kind of move."""
    costs, third = example_matrix(n), n // 3
    choices = Rules(
        zones=[range(third, 2 * third)], one_of=[[i, n - 1 - i] for i in range(1, third // 2 + 1)],
        optional=dict.fromkeys(range(third + 1, 2 * third, 2), 1 << 30),
    )  # fmt: skip
    arrivals = np.cumsum(costs.diagonal(1)).tolist()
    windows = {stop: (time // 8, time) for stop, time in enumerate(arrivals, 1)}
    order = Rules(before=[(i, i + 2) for i in range(1, n - 2, 3)], windows=windows)
    for rules, matrix in ((choices, costs >> 16), (order, costs)):
        yield Network(
            Model(make_judge(Instance(matrix), Settings(rules=rules), never_stop)), never_stop
        )


def anneal(device: Device, network: Network, runs: int, work: int) -> None:
    start = Beam.of(network).sweep(1, network.model.forbidden, never_stop).route
    cycle = Cycle(runs, work, 1, launches=2)
    list(
        Annealer(network, device, never_stop).anneal(
            np.zeros(1, np.intp) if start is None else start, cycle, SEED
        )
    )


def solve_stack(device: Device, stack: Array, generations: int | None) -> None:
    route = Route(Instance(stack[0]), True, None, None)
    list(Blocks(device, route, Settings(seed=SEED), Clock(None)).solve(stack, generations))


def compare_with_cpu(device: Device, n: int, size: int = 8, search: bool = True) -> dict[str, bool]:
    """By kernel, whether the device wrote exactly what one CPU thread does."""
    with closing(Mirror(device)) as mirror:
        exercise(mirror, n, size, search)
    return mirror.matches
