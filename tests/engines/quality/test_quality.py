"""Costs that each engine must reach within a budget of work, whatever the machine's speed."""

import numpy as np
import pytest
from benchmarks.instances.families import generate
from helpers import THOROUGH, thorough
from parts import PARTS

import gpu_atsp


@pytest.mark.parametrize("part", PARTS)
def test_a_budget_reaches_its_cost(part):
    assert PARTS[part].mean_cost() <= PARTS[part].must_reach


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_without_the_part_it_does_not(part, monkeypatch):
    if part in ("EAX", "the auction in regions") and not THOROUGH:
        pytest.skip("set GPU_ATSP_THOROUGH")
    PARTS[part].switch_off(monkeypatch)
    assert PARTS[part].mean_cost() > PARTS[part].must_reach


@pytest.mark.parametrize("family", [pytest.param("crane", marks=thorough), "tilted-max", "matnet"])
def test_a_stack_comes_as_low_as_whole_solves(family):
    stack = np.array([generate(family, 60, seed) for seed in range(8)])
    singly = np.mean([gpu_atsp.solve(costs, seed=0, generations=100).cost for costs in stack])
    assert gpu_atsp.solve_batch(stack, seed=0, generations=30).costs.mean() <= 1.001 * singly


@pytest.mark.parametrize(("family", "percent"), [("crane", 1.2), ("tilted-max", 2.8)])
def test_the_certified_gap_is_small(family, percent):
    assert gpu_atsp.solve(generate(family, 300, 0), seed=0, generations=60).gap <= percent


@pytest.mark.parametrize("sampler", ["class-sums", "arc-first"])
def test_the_best_sample_is_among_the_cheapest_tours(sampler):
    """Of 20,000 uniformly random tours, about one should beat the best of as many runs."""
    costs, rng = generate("crane", 30, 0), np.random.default_rng(0)
    tours = rng.permuted(np.tile(np.arange(30), (20_000, 1)), axis=1)
    others = costs[tours, np.roll(tours, -1, axis=1)].sum(axis=1)
    best = gpu_atsp.solve(costs, method="sample", sampler=sampler, runs=20_000, seed=0).cost
    assert (others < best).sum() < 10
