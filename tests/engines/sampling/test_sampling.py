import math
import os
import subprocess
import sys
import tracemalloc
from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import paper
import pytest
from helpers import exact_cost, random_costs
from scipy import stats

import gpu_atsp
from gpu_atsp._devices import base, native
from gpu_atsp._devices.source import KERNEL_FOLDER
from gpu_atsp._engines.sampling import guarantee

both_samplers = pytest.mark.parametrize("sampler", ["class-sums", "arc-first"])


def lopsided(n=6):
    """A few cheap arcs among dear ones, so that the law is far from uniform."""
    rng = np.random.default_rng(n)
    return np.where(rng.random((n, n)) < 0.25, rng.integers(0, 40, (n, n)), 100)


def p_value(tours, law):
    counts = Counter(map(tuple, tours.tolist()))
    possible = [tour for tour, chance in law.items() if chance]
    if set(counts) - set(possible):
        return 0
    expected = [float(law[tour]) * len(tours) for tour in possible]
    return stats.chisquare([counts[tour] for tour in possible], expected).pvalue


@pytest.mark.parametrize("n", range(2, 8))
def test_the_reference_agrees_with_enumeration(n):
    costs = random_costs(n, n).tolist()
    weights = paper.weights_of(costs, 0.25)
    tours = [(0, *rest) for rest in permutations(range(1, n))]
    totals = {tour: sum(weights[arc] for arc in pairwise((*tour, 0))) for tour in tours}
    whole = sum(totals.values())
    assert paper.law(costs, 0.25) == {tour: total / whole for tour, total in totals.items()}


@both_samplers
@pytest.mark.parametrize(
    ("costs", "eta"),
    [
        (lopsided(), 0.1),
        (lopsided(), 0),
        (lopsided(5) + 50, 0.3),
        (lopsided(5) - 500, 0.3),
        (lopsided(5) / 7e5, 0.1),
        (lopsided(5) << 50, 0.1),
    ],
)
def test_draws_follow_the_law_and_uniform_ones_do_not(sampler, costs, eta):
    law, runs, n = paper.law(costs.tolist(), eta), 200_000, len(costs)
    assert p_value(gpu_atsp.sample(costs, runs, sampler=sampler, eta=eta, seed=1).tours, law) > 1e-3
    uniform = np.tile(np.arange(n), (runs, 1))
    uniform[:, 1:] = np.random.default_rng(0).permuted(uniform[:, 1:], axis=1)
    assert p_value(uniform, law) < 1e-12


@both_samplers
@pytest.mark.parametrize(("cost", "eta"), [(7, 0), (7, 0.5), (0, 0.5)])
def test_equal_costs_are_sampled_uniformly(sampler, cost, eta):
    tours = gpu_atsp.sample(np.full((5, 5), cost), 50_000, sampler=sampler, eta=eta, seed=2).tours
    assert p_value(tours, {(0, *rest): 1 / 24 for rest in permutations(range(1, 5))}) > 1e-3


@both_samplers
def test_the_theorem_s_success_rate(sampler):
    n, runs, trials = 7, 7, 20_000
    costs = random_costs(n, 5, 10**6)
    law = paper.law(costs.tolist(), 0.1)
    ranked = sorted(law, key=lambda tour: exact_cost(costs, tour))
    cheapest = ranked[: math.ceil(math.factorial(n - 1) / n)]
    drawn = gpu_atsp.sample(costs, runs * trials, sampler=sampler, seed=3).costs
    rate = (drawn.reshape(trials, runs).min(axis=1) <= exact_cost(costs, cheapest[-1])).mean()
    assert rate == pytest.approx(float(1 - (1 - sum(map(law.get, cheapest))) ** runs), abs=0.01)
    promised = gpu_atsp.solve(costs, method="sample", runs=runs).guarantee
    assert promised == pytest.approx(1 - (6 / 7) ** 7)
    assert rate > promised


def test_philox_matches_its_published_answers(tmp_path):
    """The vectors are Random123's."""
    program = """
        #include <cstdio>
        #include "common/random.cuh"
        int main() {
            Words<u32> c; u32 low, high;
            while (scanf("%x %x %x %x %x %x", &c.a, &c.b, &c.c, &c.d, &low, &high) == 6) {
                Words<u64> words[] = {{c.a, c.b, c.c, c.d}};
                philox(words, u64(high) << 32 | low);
                const auto w = words[0];
                printf("%08x %08x %08x %08x\\n", u32(w.a), u32(w.b), u32(w.c), u32(w.d));
            }
        }"""
    digits_of_pi = "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0"
    known = {
        "0 0 0 0 0 0": "6627e8d5 e169c58d bc57ac4c 9b00dbd8",
        "ffffffff " * 6: "408f276d 41c83b0e a20bc7c6 6d5451fd",
        digits_of_pi: "d16cfe09 94fdcceb 5001e420 24126ea1",
    }
    build = ["c++", "-std=c++17", f"-I{KERNEL_FOLDER}", "-xc++", "-", "-o", tmp_path / "philox"]
    subprocess.run(build, input=program, text=True, check=True)
    output = subprocess.check_output(tmp_path / "philox", input="\n".join(known), text=True)
    assert output.splitlines() == list(known.values())


