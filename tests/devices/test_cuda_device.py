"""The product's CUDA path, end to end through real CuPy on the mock device."""

import contextlib
import io
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pytest
from benchmarks.instances.families import generate
from emulation.process import EMULATED, on_mock_gpu
from helpers import thorough

import gpu_atsp
from gpu_atsp._cli.application import app
from gpu_atsp._cli.checkup.exercise import spatial_examples, sweep_once
from gpu_atsp._devices import auto, base, open_cuda, warm_up
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._devices.declarations import kernels

pytestmark = EMULATED
SAMPLE = {"method": "sample", "seed": 3}


def same_on_cpu(costs, device="cuda", **options):
    result = gpu_atsp.solve(costs, device=device, **options)
    on_cpu = gpu_atsp.solve(costs, device="cpu", **options)
    assert (result.tour, result.cost, result.runs) == (on_cpu.tour, on_cpu.cost, on_cpu.runs)
    return result


def launches_of(hardware, name):
    return [launch for launch in hardware.launches if launch.name == name]


@pytest.mark.parametrize("sampler", ["class-sums", "arc-first"])
@on_mock_gpu
def test_sampling_uploads_the_matrix_once_and_downloads_only_winners(hardware, sampler):
    n = 20
    result = same_on_cpu(generate("uniform", n, 0), sampler=sampler, **SAMPLE)
    assert (result.device, result.runs) == ("cuda:0", n * n)
    assert [size for size in hardware.uploaded if size >= n * n] == [4 * n * n]
    assert set(hardware.downloaded) == {16, 2 * n, 8 * n}


@pytest.mark.parametrize("family", ["tilted-max", "tilted-sum"])
@on_mock_gpu
def test_search_gives_the_cpu_tour_and_the_population_stays_on_the_device(hardware, family):
    n, size = 60, 6
    options = {"seed": 1, "generations": 50, "population": [size] * 9, "runs": 20}
    same_on_cpu(generate(family, n, 1), bound="assignment", **options)
    assert launches_of(hardware, "local_search")
    assert len(launches_of(hardware, "eax")) > 20
    assert hardware.waits < len(launches_of(hardware, "eax")) + 20
    assert len(hardware.uploaded) <= 50


@pytest.mark.parametrize("example", range(3))
@on_mock_gpu
def test_a_sweep_is_one_launch_and_gives_the_cpu_s_orders(hardware, example):
    model = spatial_examples(48)[example]
    found, expected = (
        sweep_once(device, model, 4, 3, 2) for device in (open_cuda(0), CpuDevice(1))
    )
    assert np.array_equal(found, expected)
    assert {launch.blocks for launch in launches_of(hardware, "eax_in_regions")} == {4 * 3}


@on_mock_gpu
def test_one_tour_is_swept_by_both_gpus(hardware):
    from gpu_atsp._engines.regions import parameters

    small = parameters.RegionParameters(quick_size=16, sizes=(16, 16), populations=(2,))
    places = gpu_atsp.points(np.random.default_rng(0).random((48, 2)))
    with patch.object(parameters, "RegionParameters", lambda: small):
        result = same_on_cpu(places, method="regions", seed=0, generations=15, bound="none")
    assert set(result.device_shares) == {"cuda:0", "cuda:1"}
    assert {launch.device for launch in launches_of(hardware, "eax_in_regions")} == {0, 1}


@on_mock_gpu
def test_a_thread_that_has_not_used_cuda_gets_a_context(hardware):
    device = open_cuda(0)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(device.kernel, "cheapest", 8).result().name == "cheapest"


@on_mock_gpu
def test_sample_takes_cupy_arrays_as_indexed(hardware):
    import cupy

    costs = generate("uniform", 12, 0)
    on_device = cupy.empty(costs.shape, costs.dtype)
    on_device.set(costs)
    drawn = gpu_atsp.sample(on_device, 30, seed=1, device="cuda:1")
    assert np.array_equal(drawn.tours, gpu_atsp.sample(costs, 30, seed=1, device="cpu").tours)
    assert {launch.device for launch in hardware.launches} == {1}
    assert cupy.cuda.runtime.getDevice() == 0


