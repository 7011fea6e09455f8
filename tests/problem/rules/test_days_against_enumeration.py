import json

import numpy as np
import pytest
from days import DayEnumeration, random_day
from helpers import THOROUGH

import gpu_atsp
from gpu_atsp import AtspError, NoTourError, Rules
from gpu_atsp._engines.constrained import engine


def check(seed, **more):
    """Returns whether there is a tour."""
    costs, rules, options = random_day(seed)
    listed = DayEnumeration(costs, rules, **options)
    if (optimum := listed.optimum()) is None:
        with pytest.raises(AtspError) as refusal:
            gpu_atsp.solve(costs, rules=Rules(**rules), seed=seed, **options | more)
        assert isinstance(refusal.value, NoTourError), (seed, refusal.value)
        assert more or refusal.value.proved, seed
        return False
    result = gpu_atsp.solve(costs, rules=Rules(**rules), seed=seed, **options | more)
    assert listed.value(tuple(result.tour)) == optimum, seed
    assert (result.prize or 0, result.cost) == (float(-optimum[0]), float(optimum[1])), seed
    assert (result.prize is None) == (result.prize_bound is None) == ("prizes" not in rules), seed
    assert (result.prize_bound or 0) >= (result.prize or 0), seed
    assert result.lower_bound is None or result.lower_bound <= result.cost, seed
    assert more or result.optimal, seed
    if "capacity" in rules:
        assert [row["load"] for row in result.schedule] == listed.loads(result.tour)[1:], seed
    settings = json.loads(json.dumps(result.settings))
    warm = settings | {"initial_tour": result.tour, "generations": 0}
    assert gpu_atsp.solve(costs, **warm).cost == result.cost, seed
    return True


@pytest.mark.parametrize("first", range(0, 400 if THOROUGH else 200, 100))
def test_random_days_give_the_optimum_or_a_proof_that_there_is_none(first):
    assert 30 < sum(check(seed) for seed in range(first, first + 100)) < 100


@pytest.mark.parametrize("first", [1000, 1060])
def test_annealing_and_the_bounds_are_right_without_the_beam(first, monkeypatch):
    monkeypatch.setattr(engine, "_WIDEST", 0)
    for seed in range(first, first + 60):
        if len(random_day(seed)[1].get("zones", ())) < 2:
            check(seed, generations=40)


@pytest.mark.parametrize("objective", ["cost", "finish", "duration"])
def test_a_proof_closes_twelve_stops_under_every_limit(objective):
    rng = np.random.default_rng(0)
    costs, opens = rng.integers(5, 60, (12, 12)), rng.integers(0, 150, 12).tolist()
    rules = Rules(
        prizes=dict(enumerate(rng.integers(1, 20, 12).tolist())),
        limit=170,
        max_duration=240,
        windows={i: [(x, x + 80), (x + 130, x + 220)] for i, x in enumerate(opens) if i},
        pairs=[(1, 2, 3), (3, 4, 2)],
        deliveries=dict.fromkeys(range(5, 9), 2),
        pickups=dict.fromkeys(range(8, 12), 2),
        capacity=8,
    )
    result = gpu_atsp.solve(costs, rules=rules, objective=objective, prove=True)
    assert (result.optimal, result.prize_bound) == (True, result.prize)
    assert 3 < result.n < 12
