"""The prize comes first, so nothing that only changes the cost should lower it."""

import numpy as np
import pytest

import gpu_atsp

N = 80
RNG = np.random.default_rng(0)
PLACES = RNG.uniform(0, 1000, (N, 2))
SECONDS = np.ceil(np.hypot(*(PLACES[:, None] - PLACES).T)).astype(int)
PRIZES, STAYS = (dict(enumerate(RNG.integers(1, top, N - 1).tolist(), 1)) for top in (40, 1500))
OPENS = dict(enumerate(RNG.integers(0, 20_000, N - 1).tolist(), 1))


def prize(objective="cost", **rules):
    rules = gpu_atsp.Rules(prizes=PRIZES, **rules)
    options = {"generations": 125, "bound": "none", "device": "cpu", "seed": 0}
    return gpu_atsp.solve(SECONDS, rules=rules, objective=objective, **options).prize


def knapsack(weights, size):
    most = np.zeros(size + 1)
    for stop, weight in weights.items():
        most[weight:] = np.maximum(most[weight:], most[:-weight] + PRIZES[stop])
    return most[-1]


@pytest.mark.parametrize("objective", ["cost", "finish", "duration"])
def test_a_day_of_long_stays_comes_near_its_knapsack(objective):
    """No route earns more than the best stops whose stays and shortest legs fit."""
    legs = np.sort(SECONDS)[:, 1]
    most = knapsack({stop: stay + legs[stop] for stop, stay in STAYS.items()}, 14_400)
    assert 0.86 * most <= prize(objective, service=STAYS, max_duration=14_400) <= most


def test_lateness_and_waits_do_not_lower_it():
    late = {"windows": {stop: (0, due) for stop, due in OPENS.items()}, "late": 5}
    waits = {"windows": {stop: (opens, 10**6) for stop, opens in OPENS.items()}}
    least = 0.98 * prize(limit=3500)
    assert prize(limit=3500, service=STAYS, **late) >= least
    assert prize("finish", limit=3500, **waits) >= least


@pytest.mark.parametrize("more", [{}, {"limit": 10**6}], ids=["no budget", "a slack one"])
def test_a_full_van_comes_near_its_knapsack(more):
    most = knapsack(STAYS, 14_400)
    assert 0.96 * most <= prize(deliveries=STAYS, capacity=14_400, **more) <= most
