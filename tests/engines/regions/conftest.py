import pytest
from spatial import SMALL_REGIONS

from gpu_atsp._engines.regions import parameters


@pytest.fixture
def small_regions(monkeypatch):
    monkeypatch.setattr(parameters, "RegionParameters", lambda: SMALL_REGIONS)
