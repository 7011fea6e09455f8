import numpy as np
import pytest
from benchmarks.instances.families import FAMILIES, generate, overlaps
from gpu_counts.stand_ins import CountingDevice
from helpers import by_dynamic_programming, exact_cost, random_costs
from scipy.optimize import linear_sum_assignment

import gpu_atsp
from gpu_atsp._bounds.assignment import solve_assignment, triangle_skew
from gpu_atsp._cli.checkup.exercise import example_matrix, model_of
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._engines.sampling.sampler import ArcCosts, Sampler
from gpu_atsp._engines.search.eax import Stage
from gpu_atsp._engines.search.population import Population
from gpu_atsp._model.candidates import Candidates


def start(n, size, two_way=False):
    costs = model_of(example_matrix(n))
    sampler = Sampler(CpuDevice(2), ArcCosts.of(costs), 0.1, n, never_stop)
    prices = solve_assignment(costs.matrix, never_stop).head_prices
    population = Population(sampler.matrix, size, never_stop)
    population.draw(sampler, "arc-first", 0)
    return costs.matrix, population, Candidates(sampler.matrix, prices, never_stop, two_way)


def recomputed(matrix, population):
    tours = population.tours().astype(int)
    assert (np.sort(tours, axis=1) == np.arange(len(matrix))).all()
    return matrix[tours, np.roll(tours, -1, axis=1)].sum(axis=1)


@pytest.mark.parametrize("two_way", [False, True])
@pytest.mark.parametrize("n", [4, 25, 26, 300])
def test_candidates_are_the_least_in_order(n, two_way):
    matrix, _, near = start(n, 2, two_way)
    lengths = matrix + (matrix.T if two_way else -near.arguments["prices"])
    width = min(n - 1, 24)
    assert np.array_equal(near.lengths()[:, :width], np.sort(lengths)[:, :width])
    assert np.array_equal(
        np.take_along_axis(lengths, near.heads()[:, :width], 1), near.lengths()[:, :width]
    )


def arcs_of(tour):
    return set(zip(tour.tolist(), np.roll(tour, -1).tolist(), strict=True))


@pytest.mark.parametrize("n", [4, 7, 40, 130])
def test_each_descent_move_gains_what_it_predicts(n):
    matrix, population, near = start(n, 6)
    moves = 0
    while True:
        before, tour = population.costs().copy(), population.tours()[0].copy()
        population.improve(near, most_moves=1)
        assert np.array_equal(population.costs(), recomputed(matrix, population))
        assert len(arcs_of(tour) - arcs_of(population.tours()[0].copy())) == 3 * (
            population.costs()[0] < before[0]
        )
        if np.array_equal(before, population.costs()):
            break
        moves += 1
    assert moves >= n / 4


@pytest.mark.parametrize("two_way", [False, True])
@pytest.mark.parametrize("n", [5, 63, 64, 65, 200])
def test_each_child_costs_what_it_predicts_and_the_counts_follow(n, two_way):
    matrix, population, near = start(n, 16, two_way)
    population.make_greedy(near)
    population.improve(near, most_moves=2)
    first = population.costs().copy()
    for late in (False, True):
        stage = Stage(population, near, late, 1, 0)
        for _ in range(15):
            before = population.costs().copy()
            tour, units = stage.breed(1)
            assert np.array_equal(population.costs(), recomputed(matrix, population))
            assert (population.costs() <= before).all()
            assert units == population.costs().min() == exact_cost(matrix, tour)
        assert np.array_equal(stage.counts, Stage(population, near, late, 1, 0).counts)
    assert population.costs().sum() < first.sum() or n == 5


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [5, 60, 400])
def test_the_assignment_bound_is_scipy_s(family, n):
    costs = generate(family, n, 0)
    barred = np.where(np.eye(n, dtype=bool), np.inf, costs)
    result = gpu_atsp.solve(costs, bound="assignment", generations=5, runs=1)
    assert result.lower_bound == costs[linear_sum_assignment(barred)].sum()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(4))
def test_small_matrices_are_solved_exactly(family, seed):
    costs = generate(family, 9 + seed, seed)
    assert gpu_atsp.solve(costs, seed=seed).cost == by_dynamic_programming(costs.tolist())