@both_samplers
def test_a_seed_gives_the_best_of_its_draws_for_any_threads_and_batch_size(sampler, monkeypatch):
    costs = random_costs(30, 0, 4)  # with many ties
    drawn = gpu_atsp.sample(costs, 900, sampler=sampler, seed=9)
    assert drawn.costs.tolist() == [exact_cost(costs, tour) for tour in drawn.tours]
    for threads, launch_seconds in ((1, 1), (2, 1e-9), (7, 1e-4)):
        monkeypatch.setattr(base, "LAUNCH_SECONDS", launch_seconds)
        monkeypatch.setattr(base, "job_work", lambda *_: 10**7)
        result = gpu_atsp.solve(costs, method="sample", sampler=sampler, seed=9, threads=threads)
        assert (result.runs, result.stopped_by) == (900, "runs")
        assert result.tour == drawn.tours[drawn.costs.argmin()].tolist()
    assert gpu_atsp.solve(costs, method="sample", sampler=sampler, seed=10).tour != result.tour


@pytest.mark.parametrize("n", [2, 3, 33, 1000, 1001])
@pytest.mark.parametrize("scale", [1, 1 << 35])
def test_arc_first_prices_a_batch_as_it_does_the_tours_that_it_keeps(n, scale):
    costs = random_costs(n, 1) * scale
    options = {"sampler": "arc-first", "seed": 4}
    drawn = gpu_atsp.sample(costs, 50, **options)
    result = gpu_atsp.solve(costs, method="sample", runs=50, **options)
    assert result.cost == min(exact_cost(costs, tour) for tour in drawn.tours)


def test_every_vector_level_gives_the_same_tours():
    script = (
        "import gpu_atsp, numpy as np; c = np.random.default_rng(0).integers(0, 99, (203, 203)); "
        "c += 9 * abs(np.arange(203) - np.arange(203)[:, None]); "
        "print([gpu_atsp.solve(c, seed=1, **o).tour for o in ({'generations': 20}, "
        "{'method': 'sample', 'runs': 99}, {'method': 'sample', 'sampler': 'arc-first'})])"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"GPU_ATSP_VECTORS": level}
        )
        for level in native.supported_levels()
    }
    assert len(outputs) == 1


@both_samplers
@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_smallest_sizes(sampler, n):
    costs = random_costs(n, 1)
    result = gpu_atsp.solve(costs, method="sample", sampler=sampler, eta=0, seed=1)
    assert (sorted(result.tour), result.runs) == (list(range(n)), n * n)
    assert result.cost == exact_cost(costs, result.tour)
    drawn = gpu_atsp.sample(costs, 5, sampler=sampler)
    assert drawn.costs.tolist() == [exact_cost(costs, tour) for tour in drawn.tours]


@both_samplers
def test_4000_stops_with_the_largest_weights(sampler):
    """Every arc but one has the top weight, so each successor is all but uniform."""
    n, runs = 4000, 24
    costs = np.zeros((n, n), np.int64)
    costs[5, 6] = 2**31 - 1
    tours = gpu_atsp.sample(costs, runs, sampler=sampler, eta=0, seed=4).tours
    assert (np.sort(tours, axis=1) == np.arange(n)).all()
    steps = np.diff(tours, axis=1) % n
    assert stats.chisquare(np.bincount((steps.ravel() - 1) // 129)).pvalue > 1e-3


def test_memory_does_not_grow_with_the_runs():
    peaks = []
    for runs in (600_000, 3_000_000):
        tracemalloc.start()
        gpu_atsp.solve(
            random_costs(8, 0), method="sample", sampler="arc-first", runs=runs, device="cpu"
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 100_000


@pytest.mark.parametrize(
    ("n", "r", "runs"),
    [(443, 1, 196_249), (100, 0.5, 1000), (10, 0.5, 32), (10, 0, 10), (32, 0.2, 64)],
)
def test_the_paper_s_run_count(n, r, runs):
    assert guarantee.paper_runs(n, r) == runs


@pytest.mark.parametrize("confidence", [0.5, 0.99, 1 - 1e-6])
def test_a_confidence_takes_the_fewest_runs_that_earn_it(confidence):
    result = gpu_atsp.solve(random_costs(9, 0), method="sample", r=1.5, confidence=confidence)
    assert 1 - (26 / 27) ** (result.runs - 1) < confidence <= result.guarantee


def test_a_stopped_sample_reports_what_it_earned_and_can_be_repeated():
    costs = random_costs(200, 0)
    result = gpu_atsp.solve(costs, method="sample", r=3, time_limit=0.3)
    assert result.stopped_by == "time_limit"
    assert result.guarantee == pytest.approx(1 - (1 - 200.0**-3) ** result.runs, rel=1e-6)
    assert gpu_atsp.solve(costs, **result.settings).tour == result.tour
