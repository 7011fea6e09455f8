import pytest
from emulation.process import EMULATED
from gpu_counts.compiler import compile_log, folder_of
from gpu_counts.resources import GPUS, occupancy, resources
from helpers import THOROUGH

from gpu_atsp._devices.declarations import kernels
from gpu_atsp._devices.gpu.geometry import STATIC_SHARED, plan
from gpu_atsp._devices.source import kernel_files, kernel_source, text_of

pytestmark = EMULATED
ARCHITECTURES = {12: (80,), 13: (90,)}
if THOROUGH:
    ARCHITECTURES = {12: (70, 75, 80, 86, 90, 100, 120), 13: (75, 90, 120)}


@pytest.mark.parametrize(
    ("release", "architecture"), [(x, y) for x, each in ARCHITECTURES.items() for y in each]
)
def test_nvrtc_compiles_with_no_warning_and_no_spill(release, architecture):
    if folder_of(release) is None:
        pytest.skip("NVRTC_13 names no folder; .ci/run shows how to make one")
    log = compile_log(architecture, release=release)
    # NVRTC 12.9 says of sm_70 itself, whatever the source, that it will be dropped.
    complaints = [
        line for line in log.splitlines() if "warning" in line.lower() and "deprecated" not in line
    ]
    assert not complaints
    used = resources(log)
    assert set(used) == set(kernels())
    for name, kernel in used.items():
        is_long = "#define LONG_KERNEL" in text_of(kernels()[name].file)
        assert 0 < kernel.registers <= ((96 if architecture >= 100 else 80) if is_long else 64)
        assert kernel.spilled == 0
        assert kernel.static_shared <= STATIC_SHARED


@pytest.mark.parametrize("kernel", ["class_sums", "arc_first"])
def test_samplers_fill_half_of_an_sm_80_up_to_1000_stops(kernel):
    registers = resources(compile_log(80, kernels()[kernel].file))[kernel].registers
    assert min(occupancy(kernel, n, 80, registers) for n in range(2, 1001)) >= 0.5


def test_the_source_stands_alone():
    assert '#include "' not in kernel_source(*kernel_files())
    assert kernel_source(*kernel_files()).isascii()


def test_a_multiprocessor_of_an_sm_80_holds_32_short_constructions():
    assert plan("class_sums", 100, GPUS[80], 64).resident == 32
