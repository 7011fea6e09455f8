"""This module measures the lower bound's strength and time, and proofs of optimality beside
OR-Tools CP-SAT.
"""

from statistics import geometric_mean
from time import perf_counter
from typing import Any

import gpu_atsp
from gpu_atsp._bounds.assignment import patched_tour, solve_assignment
from gpu_atsp._bounds.held_karp import HeldKarp
from gpu_atsp._bounds.parameters import BoundParameters
from gpu_atsp._bounds.pricing import Pricing
from gpu_atsp._cli.checkup.exercise import model_of
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._model.candidates import DeviceMatrix

from .instances.families import FAMILIES, generate
from .instances.published import known_instances
from .peers import plain as peers
from .report import (
    print_columns,
    print_header,
    print_row,
)


def _matrices(match: str) -> list[tuple[str, Any, float | None]]:
    return [(known.name, known.read().costs, known.value) for known in known_instances(match)]


def bound_seconds(costs: Any) -> float:
    """Returns the time of the Held-Karp LP alone, with the assignment that it starts from."""
    matrix = model_of(costs).matrix
    started = perf_counter()
    assignment = solve_assignment(matrix, never_stop)
    tour = patched_tour(matrix, assignment.successors, assignment.head_prices, never_stop)
    lp = HeldKarp(
        Pricing(matrix, DeviceMatrix(CpuDevice(1), matrix), assignment, tour, never_stop),
        BoundParameters(),
        never_stop,
    )
    while not lp.finished:
        lp.step()
    return perf_counter() - started


def strength(match: str = "road/|tsplib/(ftv170|kro124p)", n: int = 1000) -> None:
    """Print default solves and their bounds."""
    print_header()
    print_columns("instance", "n", "known", "cost", "bound", "gap %", "bound's s", "solve's s")
    generated = ((name, generate(name, n, 1), None) for name in FAMILIES)
    for name, costs, value in (*_matrices(match), *generated):
        result = gpu_atsp.solve(costs, seed=0, device="cpu")
        print_row(
            name,
            result.n,
            "" if value is None else f"{value:.10g}",
            result.cost,
            f"{result.lower_bound:.10g}",
            f"{result.gap:.3f}",
            f"{bound_seconds(costs):.2f}",
            f"{result.seconds:.2f}",
        )


def prove(match: str = "tsplib/(?!rbg)", limit: float = 60, threads: int = 1) -> None:
    """Print the seconds to a proof, with the same threads for both."""
    print_header()
    print_columns("instance", "n", "gpu-atsp s", "CP-SAT s")
    families = (
        ("crane", 80),
        ("tilted-sum", 50),
        ("tilted-max", 70),
        ("flow-shop", 60),
        ("uniform", 120),
    )
    generated = ((f"{name}, seed 1", generate(name, n, 1), None) for name, n in families)
    ratios = []
    for name, costs, value in (*_matrices(match), *generated):
        result = gpu_atsp.solve(
            costs, prove=True, time_limit=limit, seed=0, device="cpu", threads=threads
        )
        assert value in (None, result.cost) or not result.optimal
        peer = peers.isolated(limit + 60, peers.cp_sat, peers.for_peers(costs), limit, threads)
        ends = ((result.optimal, result.seconds), (peer.proved, peer.seconds))
        ratios.append(peer.seconds / result.seconds)
        print_row(
            name,
            result.n,
            *(f"{seconds:.2f}" if proved else "no proof" for proved, seconds in ends),
        )
    print(f"\nFaster than CP-SAT, geometric mean: {geometric_mean(ratios):.1f} times")


_HARD = "symmetric/|ftv170|dc188|code253|uk-teams|michinoeki|time-n500|39rat195|soplib/"


def hard_proofs(match: str = _HARD, limit: float = 60, with_peer: bool = True) -> None:
    """Print the seconds to harder proofs on one thread, or the gap that is left at the limit."""
    print_header()
    print_columns("instance", "n", "cost", "gpu-atsp s", "certified gap %", "CP-SAT s")
    published = ((known.name, known.read(), known.value) for known in known_instances(match))
    generated = (
        (f"{name}, seed 1", gpu_atsp.Instance(generate(name, n, 1)), None)
        for name, n in (("tilted-sum", 316), ("crane", 200))
    )
    for name, instance, value in (*published, *generated):
        result = gpu_atsp.solve(
            instance, prove=True, time_limit=limit, seed=0, device="cpu", threads=1
        )
        assert value in (None, result.cost) or not result.optimal
        peer_seconds = ""
        if with_peer and instance.rules is None:
            costs = peers.for_peers(instance.costs)
            peer = peers.isolated(limit + 60, peers.cp_sat, costs, limit, 1)
            peer_seconds = f"{peer.seconds:.1f}" if peer.proved else "no proof"
        seconds = f"{result.seconds:.1f}" if result.optimal else "no proof"
        print_row(name, result.n, result.cost, seconds, f"{result.gap:.2f}", peer_seconds)
