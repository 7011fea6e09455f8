"""Every rule in steps of 1, 1/10, 1/3 and 1/60, against an oracle in Fractions.

The solver is given floats. The limits are drawn so that some route meets them exactly.
For more seeds, run `PYTHONPATH=tests python tests/problem/rules/test_exact_numbers.py 20000`.
"""

import math
import sys
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from days import DayEnumeration

import gpu_atsp
from gpu_atsp import NoTourError, Rules
from gpu_atsp._common.exact import exactly, highest_within

STEPS = [Fraction(1), Fraction(1, 10), Fraction(1, 3), Fraction(1, 60)]


def tight_problem(seed):
    """Returns costs and rules in Fractions, and the other keywords."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))

    def sometimes(chance=0.35):
        return rng.random() < chance

    def amounts(stops, most):
        step = STEPS[rng.integers(4)]
        return {stop: int(rng.integers(0, most)) * step for stop in stops}

    def matrix():
        steps = [STEPS[rng.integers(4)] for _ in range(rng.integers(1, 3))]
        cells = [int(rng.integers(0, 12)) * steps[rng.integers(len(steps))] for _ in range(n * n)]
        return np.where(np.eye(n), 0, np.array(cells).reshape(n, n))

    def some(stops):
        return [stop for stop in stops if sometimes(0.7)]

    costs = matrix()
    options = {"start": 0, "closed": sometimes(0.6)}
    options["objective"] = ["cost", "cost", "finish", "duration"][rng.integers(4)]
    route = [0, *(1 + rng.permutation(n - 1)).tolist()]
    rules = {}
    if sometimes():
        rules["prizes"] = amounts(some(range(1, n)), 9)
    if sometimes(0.2):
        rules["optional"] = amounts(some(range(1, n)), 20)
    skippable = {*rules.get("prizes", ()), *rules.get("optional", ())}
    route = [stop for stop in route if stop not in skippable or sometimes(0.7)]
    if len(left_out := sorted(set(range(n)) - set(route))) and len(route) > 1 and sometimes():
        rules["one_of"] = [[route[-1], left_out[0]]]
    if sometimes():
        rules["times"] = matrix()
    if sometimes():
        rules["service"] = amounts(some(range(n)), 5)
    if len(route) > 2:
        for name, value in (
            ("legs", [tuple(route[:2])]),
            ("zones", [route[1:3]]),
            ("before", [(route[1], route[-1])]),
            ("pairs", [(*route[1:3], *amounts([0], 6).values())]),
        ):
            if sometimes(0.15):
                rules[name] = value
    if sometimes():
        rules["deliveries"] = amounts(some(range(n)), 6)
        rules["pickups"] = amounts(some(range(n)), 6)

    # Each limit is what this route takes, or now and then a step less.
    def nearly(amount):
        return max(0, amount - STEPS[rng.integers(4)]) if sometimes(0.12) else amount

    listed = DayEnumeration(costs, rules, **options)
    calls = listed.calls(route)
    leave = amounts([0], 500)[0] if sometimes() else 0
    if sometimes(0.6):
        windows = rules["windows"] = {0: (leave, None)}
        for stop, busy in calls[1 : len(route)]:
            closes = nearly(leave + busy)
            windows[stop] = (closes if sometimes(0.2) else None, closes)
            if sometimes(0.2):
                windows[stop] = [windows[stop], (closes + STEPS[2], closes + 2)]
        if len(calls) > len(route) and sometimes():
            windows[0] = (leave, max(leave, nearly(leave + calls[-1][1])))
    if sometimes():
        rules["limit"] = nearly(sum(costs[arc] for arc in listed.pairs(route)))
    if sometimes():
        last_service = 0 if len(calls) > len(route) else rules.get("service", {}).get(route[-1], 0)
        rules["max_duration"] = nearly(calls[-1][1] + last_service)
    elif options["objective"] != "duration" and sometimes():
        rules["late"] = amounts(some(range(n)), 9)
    if rules.keys() & {"deliveries", "pairs"}:
        rules["capacity"] = nearly(max(listed.loads(route)))
    stated = {name: value for name, value in rules.items() if not is_empty(value)}
    return costs, stated or {"service": {0: 0}}, options


def is_empty(value):
    return isinstance(value, dict) and not value


def as_floats(value):
    if isinstance(value, dict):
        return {key: as_floats(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(as_floats, value))
    if isinstance(value, np.ndarray):
        return value.astype(float)
    return float(value) if isinstance(value, Fraction) else value


def check(seed):
    """Returns whether there is a route."""
    costs, rules, options = tight_problem(seed)
    listed = DayEnumeration(costs, rules, **options)
    optimum = listed.optimum()
    options |= {"rules": Rules(**as_floats(rules)), "seed": seed, "prove": True, "threads": 1}
    if optimum is None:
        with pytest.raises(NoTourError) as refusal:
            gpu_atsp.solve(as_floats(costs), **options)
        assert refusal.value.proved, seed
        return False
    result = gpu_atsp.solve(as_floats(costs), **options)
    assert listed.value(tuple(result.tour)) == optimum, seed
    assert (result.prize or 0, result.cost) == (float(-optimum[0]), float(optimum[1])), seed
    assert (result.optimal, result.lower_bound, result.warnings) == (True, result.cost, []), seed
    return True


@pytest.mark.parametrize("first", [0, 200])
def test_no_proof_is_false_and_no_route_is_missed(first):
    assert 150 < sum(map(check, range(first, first + 200))) < 200


def test_a_limit_of_a_tenth_beside_a_third():
    rules = Rules(limit=0.1, prizes={1: 5})
    result = gpu_atsp.solve([[0, 0.1], [1 / 3, 0]], rules=rules, closed=False, start=0)
    assert (result.prize, result.prize_bound, result.optimal) == (5, 5, True)


@pytest.mark.parametrize("noise", [1, math.pi])
def test_decimals_meet_their_limit_beside_any_number(noise):
    costs = [[0, 0.1, noise], [noise, 0, 0.2], [noise, noise, 0]]
    for rules in (Rules(limit=0.3, prizes={2: 1}), Rules(windows={2: (0, 0.3)}), Rules(limit=0.3)):
        assert gpu_atsp.solve(costs, rules=rules, closed=False, start=0).tour == [0, 1, 2]


def test_minutes_in_hours_keep_their_windows():
    hours = np.array([[0, 7, 9], [5, 0, 5], [5, 1, 0]]) / 60
    windows = {0: (8, None), 1: (0, 490 / 60), 2: (0, 493 / 60)}
    result = gpu_atsp.solve(hours, rules=Rules(windows=windows))
    assert (result.tour, result.cost, result.optimal) == ([0, 2, 1], 15 / 60, True)


@pytest.mark.parametrize("far", [1, math.pi])
def test_a_message_quotes_the_user_s_number(far):
    rules = Rules(windows={0: (8, None), 1: (0, 490 / 60)})
    with pytest.raises(NoTourError, match=f"the latest allowed is {490 / 60}"):
        gpu_atsp.solve([[0, far], [1 / 3, 0]], rules=rules)


def test_a_speed_gives_exact_thirds(read):
    instance = read("km,a,b,c,d\na,0,2,9,9\nb,9,0,2,9\nc,9,9,0,2\nd,9,9,9,0\n", speed="18km/h")
    result = gpu_atsp.solve(instance, rules=Rules(windows={"d": (0, 20)}), closed=False)
    assert (result.tour, result.finish) == ([0, 1, 2, 3], 20)


@pytest.mark.parametrize("rule", ["limit", "max_duration", "windows"])
def test_a_route_that_misses_by_a_hair_hides_no_other(rule):
    """The cheapest route is over the limit by far less than a unit of the model."""
    for seed in range(12):
        times = np.random.default_rng(seed).uniform(1, 9, (5, 5))
        costs = times if rule == "limit" else 20 - times
        prizes = dict.fromkeys(range(1, 5), 1)
        if rule == "limit":
            taken = gpu_atsp.solve(costs, rules=Rules(before=[(0, 1)])).cost
        else:
            taken = gpu_atsp.solve(costs, rules=Rules(times=times)).finish
        for limit in (taken, math.nextafter(taken, 0)):
            stated = {rule: {0: (0, limit)} if rule == "windows" else limit}
            result = gpu_atsp.solve(costs, rules=Rules(times=times, prizes=prizes, **stated))
            assert (result.cost if rule == "limit" else result.finish) <= limit
            assert result.prize == (3 if rule == "limit" and limit < taken else 4)
            assert result.prize_bound >= result.prize


def test_floats_are_read_as_the_fractions_that_they_are():
    for denominator in (3, 7, 10, 60, 1000, 3600):
        for numerator in (*range(-50, 700), 86_399, 10**6 + 1):
            assert exactly(numerator / denominator) == Fraction(numerator, denominator)
    assert exactly(1700000000.123) == Fraction("1700000000.123")
    for value in (math.pi, 0.1 + 0.2, 1e-320, 2.0**70):
        assert float(exactly(value)) == float(highest_within(value)) == value
    assert exactly(0.1 + 0.2) > highest_within(0.3)


if __name__ == "__main__":
    print(Counter(map(check, range(*map(int, sys.argv[1:])))))
