import math
import tracemalloc

import numpy as np
import pytest
from benchmarks.instances.families import generate
from helpers import ENDS, KINDS, by_dynamic_programming, exact_cost, exact_rows, run, run_json

import gpu_atsp
from gpu_atsp import InputError, solve_batch
from gpu_atsp._devices.base import Device


def stack_of(family, count, n):
    return np.array([generate(family, n, seed) for seed in range(count)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ends", ENDS[1:])
def test_answers_agree_with_exact_arithmetic(kind, ends):
    make, decimal = KINDS[kind]
    rng = np.random.default_rng([len(kind), len(str(ends))])
    n = int(rng.integers(2, 9))
    stack = np.array([make(rng, n) for _ in range(4)])
    for generations in (None, 0):
        result = solve_batch(stack, seed=1, generations=generations, **ends)
        for index, costs in enumerate(stack):
            rows, tour = exact_rows(costs, decimal), result.tours[index].tolist()
            optimum = by_dynamic_programming(rows, **ends)
            cost = exact_cost(rows, tour, ends.get("closed", True))
            assert sorted(tour) == list(range(n))
            assert (ends.get("start", tour[0]), ends.get("end", tour[-1])) == (tour[0], tour[-1])
            assert result.found[index] == (cost < math.inf)
            assert result.costs[index] == pytest.approx(float(cost), rel=1e-14)
            assert result.lower_bounds[index] <= float(optimum) + 1e-12 * abs(optimum)
            if result.optimal[index] or generations is None:
                assert float(cost) == pytest.approx(float(optimum), rel=1e-12)


@pytest.mark.parametrize("family", ["matnet", "uniform", "crane", "tilted-sum", "tilted-max"])
def test_the_mean_is_near_the_proved_optima(family):
    stack = stack_of(family, 12, 28)
    optima = np.array([gpu_atsp.solve(costs, prove=True).cost for costs in stack])
    result = solve_batch(stack, seed=0)
    assert result.costs.dtype == np.int64
    assert (result.lower_bounds <= optima).all()
    assert (result.costs[result.optimal] == optima[result.optimal]).all()
    assert optima.mean() <= result.costs.mean() <= 1.001 * optima.mean()


def test_an_answer_depends_on_its_matrix_and_the_seed_alone(monkeypatch):
    stack = stack_of("tilted-max", 9, 40)
    whole = solve_batch(stack, seed=3, generations=2, threads=2).tours
    monkeypatch.setattr(Device, "chunk_bytes", 30_000)
    assert np.array_equal(
        solve_batch(stack[::-1], seed=3, generations=2, threads=1).tours[::-1], whole
    )
    assert not np.array_equal(solve_batch(stack, seed=4, generations=2).tours, whole)


def test_generations_buy_quality():
    stack = stack_of("tilted-sum", 6, 90)
    means = [solve_batch(stack, seed=0, generations=g).costs.mean() for g in (0, 2, 200)]
    assert means[0] > means[1] > means[2]


def test_an_instance_with_no_tour_fails_alone():
    stack = stack_of("uniform", 3, 6)
    stack[1, 2] = -1
    result = solve_batch(stack, missing=-1)
    assert result.found.tolist() == result.optimal.tolist() == [True, False, True]
    assert result.costs[1] == math.inf
    assert result.costs[2] == by_dynamic_programming(stack[2].tolist())


@pytest.mark.parametrize(("count", "n"), [(0, 5), (2, 1), (2, 300)])
def test_the_smallest_and_the_larger_sizes(count, n):
    stack = stack_of("uniform", count, n).reshape(count, n, n)
    result = solve_batch(stack, seed=2)
    assert result.tours.shape == (count, n)
    assert result.costs.tolist() == [gpu_atsp.solve(costs).cost for costs in stack]
    assert result.optimal.all()


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (np.zeros((4, 4)), r"shape \(B, n, n\), not \(4, 4\)"),
        (np.zeros((2, 3, 4)), "stack of square matrices"),
        (object(), "not object"),
        ([np.ones((3, 3)), np.ones((3, 3)), np.ones((4, 4))], "instance 2 has 4 stops"),
        ([[[0, 1], [1, 0]], [[0, "a"], [1, 0]]], r"instance 1: the cost \[0\]\[1\] is 'a'"),
        (np.array([np.ones((2, 2)), [[0, 1], [-np.inf, 0]]]), r"instance 1: the cost \[1\]\[0\]"),
    ],
)
def test_bad_input_names_the_first_bad_instance(costs, message):
    with pytest.raises(InputError, match=message):
        solve_batch(costs)


