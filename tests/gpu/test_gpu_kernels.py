"""Every kernel against the CPU, at sizes around those of warps and blocks."""

import dataclasses

import pytest
from acceptance.sizes import sized
from on_gpu import ON_GPU

from gpu_atsp._cli.checkup.exercise import compare_with_cpu
from gpu_atsp._devices.declarations import kernels

pytestmark = ON_GPU
ALL_MATCH = dict.fromkeys(kernels(), True)


def without_shared_memory(device):
    device.attributes = dataclasses.replace(device.attributes, shared_per_block=0)


@pytest.mark.parametrize("in_global", [False, True])
@pytest.mark.parametrize("n", sized([4, 31, 32, 33, 64, 65, 129, 511, 512, 513, 1025], [5]))
def test_every_kernel_matches(device, n, in_global):
    if in_global:
        without_shared_memory(device)
    assert compare_with_cpu(device, n, sized(40, 2)) == ALL_MATCH


def test_every_kernel_matches_without_the_pool(device):
    """compute-sanitizer runs this one. The pool would hide overruns from it."""
    import cupy

    cupy.cuda.set_allocator(None)
    try:
        assert compare_with_cpu(device, sized(33, 4), 2) == ALL_MATCH
    finally:
        cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc)
