"""Stacks for learned solvers: points, proofs, a model's tours, and text sets."""

import json
import tracemalloc

import numpy as np
import pytest
from benchmarks.instances.families import generate
from helpers import ENDS, by_dynamic_programming, run, run_json

import gpu_atsp
from gpu_atsp import InputError, points, solve_batch

XY = np.random.default_rng(0).random((6, 9, 2))


def distances(xy):
    return np.linalg.norm(xy[..., None, :] - xy[..., None, :, :], axis=-1)


def costs_of(stack, tours):
    return stack[np.arange(len(stack))[:, None], tours, np.roll(tours, -1, axis=1)].sum(axis=1)


@pytest.mark.parametrize("ends", ENDS[1:])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e140])
def test_points_are_proved_at_their_optima(ends, scale):
    result = solve_batch(points(XY * scale), prove=True, seed=0, **ends)
    optima = [by_dynamic_programming(costs.tolist(), **ends) for costs in distances(XY)]
    assert result.optimal.all()
    assert result.costs / scale == pytest.approx(optima, rel=1e-12)


@pytest.mark.parametrize(("n", "geographic"), [(1, False), (2, False), (12, True), (300, False)])
def test_a_stack_of_points_costs_what_each_instance_does(n, geographic):
    xy = np.random.default_rng(n).random((2, n, 2), np.float32)
    result = solve_batch(points(xy, geographic), seed=0, generations=1)
    stack = np.array([points(each, geographic).costs for each in xy])
    assert result.costs == pytest.approx(costs_of(stack, result.tours), rel=1e-12)


