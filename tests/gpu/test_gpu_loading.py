"""The simplest things that must work: CuPy itself, and then our loader."""

import numpy as np
from on_gpu import ON_GPU

from gpu_atsp._devices.declarations import kernels

pytestmark = ON_GPU


def cheapest_of(device, costs):
    winner = device.zeros(2, np.int64)
    costs = device.upload(np.array(costs, np.int64))
    device.kernel("cheapest", len(costs), tour_costs=costs, winner=winner).launch(1)
    return device.download(winner).tolist()


def test_an_array_goes_there_and_back(device):
    assert device.download(device.upload(np.arange(5))).tolist() == [0, 1, 2, 3, 4]


def test_the_smallest_kernel_runs(device):
    assert cheapest_of(device, [7, 3, 9, 3]) == [3, 1]


def test_every_kernel_loads_from_our_own_image(device):
    assert device.load_all() == {}
    for name in kernels():
        assert device.kernel(name, 100).geometry.resident > 0, name


def test_cupy_s_own_compile_runs_too(device, monkeypatch):
    from gpu_atsp._devices.gpu import compiling, loading

    def fail(_):
        raise compiling.CompileError("planted")

    monkeypatch.setattr(compiling.Compilation, "image", fail)
    loading.kernel_file.cache_clear()
    try:
        assert cheapest_of(device, [7, 3, 9, 3]) == [3, 1]
        assert device.file_of("cheapest").fallback_cause == "planted"
    finally:
        loading.kernel_file.cache_clear()