def test_memory_does_not_grow_with_the_stack(tmp_path, monkeypatch):
    monkeypatch.setattr(Device, "chunk_bytes", 1 << 20)
    beyond = []
    for count in (1000, 6000):
        np.save(tmp_path / "stack.npy", np.random.default_rng(0).random((count, 20, 20), "f4"))
        tracemalloc.start()
        result = solve_batch(np.load(tmp_path / "stack.npy", mmap_mode="r"), generations=0)
        answers = sum(value.nbytes for value in vars(result).values() if np.ndim(value))
        beyond.append(tracemalloc.get_traced_memory()[1] - answers)
        tracemalloc.stop()
    assert beyond[1] < beyond[0] + 100_000


@pytest.mark.parametrize("ending", ["interrupt", "time_limit"])
def test_an_early_end_leaves_every_instance_a_true_answer(ending):
    def interrupt(_):
        raise KeyboardInterrupt

    stack = np.tile(stack_of("tilted-max", 4, 100), (200, 1, 1))
    result = solve_batch(
        stack, **{"progress": interrupt} if ending == "interrupt" else {"time_limit": 1}
    )
    assert (result.stopped_by, result.searched[0], result.found.all()) == (ending, True, True)
    assert result.costs.tolist() == list(map(exact_cost, stack, result.tours))
    assert (result.lower_bounds <= result.costs).all()


class Tensor:
    """Refuses what PyTorch's does."""

    def __init__(self, values, dtype="bfloat16", grad=True, on_gpu=True):
        self.values, self.dtype, self.grad, self.on_gpu = values, dtype, grad, on_gpu
        self.shape = values.shape

    def __getitem__(self, index):
        return Tensor(self.values[index], self.dtype, self.grad, self.on_gpu)

    def detach(self):
        return Tensor(self.values, self.dtype, False, self.on_gpu)

    def cpu(self):
        return Tensor(self.values, self.dtype, self.grad, False)

    def float(self):
        return Tensor(self.values, "float32", self.grad, self.on_gpu)

    def numpy(self):
        if self.grad or self.on_gpu or self.dtype != "float32":
            raise TypeError("not like this")
        return self.values


class OnlyDlpack:
    def __init__(self, values):
        self.__dlpack__, self.__dlpack_device__ = values.__dlpack__, values.__dlpack_device__


@pytest.mark.parametrize("wrap", [Tensor, OnlyDlpack, np.ndarray.tolist, np.float16, np.ma.array])
def test_arrays_as_people_hold_them(wrap):
    stack = (stack_of("uniform", 3, 7) % 100).astype(np.float32)
    optima = [by_dynamic_programming(costs.tolist()) for costs in stack]
    assert solve_batch(wrap(stack)).costs.tolist() == optima
    assert gpu_atsp.solve(wrap(stack[0])).cost == optima[0]


def test_a_library_s_own_error_becomes_ours():
    with pytest.raises(InputError, match="Tensor cannot be read as costs: not like this"):
        gpu_atsp.solve(Tensor(np.ones((3, 3)), "qint8"))


@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
def test_the_command_solves_the_stack_and_never_its_square_array_of_tours(tmp_path, save):
    stack, output = stack_of("uniform", 7, 7), tmp_path / "tours.npz"
    with (path := tmp_path / "stack").open("wb") as file:
        save(file, stack) if save is np.save else save(file, tours=stack[0], data=stack)
    optima = [by_dynamic_programming(costs.tolist()) for costs in stack]
    printed = run_json("solve", path, "--output", output)
    assert (printed["instances"], printed["optimal"], printed["mean_cost"]) == (
        7,
        7,
        np.mean(optima),
    )
    assert np.load(output)["costs"].tolist() == optima
    assert "100.0% proved optimal" in run("solve", path).stdout
    assert "holds the tours of a stack" in run("solve", output).stderr
    assert "--gap has no use" in run("solve", path, "--gap", "1").stderr