@on_mock_gpu
def test_one_gpu_is_used_without_touching_another(hardware):
    same_on_cpu(generate("uniform", 12, 0), device="cuda:1", **SAMPLE)
    assert hardware.made_current == {1}


@on_mock_gpu
def test_a_kernel_s_shared_memory_limit_is_never_set_again(hardware):
    from gpu_atsp._devices.gpu import loading

    loading.kernel_file.cache_clear()
    hardware.shared_per_block = 120 << 10
    for n in (3600, 12):
        gpu_atsp.solve(generate("uniform", n, 0), runs=1, device="cuda", **SAMPLE)
    functions = [function for function, _ in hardware.shared_limits]
    loading.kernel_file.cache_clear()
    assert 0 < len(functions) == len(set(functions))


@on_mock_gpu
def test_a_stack_gives_the_cpu_s_answers_in_few_launches(hardware):
    hardware.multiprocessors = 1
    stack = np.array([generate("crane", 10, seed) for seed in range(20)])
    on_gpu, on_cpu = (gpu_atsp.solve_batch(stack, seed=1, device=name) for name in ("cuda", "cpu"))
    assert np.array_equal(on_gpu.tours, on_cpu.tours)
    assert on_gpu.device == "cuda:0"
    assert (hardware.launches[0].blocks, len(hardware.launches) <= 3) == (20, True)


