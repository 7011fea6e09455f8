import json
from dataclasses import replace

import numpy as np
import pytest
from fleet_enumeration import FleetEnumeration, random_fleet

import gpu_atsp
from gpu_atsp import InputError, NoTourError, Rules
from gpu_atsp._api.pipeline import fleets


def check(seed):
    """Returns whether the plan is the best, or None if there is none."""
    costs, rules, options = random_fleet(seed)
    listed = FleetEnumeration(costs, rules, **options)
    asked = {"rules": Rules(**rules), "seed": seed, "start": 0, "threads": 1, **options}
    if (optimum := listed.optimum()) is None:
        with pytest.raises(NoTourError, match=r"no (route|tour)"):
            gpu_atsp.solve(costs, **asked)
        return None
    result = gpu_atsp.solve(costs, **asked)
    value = listed.value(result.routes)
    assert value == (-(result.prize or 0), result.cost), seed
    assert result.lower_bound is None or result.lower_bound <= optimum[1], seed
    assert value == optimum or not result.optimal, seed
    assert result.lower_bound is not None or result.prize is not None, seed
    warm = json.loads(json.dumps(result.settings | {"initial_tour": result.routes}))
    assert gpu_atsp.solve(costs, **warm | {"generations": 0}).cost == result.cost, seed
    return value == optimum


@pytest.mark.parametrize("first", [0, 100])
def test_random_fleets_give_the_optimum_or_no_route(first):
    assert {*map(check, range(first, first + 100))} == {True, None}


def test_the_annealing_and_the_bounds_are_right_without_enumeration(monkeypatch):
    small = replace(fleets.FleetParameters(), enumerated_up_to=(0, 0))
    monkeypatch.setattr(fleets, "FleetParameters", lambda: small)
    outcomes = list(map(check, range(1000, 1060)))
    assert outcomes.count(True) > 15 * max(2, outcomes.count(False))


def many(n, **rules):
    places = gpu_atsp.points(np.random.default_rng(n).uniform(0, 100, (n, 2)))
    return places, Rules(deliveries=dict.fromkeys(range(1, n), 1), **rules)


def test_a_hundred_vehicles_and_the_settings_give_the_same_routes_again():
    places, rules = many(201, vehicles=120, capacity=2)
    result = gpu_atsp.solve(places, rules=rules, time_limit=0.5, threads=2)
    assert 100 <= len(result.routes) <= 120
    assert sorted(stop for route in result.routes for stop in route[1:]) == [*range(1, 201)]
    assert all(route[0] == 0 and len(route) <= 3 for route in result.routes)
    assert gpu_atsp.solve(places, threads=1, **result.settings).routes == result.routes


def test_a_refusal_says_how_many_vehicles_or_how_much_time_it_takes():
    places, rules = many(31, vehicles=2, capacity=7)
    with pytest.raises(NoTourError, match="it takes 5 vehicles"):
        gpu_atsp.solve(places, rules=rules)
    with pytest.raises(NoTourError, match=r"at least 3 vehicles, or a time of 15 for each"):
        gpu_atsp.solve(np.ones((31, 31)), rules=Rules(vehicles=2, max_duration=12))


def test_a_break_is_a_row_of_the_schedule_and_leaves_the_bound_alone():
    places, _ = many(14)
    free = gpu_atsp.solve(places, prove=True)
    result = gpu_atsp.solve(places, rules=Rules(breaks=[(100, 130, 45)]), seed=0)
    (rest,) = (row for row in result.schedule if row["kind"] == "break")
    assert 100 <= rest["arrival"] <= 130
    assert result.finish == pytest.approx(free.cost + 45)
    assert result.lower_bound == pytest.approx(free.cost)


@pytest.mark.parametrize("rule", ["zones", "legs", "before"])
def test_what_does_not_combine_is_refused_by_name(rule):
    with pytest.raises(InputError, match=f"vehicles does not combine with {rule}"):
        gpu_atsp.solve(np.ones((5, 5)), rules=Rules(vehicles=2, **{rule: [(1, 2)]}))
