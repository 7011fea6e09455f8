"""The tests here need a GPU, pytest and the user's own CuPy, and nothing else."""

from contextlib import closing

import pytest
from acceptance.launches import recorded_launches

from gpu_atsp._devices import open_cuda


@pytest.fixture
def device():
    with closing(open_cuda(0)) as opened:
        yield opened


@pytest.fixture
def launches():
    with recorded_launches() as recorded:
        yield recorded
