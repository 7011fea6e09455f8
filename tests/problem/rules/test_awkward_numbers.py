"""Rules on numbers that are hard to scale: few values, thirds, zeros, markers, negatives."""

import numpy as np
import pytest
from enumeration import Enumeration, random_problem

import gpu_atsp
from gpu_atsp import AtspError, NoTourError, Rules
from gpu_atsp._model.model import Model

PALETTES = {
    "one third": [1 / 3],
    "zero and a seventh": [0, 1 / 7],
    "minutes in hours": [0, 15 / 60, 16 / 60, 17 / 60],
    "thirds and sevenths": [1 / 3, 2 / 3, 2 / 7, 3 / 7, 22 / 7],
    "noise beside thirds": [1e-17, 1 / 3, 0.35, 2 / 3],
    "a marker": [0, 1 / 3, 5 / 7, 1e18],
    "markers": [0.1, 0.2, 0.7, 1e9, 2**31 - 1, 1e18],
    "only markers": [0, 1e18, 2e18],
    "negative": [-1 / 3, 0, 1 / 7, -2 / 7],
    "large whole numbers": [0, 1, 2**62, 2**62 + 1],
}


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("palette", PALETTES)
def test_no_bound_proof_or_refusal_is_false(palette, ordered):
    solved, is_blurred = 0, max(PALETTES[palette]) > 1e9
    for seed in range(50):
        costs, rules, options = random_problem(seed, ordered)
        drawn = np.random.default_rng(seed).choice(PALETTES[palette], costs.shape)
        if len(costs) > 6 or (drawn.min() < 0 and (options.get("revisit") or "windows" in rules)):
            continue
        np.fill_diagonal(drawn, 0)
        if "windows" in rules and "times" not in rules:
            rules["windows"] = dict.fromkeys(rules["windows"], (None, 0.31 * len(costs)))
            del rules["service"]
        listed = Enumeration(drawn, rules, **options, decimal=False)
        optimum = listed.optimum()
        try:
            result = gpu_atsp.solve(drawn, rules=Rules(**rules), seed=seed, **options)
        except AtspError as error:
            is_honest = is_blurred and isinstance(error, NoTourError) and not error.proved
            assert optimum is None or is_honest, seed
            continue
        # Either reading of a float, as its decimal or its binary value, lies within this.
        slack, sign, solved = 1e-14 * (1 + abs(optimum)), listed.sign, solved + 1
        assert abs(result.cost - listed.cost(result.tour)) <= 1e-14 * (1 + abs(result.cost)), seed
        assert sign * (result.lower_bound - optimum) <= slack, seed
        assert sign * (result.cost - optimum) <= slack or not result.optimal, seed
        assert sign * (result.cost - optimum) <= 1e-9 * (1 + abs(optimum)) or is_blurred, seed
    assert solved >= 5


def test_thirds_are_no_markers():
    thirds = np.full((3, 3), 1 / 3)
    for rules in (Rules(windows={1: (0, 0.5)}), Rules(before=[(1, 2)])):
        result = gpu_atsp.solve(thirds, rules=rules)
        assert (result.cost, result.lower_bound, result.optimal) == (1, 1, True)


@pytest.mark.parametrize("options", [{}, {"only": [0, 1, 2, 3]}])
def test_minutes_in_hours_are_no_markers(options):
    hours = np.array([[0, 17, 16, 15], [16, 0, 15, 0], [0, 15, 0, 0], [0, 15, 15, 0]]) / 60
    for seed in range(4):
        assert gpu_atsp.solve(hours, seed=seed, **options).cost == pytest.approx(31 / 60, 1e-15)


def test_a_bound_above_a_checked_tour_is_never_reported(monkeypatch):
    monkeypatch.setattr(Model, "at_least", lambda _, units: 10**9)
    costs = np.random.default_rng(0).integers(1, 99, (6, 6))
    result = gpu_atsp.solve(costs, rules=Rules(before=[(1, 2)]), generations=3)
    assert (result.lower_bound, result.gap, result.optimal) == (None, None, False)
