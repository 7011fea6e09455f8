import math
from itertools import combinations, permutations

import numpy as np
import pytest
from families import FAMILIES, generate
from helpers import by_dynamic_programming, exact_cost, exact_rows
from scipy.optimize import linprog

import gpu_atsp
from gpu_atsp._bounds.assignment import solve_assignment
from gpu_atsp._bounds.branching import Branching
from gpu_atsp._bounds.held_karp import HeldKarp
from gpu_atsp._common.types import never_stop
from gpu_atsp._problem.candidates import nearest
from gpu_atsp._problem.costs import DIAGONAL


def clustered(rng, n):
    """Near-symmetric clusters, on which the assignment bound is weak."""
    points = rng.integers(0, 3, (n, 2)) * 100 + rng.integers(0, 40, (n, 2))
    return abs(points[:, None] - points).sum(axis=2) + rng.integers(0, 9, (n, n))


def sprinkled(rng, costs, *values):
    costs = costs.astype(np.result_type(costs, *values))
    for value in values:
        costs[rng.random(costs.shape) < 0.45 / len(values)] = value
    return costs


def remote(rng, costs, marker):
    costs[:, rng.integers(len(costs))] = marker
    return costs


# Each kind, and whether its floats are decimals.
KINDS = {
    "whole": (clustered, False),
    "ties": (lambda rng, n: rng.integers(1, 3, (n, n)), False),
    "negative": (lambda rng, n: clustered(rng, n) - 150, False),
    "decimal": (lambda rng, n: clustered(rng, n) / 1000, True),
    "floats": (lambda rng, n: clustered(rng, n) * rng.uniform(0.9, 1, (n, n)), False),
    "symmetric floats": (lambda rng, n: np.sqrt(abs((x := rng.random(n)) - x[:, None])), False),
    "tiny": (lambda rng, n: rng.random((n, n)) * 1e-300, False),
    "vast": (lambda rng, n: rng.random((n, n)) * 1e300, False),
    "near 1e10": (lambda rng, n: 1e10 + clustered(rng, n) / 64, False),
    "all of int64": (lambda rng, n: rng.integers(-(2**63), 2**63, (n, n)), False),
    "float32": (lambda rng, n: (clustered(rng, n) / 7).astype(np.float32), False),
    "holes": (lambda rng, n: sprinkled(rng, clustered(rng, n), np.inf, np.nan), False),
    "marker": (lambda rng, n: sprinkled(rng, clustered(rng, n), 2**63 - 1), False),
    "markers": (lambda rng, n: sprinkled(rng, clustered(rng, n) / 100, 1e9, 2**31 - 1, 1e18), True),
    "marker and holes": (lambda rng, n: sprinkled(rng, clustered(rng, n) / 10, 1e18, np.inf), True),
    "needed marker": (lambda rng, n: remote(rng, clustered(rng, n), 10**18), False),
}
ENDS = [{}, {}, {"closed": False}, {"closed": False, "start": 1}, {"closed": False, "end": 0}]
ENDS += [{"closed": False, "start": 0, "end": 1}]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(18))
def test_bound_optimum_and_cost_are_in_order(kind, seed):
    make, decimal = KINDS[kind]
    rng = np.random.default_rng([seed, len(kind)])
    costs, ends = make(rng, int(rng.integers(2, 10))), ENDS[seed % len(ENDS)]
    rows = exact_rows(costs, decimal)
    optimum = by_dynamic_programming(rows, **ends)
    # The short budgets leave poor tours, for the proof to mend and `optimal` to be wrong about.
    for options in (
        {},
        {"generations": 1},
        {"generations": 1, "prove": True},
        {"bound": "assignment"},
    ):
        try:
            result = gpu_atsp.solve(costs, seed=seed, runs=1, **ends, **options)
        except gpu_atsp.NoTourError as error:
            assert (optimum, error.proved) == (math.inf, True)  # noqa: PT017
            continue
        cost = exact_cost(rows, result.tour, ends.get("closed", True))
        assert result.cost == type(result.cost)(cost)
        assert (ends.get("start", result.tour[0]), ends.get("end", result.tour[-1])) == (
            result.tour[0],
            result.tour[-1],
        )
        assert result.lower_bound <= type(result.cost)(optimum)
        assert not result.optimal or cost == optimum
        if result.gap is not None and optimum:
            assert result.gap >= float(100 * (cost - optimum) / abs(optimum))
        if options.get("prove") and result.exact:
            assert result.optimal
        if not options and result.exact:
            assert cost == optimum


