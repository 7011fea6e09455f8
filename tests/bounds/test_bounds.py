import math
import subprocess
import sys
from itertools import combinations, permutations
from threading import current_thread

import numpy as np
import pytest
from benchmarks.instances.families import FAMILIES, generate
from helpers import (
    ENDS,
    KINDS,
    by_dynamic_programming,
    clustered,
    exact_cost,
    exact_rows,
    search_with,
)
from scipy.optimize import linprog

import gpu_atsp
from gpu_atsp._bounds.ascent import Ascent
from gpu_atsp._bounds.assignment import solve_assignment
from gpu_atsp._bounds.branching import Branching
from gpu_atsp._bounds.held_karp import HeldKarp
from gpu_atsp._bounds.parameters import BoundParameters
from gpu_atsp._bounds.pricing import Pricing
from gpu_atsp._bounds.proofs.subsets import cheapest_tour
from gpu_atsp._cli.checkup.exercise import model_of
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._model.candidates import Candidates, DeviceMatrix
from gpu_atsp._problem.units.scaling import DIAGONAL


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


PARAMETERS = BoundParameters()


def relaxed(costs):
    matrix = np.where(np.eye(len(costs), dtype=bool), DIAGONAL, costs)
    return matrix, DeviceMatrix(CpuDevice(1), matrix), solve_assignment(matrix, never_stop)


