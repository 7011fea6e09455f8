"""The CUDA branch of every kernel, on fibers, against the CPU back end."""

import copy
import re

import numpy as np
import pytest
from emulation.mock_gpu import emulator
from emulation.process import EMULATED, on_mock_gpu

from gpu_atsp import DeviceError
from gpu_atsp._cli.checkup.exercise import compare_with_cpu
from gpu_atsp._devices import open_cuda
from gpu_atsp._devices.declarations import kernels, resumable_from, signature
from gpu_atsp._devices.gpu.geometry import BLOCK_SIZES

pytestmark = EMULATED
SAMPLING = {name for name, each in kernels().items() if each.file.startswith("sampling/")}
SAMPLING |= {"survey_rows", "convert_rows"}
WITH_ARRAYS = {"class_sums", "arc_first", "greedy_tours", "eax"}
NO_ROOM = 1030  # bytes of shared memory: enough only for the collectives


def without_pool():
    """Then every array has an allocation of its own, of exactly its size."""
    import cupy

    cupy.cuda.set_allocator(None)


def compare(hardware, n, size, search, in_global):
    without_pool()
    if in_global:
        hardware.shared_per_block = NO_ROOM
    matches = compare_with_cpu(open_cuda(0), n, size, search)
    expected = kernels() if search else SAMPLING - ({"coarse_levels"} if n == 2 else set())
    assert matches == dict.fromkeys(expected, True)
    homes = {launch.name: launch.in_global for launch in hardware.launches}
    # A crossover's 16 children outgrow shared memory early.
    expected = WITH_ARRAYS - {"eax"} if n > 128 and not in_global else WITH_ARRAYS
    assert all(homes[name] == in_global for name in expected & set(homes))


@pytest.mark.parametrize("in_global", [False, True])
@pytest.mark.parametrize("n", [4, 5, 31, 32, 33, 64, 65, 129])
@on_mock_gpu
def test_every_kernel_matches(hardware, n, in_global):
    compare(hardware, n, 5, True, in_global)


@pytest.mark.parametrize("in_global", [False, True])
@pytest.mark.parametrize("n", [2, 3, 255, 256, 257, 512, 513, 1025])
@on_mock_gpu
def test_samplers_match(hardware, n, in_global):
    compare(hardware, n, 2, False, in_global)


@pytest.mark.parametrize(("n", "threads"), [(33, 32), (513, 128)])
@on_mock_gpu
def test_every_kernel_matches_at_the_other_block_sizes(hardware, n, threads):
    hardware.threads_per_block = threads
    compare(hardware, n, 2, True, False)
    widths = {launch.threads for launch in hardware.launches if launch.name == "count_arcs"}
    assert max(widths) == threads


@pytest.mark.parametrize("build", ["plain", "address", "thread"])
@on_mock_gpu
def test_cheapest_breaks_ties_by_index_at_every_block_size(hardware, build):
    hardware.build = build
    for threads in BLOCK_SIZES:
        hardware.threads_per_block = threads
        device = open_cuda(0)
        for n in (1279, 1280, 1281):
            costs = np.random.default_rng(n).integers(1 << 40, (1 << 40) + 200, n)
            winner = device.zeros(2, np.int64)
            device.kernel("cheapest", n, tour_costs=device.upload(costs), winner=winner).launch(1)
            assert device.download(winner).tolist() == [costs.min(), costs.argmin()]
    assert {launch.threads for launch in hardware.launches} >= set(BLOCK_SIZES[:-1])


@pytest.mark.parametrize(("n", "in_global"), [(4, False), (33, True), (65, False), (513, True)])
@pytest.mark.parametrize("build", ["address", "thread"])
@on_mock_gpu
def test_sanitizers_find_nothing(hardware, build, n, in_global):
    hardware.build = build
    compare(hardware, n, 3 if n < 500 else 1, n < 500, in_global)


@pytest.mark.parametrize("build", ["plain", "thread"])
@on_mock_gpu
def test_jobs_that_pause_at_every_step_match(hardware, build):
    from gpu_atsp._devices.gpu import cuda, geometry

    hardware.build = build
    without_pool()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuda, "CYCLES", 0)
        patch.setattr(geometry, "resumable_from", lambda name: 99 * (resumable_from(name) > 1e9))
        assert all(compare_with_cpu(open_cuda(0), 18, 2).values())
    assert sum(launch.name == "evolve_one_way" for launch in hardware.launches) > 10


@pytest.mark.parametrize("kernel", ["class_sums", "arc_first", "greedy_tours", "count_arcs"])
@on_mock_gpu
def test_offsets_into_a_batch_are_64_bit(hardware, kernel):
    """Repeats a launch as jobs from 2^33 on, with each job's arrays moved back by as much."""
    n, far, recorded = 20, 1 << 33, []
    hardware.after_launch = lambda *launch: recorded.append(copy.deepcopy(launch))
    compare(hardware, n, 2, True, False)
    launch, before, values = next(entry for entry in recorded if entry[0].name == kernel)
    bytes_a_job = {
        "tours": 2 * n,
        "tour_costs": 8,
        "first_run": 1,
    }
    steps = [0, 0, -1, 0, 0, *(bytes_a_job.get(name, 0) for name in signature(kernel))]
    moved = [
        (base, (value - far * step) % 2**64)
        for (base, value), step in zip(values, steps, strict=True)
    ]
    outputs = [copy.deepcopy(before), copy.deepcopy(before)]
    for allocations, arguments in zip(outputs, (values, moved), strict=True):
        emulator("plain", kernel).launch(
            kernel, launch.blocks, launch.threads, launch.shared, 1, allocations, arguments
        )
    assert outputs[0] == outputs[1]


def broken_by(hardware, build, pattern, replacement):
    without_pool()
    edits = []

    def edit(source):
        source, count = re.subn(pattern, replacement, source)
        edits.append(count)
        return source

    hardware.build, hardware.edit = build, edit
    with pytest.raises(DeviceError):
        compare_with_cpu(open_cuda(0), 65, 3)
    assert max(edits) == 1
    return str(hardware.fault)


@pytest.mark.parametrize(
    "before_barrier",
    [
        r"classes.later -= entering\(pick\);",
        r"count \+= size\(i\);\s*}",
        r"add_in_block\(&cycle.steps, 1LL\);\s*}",
    ],
)
@on_mock_gpu
def test_removing_a_barrier_is_caught(hardware, before_barrier):
    barrier = rf"({before_barrier})\s*(block|warp)\.sync\(\);"
    # A lane may read an index that is not yet written, and crash before the race shows.
    assert re.search("data race|SEGV", broken_by(hardware, "thread", barrier, r"\1"))


@on_mock_gpu
def test_a_write_past_an_array_is_caught(hardware):
    fault = broken_by(
        hardware,
        "address",
        r"tour_costs\[block.job\] = total;",
        "tour_costs[block.job + 1] = total;",
    )
    assert "heap-buffer-overflow" in fault
