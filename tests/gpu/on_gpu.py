"""The marks of every test that needs a GPU."""

import pytest

from gpu_atsp._devices.gpu import driver

ON_GPU = [
    pytest.mark.gpu,
    pytest.mark.xdist_group("gpu"),  # one test fills the GPU's memory
    pytest.mark.skipif(driver.version() is None, reason="no NVIDIA driver"),
]
