"""This module reads and generates problems of several routes, and of due dates."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpu_atsp
from gpu_atsp import Instance, Rules
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import with_enabled_columns


class Task(NamedTuple):
    instance: Instance
    options: dict[str, Any]


def capacity(path: Path) -> Task:
    """The files allow any number of vehicles, and twice the fewest is plenty."""
    instance = with_enabled_columns(gpu_atsp.read(path), Settings(rules=Rules(vehicles=1)))
    assert instance.rules is not None
    fewest = sum(instance.rules.deliveries.values()) // instance.rules.capacity + 1
    return Task(replace(instance, rules=replace(instance.rules, vehicles=2 * fewest)), {})


def longest(path: Path) -> Task:
    vehicles = int(path.read_text().partition("\n")[0].split()[-1])
    places = gpu_atsp.points(np.loadtxt(path, skiprows=1)[:, 1:])
    return Task(replace(places, rules=Rules(vehicles=vehicles)), {"objective": "longest"})


def latency(path: Path) -> Task:
    instance = gpu_atsp.read(path)
    rules = Rules(due=dict.fromkeys(range(instance.n), 0))
    return Task(replace(instance, rules=rules), {"objective": "lateness"})


def tardiness(path: Path) -> Task:
    """Stop 0 is the machine's first state, which the file calls -1."""
    text = path.read_text()

    def between(first: str, last: str) -> list[int]:
        return list(map(int, text.split(first)[1].split(last)[0].split()))

    rules = Rules(
        service=dict(enumerate(between("Process Times:", "Weights"), 1)),
        late=dict(enumerate(between("Weights:", "Duedates"), 1)),
        due=dict(enumerate(between("Duedates:", "Setup"), 1)),
    )
    tails, heads, setups = np.reshape(between("Setup Times:", "End"), (-1, 3)).T
    costs = np.zeros((len(rules.due) + 1,) * 2, int)
    costs[tails + 1, heads + 1] = setups
    return Task(Instance(costs, rules=rules, path=(0, None)), {"objective": "lateness"})


def days(n: int, count: int, reloads: bool, seed: int = 1) -> Task:
    """Days of ten hours, in seconds. Half of the stops have a slot of three hours.

    Service takes a third of all the days. With reloads, a day's share of the load is three vans'.
    """
    rng = np.random.default_rng(seed)
    day = 10 * 3600
    points = rng.uniform(0, 0.16 * day * count / n**0.5, (n, 2))
    straight = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
    costs = np.ceil(straight * rng.uniform(1, 1.2, (n, n))).astype(np.int64)
    opens = (3600 * rng.integers(0, 7, n)).tolist()
    loads = dict(enumerate(rng.integers(1, 10, n - 1).tolist(), 1))
    rules = Rules(
        windows={0: (0, day)} | {x: (opens[x], opens[x] + 3 * 3600) for x in range(1, n, 2)},
        service=dict.fromkeys(range(1, n), day * count // (3 * n)),
        deliveries=loads,
        capacity=int(sum(loads.values()) / count * (0.4 if reloads else 1.2)),
        vehicles=count,
        reload=600 if reloads else None,
    )
    return Task(Instance(costs, rules=rules), {})
