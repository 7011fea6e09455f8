"""Whole jobs, through the public calls, give the CPU's tours."""

import json
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from acceptance.sizes import sized
from benchmarks.instances import large
from benchmarks.instances.families import FAMILIES, generate
from on_gpu import ON_GPU

import gpu_atsp

pytestmark = ON_GPU
SAMPLE = {"method": "sample", "seed": 1, "runs": sized(20_000, 30)}


def assert_same_on_both(costs, **options):
    on_gpu, on_cpu = (gpu_atsp.solve(costs, device=name, **options) for name in ("cuda", "cpu"))
    assert (on_gpu.tour, on_gpu.cost) == (on_cpu.tour, on_cpu.cost)
    assert on_gpu.device_shares["cuda:0"] > 0


def kernels_in(launches):
    return {launch.kernel for launch in launches}


@pytest.mark.parametrize("sampler", ["class-sums", "arc-first"])
@pytest.mark.parametrize(("n", "runs"), sized([(100, 100_000), (8000, 600)], [(10, 40)]))
def test_samples(sampler, n, runs):
    costs = np.random.default_rng(0).integers(0, 10**6, (n, n), np.int32)
    on_gpu, on_cpu = (
        gpu_atsp.sample(costs, runs, sampler=sampler, seed=1, device=name)
        for name in ("cuda", "cpu")
    )
    assert np.array_equal(on_gpu.tours, on_cpu.tours)
    assert on_gpu.device == "cuda:0"


@pytest.mark.parametrize("family", sized(list(FAMILIES), ["crane"]))
def test_a_search(family):
    assert_same_on_both(generate(family, sized(300, 30), 0), seed=1, generations=sized(80, 12))


def test_a_search_of_a_large_population(launches):
    options = {"population": [sized(512, 4)] * 2, "generations": sized(70, 45), "runs": 1}
    assert_same_on_both(generate("tilted-max", sized(1000, 60), 1), seed=1, bound="none", **options)
    assert "eax" in kernels_in(launches)


@pytest.mark.parametrize("family", sized(["crane", "tilted-sum"], ["crane"]))
def test_a_stack_that_stays_on_the_device(family):
    count, n = sized((20_000, 30), (40, 8))
    stack = np.array([generate(family, n, seed) for seed in range(count // 20)] * 20)
    on_gpu, on_cpu = (gpu_atsp.solve_batch(stack, seed=1, device=name) for name in ("cuda", "cpu"))
    assert np.array_equal(on_gpu.tours, on_cpu.tours)
    assert np.array_equal(on_gpu.lower_bounds, on_cpu.lower_bounds)
    assert on_gpu.device == "cuda:0"


LARGE = {
    "points": (large.uniform, 8000, {}),
    "one-way strokes": (large.strokes, 8000, {"closed": False}),
    "shared ends": (partial(large.mesh, shares_sides=False), 2700, {"closed": False}),
    "an outlier": (large.with_outlier, 8000, {}),
    "strokes to one point": (large.star, 20_000, {}),
    "a network": (lambda n, seed: large.spread_streets(int(n**0.5), seed), 3600, {"revisit": True}),
    "a matrix": (partial(generate, "crane"), 3000, {}),
}


@pytest.mark.parametrize("source", sized(list(LARGE), ["points", "one-way strokes"]))
def test_regions(launches, source):
    make, n, options = LARGE[source]
    options = {
        "method": "regions",
        "seed": 1,
        "bound": "none",
        "population": sized(16, 2),
        **options,
    }
    assert_same_on_both(make(sized(n, 20), 0), generations=sized(40 + n // 150, 9), **options)
    assert "eax_in_regions" in kernels_in(launches)


def test_annealing(launches, monkeypatch):
    """So few runs would be left to the cores."""
    monkeypatch.setattr("gpu_atsp._devices.gpu.cuda._FEWEST_WARPS_PER_MULTIPROCESSOR", 0)
    rules = gpu_atsp.Rules(before=[(3, 1)])
    assert_same_on_both(generate("crane", 40, 0), rules=rules, seed=0, generations=9)
    assert "anneal" in kernels_in(launches)


def test_solve_many():
    instances = [generate("uniform", sized(100, 10), seed) for seed in range(4)]
    on_gpu, on_cpu = (
        list(gpu_atsp.solve_many(instances, device=name, **SAMPLE)) for name in ("cuda", "cpu")
    )
    assert [result.tour for result in on_gpu] == [result.tour for result in on_cpu]
    assert all(result.device.startswith("cuda") for result in on_gpu)


def test_batch(tmp_path):
    costs = generate("uniform", sized(100, 10), 0)
    np.save(tmp_path / "costs.npy", costs)
    options = ["--seeds", "2", "--method", "sample", "--runs", str(SAMPLE["runs"])]
    command = ["batch", tmp_path / "costs.npy", "--output", tmp_path / "results.jsonl", *options]
    subprocess.run([sys.executable, "-m", "gpu_atsp", *command, "--device", "cuda"], check=True)
    lines = list(map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines()))
    assert len(lines) == 2
    for line in lines:
        assert line["device"].startswith("cuda")
        assert line["tour"] == gpu_atsp.solve(costs, device="cpu", **line["settings"]).tour
