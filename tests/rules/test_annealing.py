import numpy as np
import pytest

import gpu_atsp
from gpu_atsp import Instance, Rules
from gpu_atsp._common.types import never_stop
from gpu_atsp._control.settings import Settings
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._routing import effort
from gpu_atsp._routing.annealing import Annealer
from gpu_atsp._routing.network import Network
from gpu_atsp._rules.model import Model
from gpu_atsp._rules.ruled import make_judge


def grouped(seed):
    """Groups of four, whose members lie in different zones."""
    rng = np.random.default_rng(seed)
    zones = rng.permutation(120)[:60].reshape(4, -1).tolist()
    rules = Rules(one_of=np.arange(120).reshape(-1, 4).tolist(), zones=zones)
    return Instance(rng.integers(1, 1000, (120, 120)), rules=rules)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_keeps_its_cost_and_the_zones_while_members_change(seed):
    judge = make_judge(grouped(seed), Settings(), never_stop)
    model = Model(judge)
    annealer = Annealer(Network(model, never_stop), CpuDevice(1), never_stop)
    found = list(annealer.anneal(np.zeros(1, np.intp), effort.Cycle(2, 5000, 1), seed))
    assert found[-1][1] < found[0][1]
    for route, units in found:
        assert units == model.units_of(route)
        assert judge.first_broken(model.order_of(route)) is None


def test_default_rounds_stop_at_a_limit_of_work(monkeypatch):
    monkeypatch.setattr(effort, "_MOST_WORK_UNASKED", 16 * effort._WORK_PER_GROUP * 30)
    assert gpu_atsp.solve(grouped(0), seed=0).settings["population"] == [4, 16]
