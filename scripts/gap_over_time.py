"""Plots the gap against time beside LKH and OR-Tools, on one thread each."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import peers
import typer
from common import percent_above, price, print_columns, print_header, print_row
from families import generate

import gpu_atsp

_LIMITS = (0.1, 0.3, 1, 3, 10)
_PEER_LIMITS = (1, 10)
# On a logarithmic axis, the best cost is drawn here.
_FLOOR = 1e-3


def main(plot: Path, family: list[str] | None = None, n: int = 1000, jobs: int = 1) -> None:
    """Each point is a run of its own, at the time that it really took."""
    from matplotlib.figure import Figure

    print_header()
    print_columns("family", "solver", "seconds: percent above the best")
    names = family or ["crane", "tilted-max"]
    figure = Figure(figsize=(4.8 * len(names), 3.8), layout="constrained")
    for panel, name in enumerate(names, 1):
        costs = generate(name, n, 1)
        own = [
            gpu_atsp.solve(costs, time_limit=t, seed=0, threads=1, device="cpu") for t in _LIMITS
        ]
        with ThreadPoolExecutor(jobs) as pool:
            lkh = [
                pool.submit(peers.isolated, 120, peers.lkh, costs, 0, t, **peers.QUICK_ASCENT)
                for t in _PEER_LIMITS
            ]
            guided = [
                pool.submit(peers.isolated, 60, peers.or_tools, costs, t) for t in _PEER_LIMITS
            ]
        points = {"gpu-atsp": [(result.seconds, result.cost) for result in own]}
        for solver, runs in (("LKH, quick ascent", lkh), ("OR-Tools", guided)):
            done = (run.result() for run in runs)
            points[solver] = [(run.seconds, price(costs, run.tour)) for run in done if run.tour]
        best = min(cost for each in points.values() for _, cost in each)
        axes = figure.add_subplot(1, len(names), panel)
        for (solver, each), marker in zip(points.items(), "os^", strict=True):
            seconds, gaps = [t for t, _ in each], [percent_above(cost, best) for _, cost in each]
            axes.loglog(seconds, [max(gap, _FLOOR) for gap in gaps], marker + "-", label=solver)
            print_row(
                name,
                solver,
                ", ".join(f"{t:.1f}: {gap:.3f}" for t, gap in zip(seconds, gaps, strict=True)),
            )
        axes.set(title=f"{name}, {n:,} stops", xlabel="seconds", ylabel="percent above the best")
        axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(plot, dpi=100)


if __name__ == "__main__":
    typer.run(main)