def pricing_for(costs):
    return Pricing(*relaxed(costs), np.arange(len(costs)), never_stop)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_the_full_lp_s_and_valid_at_every_step(seed):
    costs = clustered(np.random.default_rng(seed), 12) * 1000
    lp, value = HeldKarp(pricing_for(costs), PARAMETERS, never_stop), subtour_lp(costs)
    while not lp.finished:
        lp.step()
        assert lp.pricing.bound <= math.ceil(value - 1e-6)
    assert lp.pricing.bound == math.ceil(value - 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_any_duals_at_all_give_a_valid_bound(seed):
    rng = np.random.default_rng(seed)
    costs = clustered(rng, 10)
    lp = HeldKarp(pricing_for(costs), PARAMETERS, never_stop)
    while not lp.finished:
        lp.step()
    duals = np.array(lp.lp.highs.getSolution().row_dual)
    for scale in (1e-3, 1, 1e3, 1e6, 1e30):
        lp._price(duals + rng.normal(0, scale, len(duals)))
    assert lp.pricing.bound <= by_dynamic_programming(costs.tolist())


@pytest.mark.parametrize("seed", range(20))
def test_branching_alone_finds_and_proves_the_optimum(seed):
    costs = clustered(np.random.default_rng(seed), 10)
    matrix, on_device, assignment = relaxed(costs)
    branching = Branching(
        matrix, assignment, Candidates(on_device, assignment.head_prices, never_stop)
    )
    best, optimum = 10**6, by_dynamic_programming(costs.tolist())
    while not branching.exhausted:
        if (tour := branching.advance(best, 500)) is not None:
            best = int(exact_cost(costs, tour))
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


@pytest.mark.parametrize("seed", range(12))
def test_the_ascent_nears_the_lp_s_bound_and_never_passes_it(seed):
    costs = clustered(np.random.default_rng(seed), 12) * 1000
    pricing, value = pricing_for(costs), subtour_lp(costs)
    ascent = Ascent(pricing, PARAMETERS, 60, never_stop)
    while not ascent.finished:
        ascent.step()
        assert pricing.bound <= math.ceil(value - 1e-6)
    assert pricing.bound >= 0.99 * value


def finished(method):
    while not method.finished:
        method.step()
    return method


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("iterations", [1, 200])
def test_the_lp_reaches_its_bound_from_any_ascent(seed, iterations):
    costs = clustered(np.random.default_rng(seed), 12) * 1000
    short = BoundParameters(ascent_iterations=iterations)
    ascent = finished(Ascent(pricing := pricing_for(costs), short, 60, never_stop))
    finished(HeldKarp(pricing, PARAMETERS, never_stop, ascent.duals))
    assert pricing.bound == math.ceil(subtour_lp(costs) - 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_ascent_copes_with_towns_far_apart(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 1e6, (8, 1, 2)) + rng.normal(0, 3e3, (8, 25, 2))
    x, y = places.reshape(-1, 2).T
    costs = np.hypot(x[:, None] - x, y[:, None] - y).astype(np.int64)
    start = gpu_atsp.solve(costs, generations=3, bound="none").tour
    by_ascent, by_lp = (Pricing(*relaxed(costs), np.array(start), never_stop) for _ in range(2))
    finished(Ascent(by_ascent, PARAMETERS, 60, never_stop))
    finished(HeldKarp(by_lp, PARAMETERS, never_stop))
    assert 0.995 * by_lp.bound <= by_ascent.bound <= by_lp.bound


@pytest.mark.parametrize("kind", KINDS)
def test_the_ascent_s_bound_holds_for_every_kind_of_cost(kind, monkeypatch):
    search_with(monkeypatch, bounds=BoundParameters(lp_up_to=0))
    make, decimal = KINDS[kind]
    for seed in range(4):
        costs = make(np.random.default_rng(seed), 9)
        optimum = by_dynamic_programming(exact_rows(costs, decimal))
        if optimum < math.inf:
            result = gpu_atsp.solve(
                costs, generations=2, seed=seed, initial_tour=gpu_atsp.solve(costs).tour
            )
            assert result.lower_bound <= type(result.cost)(optimum)


@pytest.mark.parametrize("seed", range(25))
def test_the_proof_keeps_the_optimum_among_twins(seed):
    """Detours through a twin may be short cuts, so they cannot simply be merged."""
    rng = np.random.default_rng(seed)
    costs = clustered(rng, 6) + rng.integers(0, 60, (6, 1)) * rng.integers(0, 2, (6, 6))
    copies = rng.permutation([*range(6), *rng.integers(0, 6, 6)])
    costs = costs[np.ix_(copies, copies)]
    result = gpu_atsp.solve(costs, generations=2, prove=True, runs=1, seed=seed)
    assert (result.cost, result.optimal) == (by_dynamic_programming(costs.tolist()), True)


@pytest.mark.parametrize("family", FAMILIES)
def test_up_to_30_stops_the_default_ends_optimal(family):
    assert all(gpu_atsp.solve(generate(family, n, n), seed=0).optimal for n in range(20, 31))


def test_highs_starts_no_threads_beyond_ours():
    script = (
        "import os, numpy, gpu_atsp; costs = "
        "abs(numpy.subtract.outer(*[numpy.random.default_rng(0).random(60)] * 2)); "
        "before = len(os.listdir('/proc/self/task')); "
        "gpu_atsp.solve(costs, threads=1, prove=True, generations=5, time_limit=1); "
        "import sys; print('highspy' in sys.modules, len(os.listdir('/proc/self/task')) - before)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True 0\n"


def test_a_caller_s_own_highs_works_before_and_after_ours():
    import highspy

    def callers():
        model = highspy.Highs()
        model.silent()
        model.setOptionValue("threads", 3)
        model.minimize(model.addVariable(2, 5))
        return model.getObjectiveValue()

    assert callers() == 2
    assert gpu_atsp.solve(generate("tilted-max", 40, 0), prove=True, generations=9).optimal
    assert callers() == 2


@pytest.mark.parametrize("n", [2, 3, 4, 7, 10])
@pytest.mark.parametrize("scale", [1, 1 << 45])
def test_the_table_of_subsets_finds_the_optimum(n, scale, monkeypatch):
    monkeypatch.setattr("gpu_atsp._bounds.proofs.subsets._SETS_PER_CALL", 5)
    for seed in range(5):
        costs = np.random.default_rng(seed).integers(0, 30, (n, n)) * scale
        tour = cheapest_tour(model_of(costs).matrix, never_stop).tolist()
        assert sorted(tour) == list(range(n))
        assert exact_cost(costs, tour) == by_dynamic_programming(costs.tolist())


@pytest.mark.parametrize("kind", KINDS)
def test_a_proof_that_falls_back_on_subsets_holds_for_every_kind_of_cost(kind, monkeypatch):
    monkeypatch.setattr("gpu_atsp._bounds.proofs.branch_and_cut.nodes_as_slow", lambda n: 0)
    make, decimal = KINDS[kind]
    for seed in range(4):
        costs = make(np.random.default_rng(seed), 9)
        optimum = by_dynamic_programming(exact_rows(costs, decimal))
        if optimum < math.inf:
            result = gpu_atsp.solve(costs, generations=1, prove=True, runs=1, seed=seed)
            assert result.lower_bound <= type(result.cost)(optimum) <= result.cost
            assert result.optimal == (result.cost == result.lower_bound)


def test_a_tiny_matrix_ends_optimal_by_default_where_branching_gives_up(monkeypatch):
    fallbacks = []
    monkeypatch.setattr(
        "gpu_atsp._bounds.proofs.branch_and_cut.cheapest_tour",
        lambda *given: fallbacks.append(given) or cheapest_tour(*given),
    )
    monkeypatch.setattr("gpu_atsp._bounds.proofs.branch_and_cut.proof_steps", lambda *_: ())
    monkeypatch.setattr("gpu_atsp._engines.search.opening.Opening.branch", lambda *_: iter(()))
    for seed in range(20):
        costs = generate("tilted-max", 12, seed)
        result = gpu_atsp.solve(costs, seed=seed)
        assert (result.cost, result.optimal) == (by_dynamic_programming(costs.tolist()), True)
    assert fallbacks


@pytest.mark.parametrize("method", ["search", "regions"])
def test_a_fault_on_the_thread_of_the_bound_reaches_the_caller(method, monkeypatch):
    def fail(*_):
        raise ZeroDivisionError(current_thread().name)

    monkeypatch.setattr("gpu_atsp._engines.regions.parameters.AscentStage.fitted", fail)
    monkeypatch.setattr("gpu_atsp._bounds.schedule.Pricing", fail)
    places = gpu_atsp.points(np.random.default_rng(0).random((300, 2)))
    with pytest.raises(ZeroDivisionError, match="gpu-atsp-bound"):
        gpu_atsp.solve(places, method=method, threads=2, seed=0)