def test_a_large_planted_tour_is_found():
    """Points on a circle, where only the two-way crossover can turn a stretch round."""
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 600)
    points = 1e7 * np.exp(1j * angles)
    costs = np.rint(abs(points[:, None] - points)).astype(int)
    optimum = exact_cost(costs, angles.argsort())
    assert gpu_atsp.solve(costs, seed=1, target=optimum).cost <= optimum


@pytest.mark.parametrize("family", ["crane", "tilted-sum", "flow-shop"])
def test_a_seed_and_a_budget_give_one_tour_on_any_threads(family):
    costs = generate(family, 320, 2)
    results = [gpu_atsp.solve(costs, seed=5, generations=30, threads=count) for count in (1, 2, 5)]
    assert results[0].tour == results[1].tour == results[2].tour
    assert (results[0].generations, results[0].stopped_by) == (30, "generations")


def one_way_streets(n, detour=20):
    rng = np.random.default_rng(n)
    places = rng.uniform(0, 10_000, (n, 2))
    distances = np.linalg.norm(places - places[:, None], axis=2)
    return (distances + rng.uniform(0, detour, (n, n))).astype(np.int64)


def test_skew_is_that_of_the_triangles_and_a_slope_has_none():
    costs, tour = one_way_streets(40), np.random.default_rng(0).permutation(40)
    triangles = zip(np.roll(tour, 1), tour, np.roll(tour, -1), strict=True)
    expected = sum(
        abs(exact_cost(costs, [a, b, c]) - exact_cost(costs, [c, b, a])) for a, b, c in triangles
    )
    assert triangle_skew(costs, tour.astype(np.uint16)) == expected > 0
    assert triangle_skew(generate("tilted-sum", 40, 0), tour.astype(np.uint16)) == 0


@pytest.mark.parametrize(
    ("costs", "size", "starts_two_way", "breeds_two_way"),
    [
        (generate("tilted-sum", 320, 0), 400, True, True),
        (one_way_streets(320, 5), 100, True, True),
        (one_way_streets(320, 5), 400, False, True),
        (one_way_streets(320, 40), 100, False, True),
        (one_way_streets(320, 90), 16, False, False),
    ],
)
def test_more_skew_and_more_tours_make_a_round_one_way(
    costs, size, starts_two_way, breeds_two_way, monkeypatch
):
    starts, stages = [], []
    rebuild, begin = Population.make_greedy, Stage.__init__
    monkeypatch.setattr(
        Population,
        "make_greedy",
        lambda self, near: (starts.append(near.two_way), rebuild(self, near)),
    )
    monkeypatch.setattr(
        Stage, "__init__", lambda *given: stages.append(given[2].two_way) or begin(*given)
    )
    gpu_atsp.solve(costs, seed=0, population=size, generations=12, bound="none")
    assert (starts, stages) == ([starts_two_way], [breeds_two_way])


def test_a_default_solve_waits_for_the_device_less_than_once_a_generation(monkeypatch):
    device = CountingDevice(2)
    monkeypatch.setattr("gpu_atsp._api.pipeline.stages.open_device", lambda *_: device)
    result = gpu_atsp.solve(generate("crane", 170, 0), seed=0)
    assert 0 < device.waits < result.generations


def test_a_hard_matrix_gets_a_larger_third_round_than_an_easy_one():
    easy, hard = (
        gpu_atsp.solve(generate(family, 500, 0), seed=0, bound="none").settings["population"]
        for family in ("tilted-sum", "tilted-max")
    )
    assert easy[:2] == hard[:2]
    assert easy[0] < easy[2] < hard[2]


@pytest.mark.parametrize("limit", [0.05, 0.3, 1])
def test_the_reported_settings_repeat_a_run_that_the_clock_stopped(limit):
    costs = generate("tilted-max", 300, 0)
    result = gpu_atsp.solve(costs, time_limit=limit)
    assert result.stopped_by == "time_limit"
    assert result.seconds >= limit
    assert gpu_atsp.solve(costs, threads=1, **result.settings).tour == result.tour


