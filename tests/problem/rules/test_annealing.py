import numpy as np
import pytest
from helpers import constrained_search_with

import gpu_atsp
from gpu_atsp import Instance, Rules
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._engines.constrained.annealing import Annealer
from gpu_atsp._engines.constrained.effort import Cycle
from gpu_atsp._engines.constrained.parameters import ConstrainedParameters
from gpu_atsp._engines.constrained.propagation import Propagation
from gpu_atsp._model.control.clock import Clock
from gpu_atsp._model.control.context import Context
from gpu_atsp._model.ruled.constrained import ConstrainedModel
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import make_problem


def grouped(seed):
    """Groups of four, whose members lie in different zones."""
    rng = np.random.default_rng(seed)
    zones = rng.permutation(120)[:60].reshape(4, -1).tolist()
    rules = Rules(one_of=np.arange(120).reshape(-1, 4).tolist(), zones=zones)
    return Instance(rng.integers(1, 1000, (120, 120)), rules=rules)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_keeps_its_cost_and_the_zones_while_members_change(seed):
    problem = make_problem(grouped(seed), settings := Settings(seed=seed))
    model = ConstrainedModel(problem)
    context = Context(problem, model, settings, CpuDevice(1), Clock(None))
    annealer = Annealer(Propagation(model, context), ConstrainedParameters(), context)
    found = list(annealer.anneal(np.zeros(1, np.intp), Cycle(2, 5000, 1), seed))
    assert found[-1][1] < found[0][1]
    for route, units in found:
        assert units == model.units_of(route)
        assert problem.score(model.order_of(route)) is not None


def test_default_rounds_stop_at_a_limit_of_work(monkeypatch):
    work = 16 * ConstrainedParameters.work_per_group * 30
    constrained_search_with(monkeypatch, most_work_unasked=work)
    assert gpu_atsp.solve(grouped(0), seed=0).settings["population"] == [4, 16]
