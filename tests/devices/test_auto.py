"""`auto` beside a GPU that is fast, slow, too small or failing. The answer is always the CPU's."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from benchmarks.instances.families import generate
from emulation.paced_gpu import PacedGpu, beside_slow_cores

import gpu_atsp
from gpu_atsp._api import dispatch
from gpu_atsp._cli.checkup.exercise import model_of, sampler_of
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices import warm_up
from gpu_atsp._devices.auto import AutoDevice
from gpu_atsp._devices.gpu import driver
from gpu_atsp._engines.search.population import Population

COSTS = generate("tilted-max", 320, 0)
SEARCH = {"seed": 1, "generations": 90, "population": [16] * 3, "runs": 1, "bound": "none"}
TOUR = gpu_atsp.solve(COSTS, device="cpu", **SEARCH).tour


def search_beside(gpu):
    with beside_slow_cores(gpu), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = gpu_atsp.solve(COSTS, **SEARCH)
    assert result.tour == TOUR
    return result.device, [str(each.message) for each in caught]


def test_a_fast_gpu_takes_over_and_the_small_kernels_follow():
    gpu = PacedGpu()
    assert search_beside(gpu) == ("cuda:0", [])
    assert gpu.launches.count("adopt") > 20


def test_a_slow_gpu_is_tried_and_left_alone():
    gpu = PacedGpu(seconds_a_launch=0.3)
    assert search_beside(gpu) == ("cpu", [])
    assert 0 < len(gpu.launches) < 10


@pytest.mark.parametrize("launches", [0, 30, 31, 32, 33, 34, 35])
@pytest.mark.slow
def test_a_gpu_that_fails_midway_loses_nothing(launches):
    device, messages = search_beside(PacedGpu(fails_after=launches))
    assert (device, messages) == ("cpu", ["using the CPU. cuda:0 failed: it fell off the bus"])


def test_a_gpu_that_is_too_small_is_named():
    assert search_beside(PacedGpu(room=100_000)) == (
        "cpu",
        ["using the CPU. cuda:0 is out of memory"],
    )


def test_samples_and_stacks_move_too():
    stack = np.array([generate("crane", 12, seed) for seed in range(600)])
    sample = {"method": "sample", "sampler": "arc-first", "runs": 5000, "seed": 1}
    expected = gpu_atsp.solve(stack[0], **sample).tour, gpu_atsp.solve_batch(stack, seed=1).tours
    gpu = PacedGpu()
    with beside_slow_cores(gpu), pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpu_atsp._devices.cpu._FIRST_WORK_PER_THREAD", 10_000)
        sampled, stacked = gpu_atsp.solve(stack[0], **sample), gpu_atsp.solve_batch(stack, seed=1)
    assert sampled.tour == expected[0]
    assert np.array_equal(stacked.tours, expected[1])
    assert (sampled.device, stacked.device) == ("cuda:0", "cuda:0")


@pytest.mark.slow
def test_the_time_limit_holds_while_the_gpu_never_wakes():
    gpu = PacedGpu()
    gpu.may_open.clear()
    with beside_slow_cores(gpu):
        result = gpu_atsp.solve(COSTS, time_limit=1)
    assert (gpu.opened.is_set(), gpu.launches) == (True, [])
    gpu.may_open.set()
    assert (result.stopped_by, result.device) == ("time_limit", "cpu")


@pytest.mark.slow
def test_a_job_within_the_warm_up_never_opens_the_gpu(monkeypatch):
    monkeypatch.delitem(warm_up.sys.modules, "cupy", raising=False)
    gpu = PacedGpu()
    with beside_slow_cores(gpu, impatient=False):
        gpu_atsp.solve(COSTS, time_limit=1)
    assert not gpu.opened.is_set()


@pytest.mark.parametrize(
    ("threads", "limit", "share", "elapsed", "wakes"),
    [
        (16, None, 0, 4, False),
        (16, None, 0, 6, True),
        (16, 60, 0, 0.1, False),
        (16, 60, 0, 1, True),
        (16, 60, 0, 57, False),
        (16, 60, 0.5, 1, False),
        (16, None, 0.01, 1, True),
        (2, None, 0, 10, False),
        (2, None, 0, 25, True),
    ],
)
def test_when_the_gpu_is_woken(monkeypatch, threads, limit, share, elapsed, wakes):
    times = iter((0, elapsed))
    monkeypatch.delitem(warm_up.sys.modules, "cupy", raising=False)
    monkeypatch.setattr(warm_up, "perf_counter", lambda: next(times))
    monkeypatch.setattr(warm_up, "usable_cores", lambda: threads)
    horizon = warm_up.Horizon(threads, limit)
    horizon.share_done = share
    assert horizon.outlasts_warm_up() == wakes


def test_in_a_batch_the_cores_work_beside_the_gpus(monkeypatch):
    monkeypatch.setattr(dispatch, "may_have_gpu", lambda: True)
    monkeypatch.setattr(driver, "gpu_count", lambda: 2)
    slots = dispatch.local_slots("auto", None, 100, cores=4)
    assert slots == [("auto:0", 1), ("auto:1", 1), ("cpu", 1), ("cpu", 1)]


@pytest.mark.parametrize(
    ("release", "capability", "extra"), [(13, 70, 12), (13, 75, 13), (12, 90, 12)]
)
def test_the_advised_extra_can_compile_for_the_gpu(monkeypatch, release, capability, extra):
    monkeypatch.setattr(driver, "version", lambda: release)
    monkeypatch.setattr(driver, "capabilities", lambda: [capability])
    assert f'".[cuda{extra}]"' in driver.advice()


def test_only_what_is_asked_for_comes_back_from_the_gpu():
    gpu, fetched = PacedGpu(), []
    gpu.download = lambda array: fetched.append(array.nbytes) or array.copy()
    device = AutoDevice(1, lambda: gpu, None, insists=True)
    sampler = sampler_of(model_of(COSTS), device)
    fetched.clear()
    population = Population(sampler.matrix, 8, never_stop)
    population.draw(sampler, "arc-first", 0)
    assert (population.costs() > 0).all()
    assert fetched == [8 * 8]


@pytest.mark.skipif(sys.platform != "linux", reason="fakes a Linux driver")
def test_counting_the_gpus_does_not_start_cuda_in_this_process(tmp_path):
    source = """int started;
        int cuInit(int flags) { started = 1; return 0; }
        int cuDriverGetVersion(int* version) { *version = 13000; return 0; }
        int cuDeviceGetCount(int* count) { *count = 2; return 0; }
        int cuDeviceGet(int* gpu, int index) { *gpu = index; return 0; }
        int cuDeviceGetAttribute(int* x, int a, int gpu) { *x = a == 75 ? 9 - gpu : 0; return 0; }
    """
    build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "libcuda.so.1"]
    subprocess.run(build, input=source, text=True, check=True)
    code = """if True:
        import ctypes
        from gpu_atsp._devices.gpu import driver
        assert (driver.version(), driver.capabilities()) == (13, [90, 80])
        assert not ctypes.c_int.in_dll(ctypes.CDLL("libcuda.so.1"), "started").value
    """
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", code], env=environment).returncode == 0