def subtour_lp(costs):
    """With every arc and every subset written out."""
    n = len(costs)
    tails, heads = np.array(list(permutations(range(n), 2))).T
    sets = [subset for size in range(2, n // 2 + 1) for subset in combinations(range(n), size)]
    inside = [np.isin(tails, subset) & np.isin(heads, subset) for subset in sets]
    degrees = [ends == vertex for ends in (tails, heads) for vertex in range(n)]
    return linprog(
        costs[tails, heads], inside, [len(subset) - 1 for subset in sets], degrees, [1] * 2 * n
    ).fun


def relaxed(costs):
    matrix = np.where(np.eye(len(costs), dtype=bool), DIAGONAL, costs)
    return matrix, solve_assignment(matrix, never_stop)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_the_full_lp_s_and_valid_at_every_step(seed):
    costs = clustered(np.random.default_rng(seed), 12) * 1000
    lp, value = HeldKarp(*relaxed(costs), np.arange(12), never_stop), subtour_lp(costs)
    while not lp.finished:
        lp.step()
        assert lp.bound <= math.ceil(value - 1e-6)
    assert lp.bound == math.ceil(value - 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_any_duals_at_all_give_a_valid_bound(seed):
    rng = np.random.default_rng(seed)
    costs = clustered(rng, 10)
    lp = HeldKarp(*relaxed(costs), np.arange(10), never_stop)
    while not lp.finished:
        lp.step()
    duals = np.array(lp.model.highs.getSolution().row_dual)
    for scale in (1e-3, 1, 1e3, 1e6, 1e30):
        lp._price(duals + rng.normal(0, scale, len(duals)))
    assert lp.bound <= by_dynamic_programming(costs.tolist())


@pytest.mark.parametrize("seed", range(20))
def test_branching_alone_finds_and_proves_the_optimum(seed):
    costs = clustered(np.random.default_rng(seed), 10)
    matrix, assignment = relaxed(costs)
    branching = Branching(assignment, nearest(matrix, assignment.head_prices, never_stop))
    best, optimum = 10**6, by_dynamic_programming(costs.tolist())
    while not branching.exhausted:
        if (tour := branching.advance(best, 500)) is not None:
            best = exact_cost(costs, tour)
        assert branching.bound <= optimum
    assert best == branching.bound == optimum


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("as_floats", [False, True])
def test_the_proof_adopts_a_better_tour(family, as_floats):
    costs = generate(family, 35, 4)
    searched = gpu_atsp.solve(costs, seed=1).cost
    factor = math.pi if as_floats else 1
    proved = gpu_atsp.solve(costs * factor, seed=1, generations=1, prove=True)
    assert exact_cost(costs, proved.tour) == searched
    assert proved.gap < 1e-9
    assert proved.optimal or (as_floats and family.startswith("tilted"))  # too many near ties


def test_a_proof_obeys_the_time_limit_and_claims_nothing():
    result = gpu_atsp.solve(
        generate("tilted-max", 400, 0), generations=30, prove=True, time_limit=3
    )
    assert (result.stopped_by, result.optimal) == ("time_limit", False)
    assert result.lower_bound < result.cost


def test_a_gap_stops_the_run_once_it_is_certain():
    costs = generate("tilted-sum", 250, 0)
    result = gpu_atsp.solve(costs, gap=6, seed=1, time_limit=60)
    assert result.stopped_by == "gap"
    assert result.gap == pytest.approx(100 * (result.cost / result.lower_bound - 1))
    assert result.gap <= 6 < gpu_atsp.solve(costs, bound="assignment", generations=20).gap


def test_no_bound_means_no_claim():
    result = gpu_atsp.solve(generate("uniform", 8, 0), bound="none")
    assert (result.lower_bound, result.gap, result.optimal) == (None, None, False)