def test_points_make_no_matrices_on_the_host():
    xy = np.random.default_rng(0).random((40, 200, 2))
    solve_batch(points(XY), device="cpu")
    tracemalloc.start()
    solve_batch(points(xy), generations=0, device="cpu", threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < distances(xy).nbytes / 4


def test_bad_points_are_named():
    xy = XY.copy()
    xy[3, 5, 1] = np.nan
    with pytest.raises(InputError, match="instance 3: point 5"):
        points(xy)
    with pytest.raises(InputError, match="solve_batch"):
        gpu_atsp.solve(points(XY))


@pytest.mark.parametrize("generations", [None, 0])
def test_prove_settles_what_the_search_leaves(generations):
    stack = np.array([generate("tilted-sum", 30, seed) for seed in range(6)])
    assert not solve_batch(stack, seed=0, generations=generations).optimal.all()
    result = solve_batch(stack, seed=0, generations=generations, prove=True)
    optima = [gpu_atsp.solve(costs, prove=True).cost for costs in stack]
    assert result.optimal.all()
    assert result.costs.tolist() == result.lower_bounds.tolist() == optima


@pytest.mark.parametrize("n", [60, 260])
@pytest.mark.parametrize("options", [{"generations": 0}, {"time_limit": 1e-9}])
def test_no_initial_tour_gets_worse(n, options):
    stack = np.array([generate("tilted-max", n, seed) for seed in range(2)])
    good = solve_batch(stack, seed=0, generations=30)
    assert (solve_batch(stack, seed=0, **options).costs > good.costs).all()
    turned = np.roll(good.tours, 7, axis=1)
    result = solve_batch(stack, seed=0, initial_tours=turned, **options)
    assert (result.costs <= good.costs).all()
    assert (result.costs == costs_of(stack, result.tours)).all()
    assert not result.tours[:, 0].any()


@pytest.mark.parametrize("ends", ENDS[1:])
def test_an_initial_tour_is_polished(ends):
    stack = points(np.random.default_rng(1).random((8, 80, 2)))
    good = solve_batch(stack, seed=0, **ends)
    spoilt = good.tours.copy()
    spoilt[:, 1:-1] = spoilt[:, [*range(1, 10), 50, *range(10, 50), *range(51, 79)]]
    quick = solve_batch(stack, seed=0, generations=0, **ends).costs.mean()
    polished = solve_batch(stack, seed=0, generations=0, initial_tours=spoilt, **ends).costs.mean()
    assert polished < 1.003 * good.costs.mean() < quick


@pytest.mark.parametrize(
    ("tours", "ends", "words"),
    [
        (np.tile(np.arange(1, 10), (6, 1)), {}, "instance 0: .* each of 0 to 8 once"),
        (np.tile(np.arange(9), (5, 1)), {}, r"shape \(6, 9\)"),
        ([[0, 1], [0]], {}, "differ in length"),
        (np.tile(np.arange(9), (6, 1)), {"closed": False, "start": 2}, "start at stop 2"),
        (np.tile(np.arange(9), (6, 1)), {"closed": False, "end": 2}, "end at stop 2"),
    ],
)
def test_bad_initial_tours_are_named(tours, ends, words):
    with pytest.raises(InputError, match=words):
        solve_batch(points(XY), initial_tours=tours, **ends)


def set_line(numbers, gap=" "):
    tour = [*range(1, len(numbers) + 1), 1]
    return f"{gap.join(map(str, numbers.flat))}{gap}output {' '.join(map(str, tour))}\n"


MATRIX = generate("crane", 7, 0)
LINES = [set_line(XY[0]), set_line(MATRIX, "  "), set_line(XY[1, :5]), set_line(XY[2])]
MATRICES = [distances(XY[0]), MATRIX, distances(XY[1, :5]), distances(XY[2])]
OPTIMA = [by_dynamic_programming(costs.tolist()) for costs in MATRICES]


@pytest.mark.parametrize("command", ["batch", "solve"])
def test_a_text_set_comes_back_with_optimal_tours(tmp_path, command):
    (tmp_path / "set.txt").write_text("".join(LINES))
    assert not run(command, "set.txt", "--prove", "-o", "labels.txt", cwd=tmp_path).returncode
    written = (tmp_path / "labels.txt").read_text().splitlines()
    for line, given, costs, optimum in zip(written, LINES, MATRICES, OPTIMA, strict=True):
        text, tour = line.split(" output ")
        stops = np.array(tour.split(" "), int) - 1
        assert text == given.split(" output ")[0]
        assert sorted(stops) == [0, *range(len(costs))]
        assert costs[stops[:-1], stops[1:]].sum() == pytest.approx(optimum)


def test_each_line_of_a_text_set_is_a_job(tmp_path):
    (tmp_path / "set.txt").write_text("".join(LINES))
    for _ in range(2):
        assert not run("batch", "set.txt", cwd=tmp_path).returncode
    jobs = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    files, costs = zip(*sorted((job["file"], job["cost"]) for job in jobs), strict=True)
    assert files == tuple(f"set.txt:{line}" for line in range(1, 5))
    assert costs == pytest.approx(OPTIMA)


def test_a_stack_is_written_as_a_text_set_and_read_again(tmp_path):
    np.save(tmp_path / "stack.npy", distances(np.random.default_rng(0).random((2, 70, 2))))
    first = run_json("solve", "stack.npy", "--prove", "-o", "set.txt", cwd=tmp_path)
    again = run_json("solve", "set.txt", "--generations", 0, cwd=tmp_path)
    assert again["mean_cost"] == pytest.approx(first["mean_cost"], rel=1e-14)
    numbers = (tmp_path / "set.txt").read_text().split(" output ")[0].split(" ")
    assert len(numbers[::2]) == 70 * 70
    with pytest.raises(InputError, match="an instance on each line"):
        gpu_atsp.read(tmp_path / "set.txt")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("0 0 1 1 2", "lacks the word"),
        ("0 0 1 1 2 x output 1 2 3 1", "'x' is not a number"),
        ("0 0 1 1 2 2 output 1 2 2 1", "each stop once"),
        ("0 0 1 1 2 output 1 2 3 1", "neither points nor"),
        ("0 0 1 1 2 nan output 1 2 3 1", "point 2"),
    ],
)
@pytest.mark.parametrize("command", ["batch", "solve"])
def test_a_bad_line_is_named(tmp_path, command, line, words):
    (tmp_path / "set.txt").write_text(LINES[0] + line)
    done = run(command, "set.txt", cwd=tmp_path)
    assert done.returncode
    assert "line 2" in done.stderr
    assert words in done.stderr
