"""The emulated comparisons again, on real hardware."""

import dataclasses

import numpy as np
import pytest
from benchmarks.instances.families import FAMILIES, generate

import gpu_atsp
from gpu_atsp._devices import open_cuda
from gpu_atsp._devices.declarations import kernels
from gpu_atsp._devices.gpu import driver
from gpu_atsp._doctor.exercise import compare_with_cpu

pytestmark = [
    pytest.mark.gpu,
    pytest.mark.skipif(driver.version() is None, reason="no NVIDIA driver"),
]


@pytest.mark.parametrize("in_global", [False, True])
@pytest.mark.parametrize("n", [4, 31, 32, 33, 63, 64, 65, 129, 511, 512, 513, 1025, 1280, 4000])
def test_every_kernel_matches(n, in_global):
    device = open_cuda(0)
    if in_global:
        device.attributes = dataclasses.replace(device.attributes, shared_per_block=0)
    assert compare_with_cpu(device, n, 40) == dict.fromkeys(kernels(), True)


@pytest.mark.parametrize("family", FAMILIES)
def test_search_gives_the_cpu_tour(family):
    costs = generate(family, 300, 0)
    tours = [gpu_atsp.solve(costs, seed=1, generations=80, device=d).tour for d in ("cuda", "cpu")]
    assert tours[0] == tours[1]


@pytest.mark.parametrize("sampler", ["class-sums", "arc-first"])
def test_many_draws_match(sampler):
    costs = generate("uniform", 100, 0)
    gpu, cpu = (
        gpu_atsp.sample(costs, 100_000, sampler=sampler, seed=1, device=d) for d in ("cuda", "cpu")
    )
    assert np.array_equal(gpu.tours, cpu.tours)
