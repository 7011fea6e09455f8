"""For each main part of the engines, a job that needs it, and a way to switch it off.

A job has generated instances, a budget in generations, and a cost that its mean must reach. None
depends on the clock or on HiGHS.
"""

from collections.abc import Callable
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np
from benchmarks.instances import rule_families
from benchmarks.instances.families import generate, town
from benchmarks.instances.large import uniform
from helpers import constrained_search_with, search_with

import gpu_atsp
from gpu_atsp._devices.base import Kernel
from gpu_atsp._engines.constrained.parameters import Moves
from gpu_atsp._engines.regions.bounds.trees import TreeAscent
from gpu_atsp._engines.regions.evolving import RegionSolver
from gpu_atsp._engines.search import eax
from gpu_atsp._engines.search.population import Population
from gpu_atsp._model.candidates import Candidates


class Part(NamedTuple):
    instance: Callable[[int], object]
    options: dict
    must_reach: float
    switch_off: Callable

    def mean_cost(self):
        options = {"bound": "none", "device": "cpu", **self.options}
        return fmean(
            gpu_atsp.solve(self.instance(seed), seed=seed, **options).cost for seed in range(3)
        )


def family(name, n):
    return lambda seed: generate(name, n, seed)


def kernel_with(name, **changes):
    def switch_off(patch):
        set_arguments = Kernel.set

        def altered(kernel, **arguments):
            set_arguments(kernel, **arguments)
            if kernel.name == name:
                set_arguments(kernel, **changes)

        patch.setattr(Kernel, "set", altered)

    return switch_off


def no_local_search(patch):
    improve = Population.improve
    patch.setattr(Population, "improve", lambda self, near, *_: improve(self, near, most_moves=1))


def no_eax(patch):
    def breed(stage, generations):
        stage.generations, stage.over = stage.generations + generations, True
        return stage._population.fittest()

    patch.setattr(eax.Stage, "breed", breed)


def no_diversity_rule(patch):
    patch.setattr(eax, "entropy_steps", lambda size: np.zeros(2 * size + 2, np.int32))


def no_ranking_by_duals(patch):
    make = Candidates.__init__
    patch.setattr(
        Candidates,
        "__init__",
        lambda self, matrix, prices, *rest: make(self, matrix, 0 * prices, *rest),
    )
    no_branching(patch)  # which would trust the lengths


def no_branching(patch):
    search_with(patch, branching_work=(0, 0), early_branching_work=(0, 0))


def annealing_without(move):
    chains = {"chains_if_random": 0} if move == "chains" else {}
    return lambda patch: constrained_search_with(patch, moves=Moves(**{move: 0}), **chains)


def half_optional(n):
    return lambda seed: rule_families.half_optional(town(n, seed, 60), n, seed)


def in_threes(name, n):
    rules = gpu_atsp.Rules(one_of=np.arange(n).reshape(-1, 3).tolist())
    return lambda seed: gpu_atsp.Instance(generate(name, n, seed), rules=rules)


def in_pairs(name, n):
    rules = gpu_atsp.Rules(before=[(i, i + 1) for i in range(1, 40, 2)])
    return lambda seed: gpu_atsp.Instance(generate(name, n, seed), rules=rules)


def no_eax_in_regions(patch):
    make = RegionSolver.__init__
    patch.setattr(RegionSolver, "__init__", lambda *arguments: make(*arguments, generations=1))


def no_prices(patch):
    prices = TreeAscent.prices
    patch.setattr(TreeAscent, "prices", lambda ascent: 0 * prices(ascent))


def no_auction(patch):
    patch.setattr("gpu_atsp._engines.regions.evolving._AUCTION_SCALES", ())


REGIONS = {"method": "regions", "generations": 25}
PARTS = {
    "local search": Part(family("crane", 600), {"generations": 7}, 17_680_000, no_local_search),
    "kicks": Part(
        family("tilted-max", 100),
        {"generations": 5},
        15_900_000,
        kernel_with("local_search", kicks=0),
    ),
    "EAX": Part(family("crane", 600), {"generations": 80}, 17_450_000, no_eax),
    "EAX's diversity rule": Part(
        family("tilted-max", 600),
        {"generations": 260, "population": [32, 2]},
        36_660_000,
        no_diversity_rule,
    ),
    "candidate ranking": Part(
        family("flow-shop", 400), {"generations": 5}, 539_500, no_ranking_by_duals
    ),
    "branching": Part(
        family("uniform", 400), {"generations": 12, "population": 2}, 1_656_183, no_branching
    ),
    "regions": Part(partial(uniform, 2500), REGIONS, 36.3, no_eax_in_regions),
    "prices in regions": Part(
        partial(uniform, 2500), REGIONS | {"generations": 17}, 36.85, no_prices
    ),
    "the auction in regions": Part(
        family("flow-shop", 1500), REGIONS | {"generations": 14}, 1_930_000, no_auction
    ),
    "beam search": Part(
        lambda seed: rule_families.ordered(150, 0.4, seed),
        {"generations": 2},
        40_400,
        lambda patch: patch.setattr("gpu_atsp._engines.constrained.engine._WIDEST", 0),
    ),
    "wider beams while they gain": Part(
        lambda seed: rule_families.ordered(400, 0.03, seed),
        {"generations": 17},
        14_200,
        lambda patch: constrained_search_with(patch, beam_steps_in_the_lead=100),
    ),
    "SISR": Part(half_optional(200), {"generations": 40}, 38_000, annealing_without("sisr")),
    "Or-opt": Part(
        in_threes("crane", 450), {"generations": 45}, 5_360_000, annealing_without("or_opt")
    ),
    "ejection chains": Part(
        in_pairs("uniform", 120), {"generations": 45}, 1_950_000, annealing_without("chains")
    ),
    "2-opt": Part(half_optional(500), {"generations": 30}, 59_380, annealing_without("two_opt")),
}
