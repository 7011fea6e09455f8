"""Due dates and soft windows at sizes past enumeration, against dynamic programming."""

import numpy as np
import pytest
from fleet_enumeration import FleetEnumeration

import gpu_atsp
from gpu_atsp import Rules
from gpu_atsp._engines.fleet import engine


def soft_day(n, seed, **more):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 40, (n, n)) * (1 - np.eye(n, dtype=int))
    opens = rng.integers(0, 12 * n, n).tolist()
    rules = {
        "windows": {stop: (opens[stop], opens[stop] + 3 * n) for stop in range(1, n)},
        "service": dict(enumerate(rng.integers(0, 20, n - 1).tolist(), 1)),
        "late": 2,
    }
    return costs, rules | more


def least_lateness(costs, rules):
    """Each set of stops and last stop keeps the pairs of time and price that no other beats."""
    layer = {(frozenset(), 0): [(0, 0)]}
    for _ in rules["windows"]:
        reached = {}
        for (done, last), labels in layer.items():
            for stop in rules["windows"].keys() - done:
                opens, closes = rules["windows"][stop]
                for time, paid in labels:
                    begin = max(time + costs[last][stop], opens)
                    label = begin + rules["service"][stop], paid + 2 * max(0, begin - closes)
                    reached.setdefault((done | {stop}, stop), []).append(label)
        layer = {}
        for state, labels in reached.items():
            kept = layer[state] = []
            for label in sorted(labels):
                if not kept or label[1] < kept[-1][1]:
                    kept.append(label)
    return min(paid for labels in layer.values() for _, paid in labels)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_lateness_of_a_dozen_stops(seed):
    costs, rules = soft_day(12, seed)
    options = {"objective": "lateness", "closed": False, "start": 0, "threads": 1}
    result = gpu_atsp.solve(costs, rules=Rules(**rules), seed=seed, **options)
    assert result.lower_bound <= result.cost == least_lateness(costs.tolist(), rules)


@pytest.mark.parametrize(
    "more", [{}, {"vehicles": 3}, {"vehicles": 2, "optional": dict.fromkeys(range(1, 30), 150)}]
)
def test_every_child_is_a_plan_whose_price_the_kernel_knows(monkeypatch, more):
    costs, rules = soft_day(30, 0, service=dict.fromkeys(range(1, 30), 60), **more)
    listed = FleetEnumeration(costs, rules, "lateness")
    admit = engine.Population.admit
    prices = set()

    def checked(population, member, difference):
        start, end = len(costs), len(costs) + 1
        routes = np.split(member.nodes, 1 + np.flatnonzero(member.nodes == end)[:-1])
        used = [np.where(x == start, 0, x)[:-1].tolist() for x in routes if len(x) > 2]
        assert listed.value(used) == (0, member.score.cost)
        prices.add(member.score.cost)
        admit(population, member, difference)

    monkeypatch.setattr(engine.Population, "admit", checked)
    options = {"objective": "lateness", "start": 0, "seed": 0, "threads": 1}
    result = gpu_atsp.solve(costs, rules=Rules(**rules), population=[2] * 49, **options)
    assert result.cost == min(prices)
    assert len(prices) > 1


def test_the_settings_give_the_same_plan_again_after_breeding():
    costs, rules = soft_day(25, 1)
    asked = {"rules": Rules(**rules), "objective": "lateness", "start": 0}
    result = gpu_atsp.solve(costs, time_limit=0.7, threads=2, **asked)
    assert gpu_atsp.solve(costs, threads=1, **result.settings).tour == result.tour


@pytest.mark.parametrize("closed", [True, False])
def test_a_long_soft_day_is_priced_as_the_manual_says(closed):
    costs, rules = soft_day(160, 2)
    asked = {"rules": Rules(**rules), "closed": closed, "start": 0, "seed": 0, "generations": 25}
    result = gpu_atsp.solve(costs, population=[2] * 25, **asked)
    assert FleetEnumeration(costs, rules, closed=closed).value([result.tour]) == (0, result.cost)
    assert 0 < result.lower_bound < result.cost
    by_due_date = [0, *sorted(rules["windows"], key=rules["windows"].get)]
    unsearched = gpu_atsp.solve(costs, **asked | {"initial_tour": by_due_date, "generations": 0})
    assert result.cost < unsearched.cost / 4
