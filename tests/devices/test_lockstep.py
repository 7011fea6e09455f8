"""The PTX that NVRTC makes, executed with each warp's lanes in lock step."""

import dataclasses
import struct
from collections import Counter

import numpy as np
import pytest
from benchmarks.instances.families import generate
from emulation.lockstep_device import LockstepDevice
from emulation.process import EMULATED
from emulation.ptx import Program, PtxFault
from gpu_counts.compiler import ptx_of
from gpu_counts.lanes import SEARCH, STACK, sample, summarise
from gpu_counts.longest import JOBS
from gpu_counts.resources import GPUS
from helpers import thorough

import gpu_atsp
from gpu_atsp._cli.checkup.exercise import compare_with_cpu
from gpu_atsp._devices.declarations import kernels, resumable_from
from gpu_atsp._devices.gpu import geometry

pytestmark = [*EMULATED, pytest.mark.xdist_group("lockstep")]


@pytest.mark.parametrize(
    ("n", "limits"),
    [(4, {}), (33, {}), (130, {}), (65, {"shared_per_block": 0, "threads_per_block": 64})],
)
def test_every_kernel_matches(n, limits):
    device = LockstepDevice(dataclasses.replace(GPUS[80], **limits))
    assert compare_with_cpu(device, n, 4) == dict.fromkeys(kernels(), True)


def test_the_search_keeps_its_lanes_busy():
    costs = generate("crane", 200, 0)
    samples = sample(lambda: gpu_atsp.solve(costs, seed=0, generations=26, device="cpu"), SEARCH)
    report = {kernel: summarise(each) for kernel, each in samples.items()}
    assert len(report) == 5
    assert min(kernel["lanes"] for kernel in report.values()) >= 16
    assert report["eax"]["warps"] >= 1000


def test_a_stack_keeps_its_lanes_busy():
    stack = np.array([generate(family, 40, 0) for family in ("matnet", "crane", "tilted-sum")])
    samples = sample(lambda: gpu_atsp.solve_batch(stack, seed=0, generations=2), STACK)
    assert min(summarise(samples[kernel])["lanes"] for kernel in STACK) >= 16


def test_a_job_that_pauses_at_every_step_gives_the_same(monkeypatch):
    monkeypatch.setattr(geometry, "resumable_from", lambda name: 99 * (resumable_from(name) > 1e9))
    device = LockstepDevice(cycles=0)
    assert compare_with_cpu(device, 20, 2) == dict.fromkeys(kernels(), True)
    launches = Counter(name for name, _ in device.launches)
    resumable = [name for name in kernels() if resumable_from(name) < 1e9]
    assert all(launches[name] > 2 + (name != "class_sums") for name in resumable)


@pytest.mark.parametrize(
    "job", ["kicks", *(pytest.param(job, marks=thorough) for job in ("stack", "annealing"))]
)
def test_no_warp_runs_ten_million_instructions_in_a_launch(job):
    """Each job needs more than that in all."""
    device = LockstepDevice()
    JOBS[job](device, 120)
    longest = [counts.longest for _, counts in device.launches]
    assert max(longest) < 10_000_000 < sum(longest)


@pytest.mark.parametrize(("n", "most"), [(100, 200), (1000, 230)])
def test_class_sums_takes_few_instructions_a_step(n, most):
    costs = generate("uniform", n, 0)
    samples = sample(lambda: gpu_atsp.sample(costs, 4, seed=0, device="cpu"), ("class_sums",))
    assert summarise(samples["class_sums"])["longest"] < most * n


def launch(body, edit=lambda ptx: ptx):
    ptx = ptx_of(f'extern "C" __global__ void planted(int* cells) {{ {body} }}')
    cells = np.zeros(64 * 8 + 16, np.int32)
    cells = cells[-cells.ctypes.data % 64 // 4 :][: 64 * 8]
    program = Program(edit(ptx), "planted")
    return cells, program.launch(1, 64, 0, [struct.pack("Q", cells.ctypes.data)], [cells])


def test_lanes_and_sectors_are_counted():
    cells, dense = launch("cells[threadIdx.x] = threadIdx.x;")
    assert cells[:65].tolist() == [*range(64), 0]
    assert (dense.lanes, dense.longest) == (32 * dense.instructions, dense.instructions / 2)
    assert (dense.accesses, dense.sectors) == (2, 8)
    assert launch("cells[8 * threadIdx.x] = 1;")[1].sectors == 64
    alone = launch("for (int i = 0; threadIdx.x == 0 && i < 400 + cells[511]; i++) cells[i] = 1;")[
        1
    ]
    assert alone.lanes < 2 * alone.instructions


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("cells[8 * threadIdx.x + 8] = 1;", "out of range"),
        (
            "__shared__ int own[60]; own[threadIdx.x] = 1; __syncthreads(); *cells = own[*cells];",
            "out of range",
        ),
        ("((long long*)(cells + 1))[threadIdx.x] = *cells;", "misaligned"),
        (
            "if (threadIdx.x % 2) { cells[threadIdx.x] = 1; __syncthreads(); *cells = 2; }",
            "divergent barrier",
        ),
        (
            "if (threadIdx.x < 32) { cells[threadIdx.x] = 1; __syncthreads(); *cells = 2; }",
            "divergent barrier",
        ),
        ("if (threadIdx.x % 2) *cells = __shfl_sync(~0u, *cells, 0);", "divergent warp collective"),
        ("*cells = __sinf(*cells);", "unknown instruction sin"),
    ],
)
def test_a_planted_fault_is_caught(body, message):
    with pytest.raises(PtxFault, match=message):
        launch(body)


def test_a_conversion_that_flushes_to_zero_is_refused():
    body = "*(double*)cells = ((float*)cells)[9];"
    launch(body)
    with pytest.raises(PtxFault, match=r"unknown instruction cvt\.ftz"):
        launch(body, lambda ptx: ptx.replace("cvt.f64.f32", "cvt.ftz.f64.f32"))