def test_the_guarantee_is_earned_and_no_sample_is_better():
    costs = generate("tilted-max", 60, 3)
    result = gpu_atsp.solve(costs, seed=1, generations=0)
    assert result.guarantee >= 1 - 1e-6
    assert result.cost == gpu_atsp.sample(costs, result.runs, seed=1).costs.min()


@pytest.mark.parametrize(("n", "sampler"), [(200, "class-sums"), (201, "arc-first")])
def test_a_target_ends_the_run_with_the_guarantee_earned_so_far(n, sampler):
    result = gpu_atsp.solve(random_costs(n, 0), target=10**9)
    assert (result.sampler, result.stopped_by, result.runs) == (sampler, "target", 32)
    assert result.guarantee == pytest.approx(1 - (1 - 1 / n) ** 32)


def test_the_result_is_never_worse_than_the_initial_tour():
    costs = generate("tilted-max", 80, 0)
    good = gpu_atsp.solve(costs, seed=1)
    for stop in ({"generations": 0}, {"time_limit": 1e-9}):
        assert gpu_atsp.solve(costs, initial_tour=np.roll(good.tour, 7), **stop).cost == good.cost


def test_progress_and_history_follow_the_best_tour():
    seen = []
    result = gpu_atsp.solve(generate("crane", 150, 0), seed=1, generations=20, progress=seen.append)
    seconds, costs = map(list, zip(*result.history, strict=True))
    assert seconds == sorted(seconds)
    assert costs == sorted(set(costs), reverse=True)
    assert len(costs) > 2
    assert costs[-1] == seen[-1].cost == result.cost
    assert seen[-1].fraction == 1


@pytest.mark.parametrize("method", ["search", "sample"])
def test_ctrl_c_returns_the_best_tour_so_far(method):
    seen = []

    def interrupt_once(progress):
        seen.append(progress.cost)
        if len(seen) == 3:
            raise KeyboardInterrupt

    costs = generate("tilted-max", 200, 0)
    result = gpu_atsp.solve(costs, method=method, r=3, time_limit=60, progress=interrupt_once)
    assert result.stopped_by == "interrupt"
    assert result.cost == seen[2] == exact_cost(costs, result.tour)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "method must be search or sample"),
        ({"eta": -0.1}, "eta must be a number from 0 to below 1"),
        ({"eta": 1}, "eta must be"),
        ({"r": float("nan")}, "r must be"),
        ({"r": 50}, "r is too large"),
        ({"runs": 0}, "runs must be"),
        ({"runs": 2.5}, "runs must be a whole number"),
        ({"runs": 5, "confidence": 0.5}, "not both"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
        ({"device": "gpu"}, "device must be"),
        ({"population": 1}, "population must be"),
        ({"method": "sample", "prove": True}, "need method search"),
        ({"bound": "none", "gap": 1}, "need a lower bound"),
        ({"end": 1}, "needs an open path"),
        ({"start": 4}, "not an index from 0 to 3"),
        ({"closed": False, "start": 1, "end": 1}, "cannot end at its start"),
        ({"initial_tour": [0, 1, 1, 2]}, "visits stop 1 more than once"),
        ({"initial_tour": [7, 8, 2]}, "for other stops"),
        ({"initial_tour": [0, 1, 2, 3], "closed": False, "end": 0}, "must end at stop 0"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "splits only method sample"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(gpu_atsp.InputError, match=message):
        gpu_atsp.solve(random_costs(4, 0), **options)


@pytest.mark.parametrize("n", [4, 5, 60])
def test_kicks_never_leave_a_tour_worse(n):
    matrix, population, near = start(n, 8)
    population.improve(near)
    before = population.costs().copy()
    population.improve(near, kicks=3 * n)
    assert np.array_equal(population.costs(), recomputed(matrix, population))
    assert (population.costs() <= before).all()
    assert population.costs().sum() < before.sum() or n < 60


def test_no_budget_but_none_is_worse_than_nearest_neighbour():
    costs, tour = overlaps(5), [0]
    while len(tour) < len(costs):
        tour.append(min(set(range(len(costs))) - set(tour), key=lambda j: (costs[tour[-1], j], j)))
    assert gpu_atsp.solve(costs, generations=1).cost == exact_cost(costs, tour) == 148
