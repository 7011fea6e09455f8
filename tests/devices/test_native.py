"""The one typed way into native code."""

import re
from collections import Counter

import numpy as np
import pytest
from helpers import ROOT

from gpu_atsp import DeviceError
from gpu_atsp._devices import declarations, native
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._devices.native import host

COSTS = np.arange(9, dtype=np.uint32).reshape(3, 3)
RIGHT = {"costs": COSTS, "n": 3, "wide": False, "tour": np.array([0, 2, 1], np.uint16)}


def test_a_routine_is_called_by_its_own_names():
    assert host.tour_units(**RIGHT) == 2 + 7 + 3


@pytest.mark.parametrize(
    "wrong",
    [{"tour": np.arange(3)}, {"tour": 7}, {"costs": COSTS.T}, {"n": 3.0}, {"n": 2**63}, {"m": 3}],
)
def test_a_wrong_type_layout_or_name_is_refused(wrong):
    with pytest.raises(TypeError, match="tour_units"):
        host.tour_units(**RIGHT | wrong)


@pytest.mark.parametrize("other", [None, np.zeros(9), native.kernel_handle("cheapest")])
def test_a_handle_must_be_of_its_class(other):
    with pytest.raises(TypeError, match="beam must be"):
        host.extend_beam(beam=other, work=1)


def test_a_kernel_refuses_words_in_place_of_a_struct():
    with pytest.raises(TypeError, match="array of Meaning"):
        CpuDevice(1).kernel("survey_rows", 3, meaning=np.zeros(3, np.int64))


@pytest.mark.parametrize("declared", ["float x", "const Tree* tree", "i64& x"])
def test_an_unknown_type_is_an_error(declared):
    with pytest.raises(TypeError):
        declarations.parameters_of(declared)


def test_a_struct_of_another_size_is_an_error(monkeypatch):
    monkeypatch.setattr(native, "layout", lambda _: np.dtype([("workspace", "u8")]))
    with pytest.raises(DeviceError, match="Launch has 8 bytes in the source and 40"):
        native.struct.__wrapped__("Launch")


def test_nested_structs_and_arrays_are_laid_out_as_the_compiler_does():
    plan = native.struct("Plan")
    assert (plan.names, plan.fields["segments"][1]) == (("gain", "size", "segments"), 16)
    assert plan["segments"].base.names == ("entry", "exit")


def test_no_two_classes_of_the_cpu_s_library_share_a_name():
    """The linker would give both of them one's destructor, wherever that is not inlined."""
    files = [path for path in (ROOT / "kernels").glob("*/*.*[hup]") if "_cuda" not in path.name]
    definition = re.compile(r"^(?:struct|class) (\w+)[^;\n]*\{", re.M)
    counts = Counter(name for path in files for name in {*definition.findall(path.read_text())})
    assert len(counts) > 50
    assert [name for name, count in counts.items() if count > 1] == []
