"""A cold cache, Ctrl-C, a full memory, forks, and other libraries on the same GPU."""

import gc
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from acceptance.sizes import sized
from benchmarks.instances.families import generate
from on_gpu import ON_GPU

import gpu_atsp

pytestmark = ON_GPU
COSTS = generate("uniform", sized(200, 10), 0).astype(np.int32)
SAMPLE = {"method": "sample", "seed": 1, "runs": sized(5000, 30)}
TOUR = gpu_atsp.solve(COSTS, device="cpu", **SAMPLE).tour


def run_python(code, **environment):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_auto_keeps_its_time_limit_on_a_cold_cache(tmp_path):
    code = f"""
import numpy as np, gpu_atsp
from gpu_atsp._devices import warm_up
warm_up._AFFORDABLE_SHARE = 1  # even if there are few cores
races, run = [], warm_up.Race.run
warm_up.Race.run = lambda race: (run(race), races.append(race))
costs = np.random.default_rng(0).integers(0, 10**6, ({sized(1000, 20)},) * 2)
limit = {sized(10, 12)}
result = gpu_atsp.solve(costs, method="sample", sampler="arc-first", runs=2**60, time_limit=limit)
assert result.stopped_by == "time_limit" and result.seconds < 1.5 * limit, result
assert races and races[0].failure is None, "the GPU was not tried in time"
assert races[0].won == ("cuda:0" in result.device_shares), result.device_shares
"""
    run_python(code, CUPY_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.glob("gpu-atsp-arc_first-*"))


def test_ctrl_c_returns_the_best_tour_so_far():
    # A shell's background job starts with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    unsent = [threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])]

    def once_it_runs(progress):
        if progress.runs and unsent:
            interrupt = unsent.pop()
            # The mock's driver is Python, which would swallow a signal that came during a launch.
            sized(interrupt.start, interrupt.run)()

    options = SAMPLE | {"runs": 1 << 60, "time_limit": 60}
    result = gpu_atsp.solve(COSTS, device="cuda", progress=once_it_runs, **options)
    assert (result.stopped_by, result.device) == ("interrupt", "cuda:0")
    assert gpu_atsp.solve(COSTS, device="cuda", **SAMPLE).tour == TOUR


@contextmanager
def memory_filled(left):
    import cupy

    held, size = [], 1 << 40
    while size >= left // 8:
        size //= 2
        if cupy.cuda.runtime.memGetInfo()[0] - size > left:
            with suppress(cupy.cuda.runtime.CUDARuntimeError):
                held.append(cupy.cuda.Memory(size))
    try:
        yield
    finally:
        held.clear()


def test_running_out_of_memory_is_named_or_worked_around():
    left, n = sized((64 << 20, 6000), (1 << 20, 700))
    large = np.random.default_rng(0).integers(0, 10**6, (n, n), np.int32)
    assert gpu_atsp.solve(COSTS, device="cuda", **SAMPLE).tour == TOUR  # which loads the kernels
    with memory_filled(left):
        with pytest.raises(gpu_atsp.DeviceError, match=r"needs [\d,]+ bytes on cuda:0"):
            gpu_atsp.solve(large, device="cuda", **SAMPLE)
        assert gpu_atsp.solve(COSTS, device="cuda", **SAMPLE).tour == TOUR


def fail_midway():
    def fail(progress):
        if progress.runs:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as caught:
        gpu_atsp.solve(COSTS, device="cuda", progress=fail, **SAMPLE | {"runs": 1 << 60})
    return caught


@pytest.mark.parametrize(
    "call",
    [
        lambda: gpu_atsp.solve(COSTS, device="cuda", generations=8),
        lambda: gpu_atsp.sample(COSTS, 30, device="cuda"),
        lambda: gpu_atsp.solve_batch(COSTS[None, :8, :8], device="cuda"),
        fail_midway,
    ],
    ids=["solve", "sample", "solve_batch", "an exception"],
)
def test_memory_is_given_back_when_a_call_ends(call):
    import cupy

    pool = cupy.get_default_memory_pool()
    gc.collect()
    pool.free_all_blocks()
    before = pool.total_bytes()
    gc.disable()
    try:
        kept = call()
        assert pool.total_bytes() == before, kept
    finally:
        gc.enable()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_the_user_s_forked_processes_can_use_the_gpu():
    run_python("""
import multiprocessing, numpy as np, gpu_atsp
from concurrent.futures import ProcessPoolExecutor
stack = np.random.default_rng(0).integers(0, 99, (3, 10, 10))
for device in ("auto", "cuda"):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        results = list(gpu_atsp.solve_many(stack, executor=pool, device=device, method="sample"))
assert all(result.device.startswith("cuda") for result in results)
""")


def on_cupy(array):
    import cupy

    there = cupy.empty(array.shape, array.dtype)
    there.set(array)
    return there


def on_torch(array):
    return pytest.importorskip("torch").tensor(array, device="cuda")


def on_jax(array):
    jax = pytest.importorskip("jax")
    return jax.device_put(array, jax.devices("gpu")[0])


@pytest.mark.parametrize("put", [on_cupy, on_torch, on_jax])
def test_arrays_on_the_device_are_taken_as_input(put):
    assert gpu_atsp.solve(put(COSTS), device="cuda", **SAMPLE).tour == TOUR
    stack = np.ascontiguousarray(COSTS[:10, :10]).reshape(4, 5, 5)
    expected = gpu_atsp.solve_batch(stack, device="cpu", seed=1).tours
    assert np.array_equal(gpu_atsp.solve_batch(put(stack), device="cuda", seed=1).tours, expected)
