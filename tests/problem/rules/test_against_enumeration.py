import json
from itertools import permutations

import numpy as np
import pytest
from enumeration import Enumeration, random_problem
from helpers import THOROUGH

import gpu_atsp
from gpu_atsp import AtspError, NoTourError, Rules
from gpu_atsp._engines.constrained import engine


def check(seed, ordered, **more):
    """Returns whether there is a tour."""
    costs, rules, options = random_problem(seed, ordered)
    listed = Enumeration(costs, rules, **options)
    optimum = listed.optimum()
    if optimum is None:
        with pytest.raises(AtspError) as refusal:
            gpu_atsp.solve(costs, rules=Rules(**rules), seed=seed, **options | more)
        assert more or not isinstance(refusal.value, NoTourError) or refusal.value.proved, seed
        return False
    result = gpu_atsp.solve(costs, rules=Rules(**rules), seed=seed, **options | more)
    assert result.cost == float(optimum) == float(listed.cost(result.tour)), seed
    assert listed.sign * result.lower_bound <= listed.sign * result.cost, seed
    assert more or result.optimal, seed
    assert sorted(result.tour + result.skipped) == sorted(listed.stops) or "one_of" in rules
    if options.get("revisit"):
        travel = sum(costs[result.walk[:-1], result.walk[1:]])
        assert travel == pytest.approx(sum(result.leg_costs))
    settings = json.loads(json.dumps(result.settings))
    assert gpu_atsp.solve(costs, **settings).cost == result.cost, seed
    warm = settings | {"initial_tour": result.tour, "generations": 0}
    assert gpu_atsp.solve(costs, **warm).cost == result.cost, seed
    return True


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("first", range(0, 400 if THOROUGH else 200, 100))
def test_random_rules_give_the_optimum_or_a_proof_that_there_is_none(first, ordered):
    outcomes = [check(seed, ordered) for seed in range(first, first + 100)]
    assert 30 < sum(outcomes) < 100


@pytest.mark.parametrize("ordered", [False, True])
def test_annealing_and_the_matrix_s_bound_are_right_without_the_beam(ordered, monkeypatch):
    monkeypatch.setattr(engine, "_WIDEST", 0)
    for seed in range(1000, 1120):
        if len(random_problem(seed, ordered)[1].get("zones", ())) < 2:
            check(seed, ordered, generations=40)


@pytest.mark.parametrize("seed", range(12))
def test_strokes_either_way(seed):
    rng = np.random.default_rng(seed)
    starts, ends = rng.integers(0, 50, (2, 4, 2))
    entries, exits = np.vstack((starts, ends, [[0, 0]])), np.vstack((ends, starts, [[0, 0]]))
    costs = abs(exits[:, None] - entries).sum(axis=2)[: 8 + seed % 2, : 8 + seed % 2]
    rules, closed = {"one_of": [[i, i + 4] for i in range(4)]}, seed % 4 < 2
    listed = Enumeration(costs, rules, closed=closed)
    tours = permutations(range(len(costs)), len(costs) - 4)
    result = gpu_atsp.solve(costs, rules=Rules(**rules), closed=closed)
    assert result.cost == listed.cost(result.tour) == min(filter(None, map(listed.cost, tours)))
    assert (result.optimal, result.guarantee) == (True, 0)