@on_mock_gpu
def test_a_stack_keeps_the_device_full_and_leaves_its_stragglers_to_the_cores(hardware):
    from gpu_atsp._devices.gpu import cuda

    hardware.multiprocessors = 1
    stack = np.array([generate("matnet", 9, seed) for seed in range(150)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuda, "CYCLES", 4000)
        on_gpu = gpu_atsp.solve_batch(stack, seed=1, generations=1, device="cuda")
    on_cpu = gpu_atsp.solve_batch(stack, seed=1, generations=1, device="cpu")
    assert np.array_equal(on_gpu.tours, on_cpu.tours)
    blocks = [launch.blocks for launch in launches_of(hardware, "relax_stack")]
    assert blocks[:3] == [64] * 3
    assert blocks == sorted(blocks, reverse=True)
    assert blocks[-1] >= open_cuda(0).fewest_warps


@on_mock_gpu
def test_a_stack_that_goes_back_to_the_cores_says_so(hardware):
    from gpu_atsp._devices.gpu import cuda

    stack = np.array([generate("crane", 20, seed) for seed in range(6)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuda, "CYCLES", 0)
        result = gpu_atsp.solve_batch(stack, seed=1, device="cuda")
    assert len(hardware.launches) < 3
    assert (result.device, result.device_shares) == ("cpu", {"cpu": 1.0})


@on_mock_gpu
def test_a_result_says_what_share_each_device_did(hardware):
    result = gpu_atsp.solve(generate("uniform", 12, 0), runs=20, device="cuda", **SAMPLE)
    assert list(result.device_shares) == ["cuda:0", "cpu"]  # the cores convert the costs
    assert sum(result.device_shares.values()) == pytest.approx(1)
    assert f"on cuda:0 ({result.device_shares['cuda:0']:.0%}) and cpu" in str(result)


@on_mock_gpu
def test_kicks_and_few_runs_of_annealing_stay_on_the_cores(hardware):
    costs = generate("crane", 60, 0)
    same_on_cpu(costs, seed=0, generations=5, runs=1)
    same_on_cpu(costs, seed=0, generations=9, rules=gpu_atsp.Rules(before=[(3, 1)]))
    assert launches_of(hardware, "nearest")
    assert not launches_of(hardware, "local_search") + launches_of(hardware, "anneal")


@on_mock_gpu
def test_a_day_stays_on_the_cores_however_many_runs_it_has(hardware):
    costs, options = generate("crane", 40, 0), {"seed": 0, "generations": 9}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpu_atsp._devices.gpu.cuda._FEWEST_WARPS_PER_MULTIPROCESSOR", 0)
        day = gpu_atsp.Rules(prizes=dict.fromkeys(range(1, 40), 1), limit=2_000_000)
        assert same_on_cpu(costs, rules=day, **options).settings["population"]
        assert not launches_of(hardware, "anneal")
        same_on_cpu(costs, rules=gpu_atsp.Rules(before=[(3, 1)]), **options)
    assert launches_of(hardware, "anneal")


@on_mock_gpu
def test_a_transposed_view_is_solved_as_indexed(hardware):
    costs = generate("uniform", 12, 0).T
    result = same_on_cpu(costs, **SAMPLE)
    assert result.cost == costs[result.tour, np.roll(result.tour, -1)].sum()


@pytest.mark.parametrize("limit", [48 << 10, 99 << 10])
@on_mock_gpu
def test_shared_memory_past_48_kb_is_opted_into_or_left_for_global(hardware, limit):
    hardware.shared_per_block = limit
    same_on_cpu(generate("uniform", 3600, 0), runs=1, **SAMPLE)
    launch = launches_of(hardware, "class_sums")[0]
    assert launch.in_global == (limit == 48 << 10)
    assert launch.in_global or launch.shared > 48 << 10


@on_mock_gpu
def test_launches_adapt_to_their_time_and_fill_the_device(hardware):
    """On a clock of its own, so that the machine's speed does not matter."""
    clock, seconds_per_block = [0.0], [1e-4]

    def take_time(launch, *_):
        clock[0] += 1e-5 + launch.blocks * seconds_per_block[0]
        if launch.blocks > 200:
            seconds_per_block[0] = 4e-4

    hardware.after_launch, hardware.multiprocessors = take_time, 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(base, "perf_counter", lambda: clock[0])
        patch.setattr(base, "job_work", lambda *_: 1_000_000)
        same_on_cpu(generate("uniform", 6, 0), runs=1500, sampler="arc-first", **SAMPLE)
    sizes = [launch.blocks for launch in launches_of(hardware, "arc_first") if launch.blocks > 1]
    wave = 32  # 64 registers for each of 32 threads
    assert all(size % wave == 0 for size in sizes[:-1])
    assert sizes[0] < sizes[1] < sizes[2]
    assert 0.5 * base.LAUNCH_SECONDS < sizes[-2] * 4e-4 <= base.LAUNCH_SECONDS


@on_mock_gpu
def test_the_time_limit_is_heeded_between_launches(hardware):
    hardware.after_launch = lambda *_: time.sleep(0.01)
    result = gpu_atsp.solve(
        generate("uniform", 200, 0), runs=10**9, time_limit=0.5, device="cuda", **SAMPLE
    )
    assert result.stopped_by == "time_limit"


@on_mock_gpu
def test_batches_fit_free_memory(hardware):
    hardware.memory, hardware.shared_per_block = 30_000, 1030
    same_on_cpu(generate("uniform", 20, 0), runs=300, **SAMPLE)
    assert hardware.refused_allocations == 0
    assert max(launch.blocks for launch in hardware.launches) < 300


@on_mock_gpu
def test_batches_shrink_after_running_out_of_memory(hardware):
    hardware.largest_allocation = 4096
    same_on_cpu(generate("uniform", 6, 0), runs=1200, **SAMPLE)
    assert hardware.refused_allocations > 0
    assert max(launch.blocks for launch in hardware.launches) <= 4096 // 8


@on_mock_gpu
def test_a_matrix_that_cannot_fit_names_the_bytes(hardware):
    hardware.memory = 30_000
    with pytest.raises(gpu_atsp.DeviceError, match=r"needs 40,000 bytes .* 30,000 are available"):
        gpu_atsp.solve(generate("uniform", 100, 0), device="cuda")


def waking_the_gpu(costs):
    """Under `auto`, until the warm-up has ended one way or the other."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(warm_up.Horizon, "outlasts_warm_up", lambda _: True)
        patch.setattr(auto, "_WORTH_RACING_SECONDS", 0)  # however fast the cores are
        patch.setattr(warm_up.Race, "is_alive", lambda race: race.join() or False)
        return gpu_atsp.solve(costs, runs=40_000, threads=1, **SAMPLE)


@on_mock_gpu
def test_auto_races_the_gpu_and_keeps_to_the_faster_cores(hardware):
    assert waking_the_gpu(generate("uniform", 100, 0)).device == "cpu"
    assert 0 < sum(launch.blocks for launch in hardware.launches) < 1000


@on_mock_gpu
def test_auto_falls_back_when_nvrtc_is_broken_and_cuda_does_not(hardware):
    from gpu_atsp._devices.gpu import compiling, loading

    loading.kernel_file.cache_clear()
    costs = generate("uniform", 100, 0)
    with pytest.MonkeyPatch.context() as patch:
        for module in (compiling, loading):
            patch.setattr(module, "NVRTC_OPTIONS", ("--no-such-option",))
        with pytest.warns(RuntimeWarning, match=r'no-such-option.*pip install "\.\[cuda12\]"'):
            assert waking_the_gpu(costs).device == "cpu"
        with pytest.raises(gpu_atsp.DeviceError, match="CUDA cannot be used"):
            gpu_atsp.solve(costs, device="cuda")
    loading.kernel_file.cache_clear()


@on_mock_gpu
def test_a_device_that_is_not_there_is_named(hardware):
    with pytest.raises(gpu_atsp.DeviceError, match="no cuda:2: this machine has 2"):
        gpu_atsp.solve([[0]], device="cuda:2")
    hardware.devices = 0
    with pytest.warns(RuntimeWarning, match="using the CPU"):
        assert waking_the_gpu(generate("uniform", 100, 0)).device == "cpu"


@on_mock_gpu
def test_arguments_are_checked_before_a_launch(hardware):
    device = open_cuda(0)
    costs, winner = device.zeros(8, np.int64), device.zeros(2, np.int64)
    for wrong in (device.zeros(8, np.int32), costs[::2], np.zeros(8, np.int64), 8):
        with pytest.raises(TypeError, match="tour_costs must be a C-order array of i64"):
            device.kernel("cheapest", 8, tour_costs=wrong, winner=winner)
    with pytest.raises(TypeError, match="n must be one int"):
        device.kernel("cheapest", 8, tour_costs=costs).set(n=1 << 31)
    with pytest.raises(TypeError, match="lacks winner"):
        device.kernel("cheapest", 8, tour_costs=costs).launch(1)
    assert not hardware.launches


@on_mock_gpu
def test_solve_many_uses_both_gpus(hardware):
    instances = [generate("uniform", 10, seed) for seed in range(6)]
    results = list(gpu_atsp.solve_many(instances, device="cuda", **SAMPLE))
    assert {result.device for result in results} == {"cuda:0", "cuda:1"}
    assert {launch.device for launch in hardware.launches} == {0, 1}
    expected = [gpu_atsp.solve(costs, device="cpu", **SAMPLE).tour for costs in instances]
    assert [result.tour for result in results] == expected


def doctor():
    with contextlib.redirect_stdout(io.StringIO()) as report, pytest.raises(SystemExit) as ending:
        app(["doctor", "--size", "20"])
    return ending.value.code, report.getvalue()


@thorough  # CI runs it in the rehearsal
@on_mock_gpu
def test_doctor_passes_a_sound_device(hardware):
    hardware.devices = hardware.multiprocessors = 1
    status, report = doctor()
    assert status == 0
    assert "cuda:0: Mock GPU, sm_80" in report
    assert "NVRTC: 12." in report
    assert report.count("matches one CPU thread") == 2 * len(kernels())
    assert report.count("tours a second") == 4


def corrupt_class_sums_costs(launch, allocations, values):
    if launch.name == "class_sums":
        allocation, offset = values[-2]
        for block in range(launch.blocks):
            allocations[allocation - 1][offset + 8 * block] ^= 1


@on_mock_gpu
def test_doctor_fails_on_one_wrong_bit(hardware):
    hardware.devices = hardware.multiprocessors = 1
    hardware.after_launch = corrupt_class_sums_costs
    status, report = doctor()
    assert status == 1
    assert "class_sums     MISMATCH" in report


@on_mock_gpu
def test_a_wrong_cost_from_the_device_is_never_returned(hardware):
    hardware.after_launch = corrupt_class_sums_costs
    with pytest.raises(gpu_atsp.DeviceError, match="wrong tour or cost"):
        gpu_atsp.solve(generate("uniform", 8, 0), device="cuda", **SAMPLE)
