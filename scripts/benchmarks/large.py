"""This module measures tours that have no matrix, and sets them beside LKH-3 at its best."""

import gzip
import re
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import gpu_atsp

from .instances.families import generate
from .instances.large import mesh, spread_out, star, strokes, uniform, with_outlier
from .instances.published import Known, known_instances
from .report import percent_above, print_columns, print_header, print_row

_POPMUSIC = (
    "PROBLEM_FILE = :stdin:\nRUNS = 1\nCANDIDATE_SET_TYPE = POPMUSIC\nINITIAL_PERIOD = 100\n"
    "TRACE_LEVEL = 0\nTIME_LIMIT = {}\n"
)
_LKH_SECONDS_PER_STOP = 0.001
# Beardwood, Halton and Hammersley's constant, as Johnson and McGeoch estimate it.
_UNIFORM_CONSTANT = 0.7124


class Run(NamedTuple):
    cost: float
    gap: float | None
    seconds: float
    processor_seconds: float
    megabytes: int


def _ours(make: Callable[[], Any], options: dict[str, Any]) -> Run:
    began = time.perf_counter()
    processor = time.process_time()
    result = gpu_atsp.solve(make(), seed=0, **options)
    used = time.perf_counter() - began, time.process_time() - processor
    return Run(result.cost, result.gap, *used, resource.getrusage(0).ru_maxrss >> 10)


def _lkh(known: Known) -> tuple[float, float]:
    """Returns LKH's cost, and its whole processor time. Its limit leaves out its preprocessing."""
    from elkai import _elkai

    content = known.path.read_bytes()
    began = time.process_time()
    text = (gzip.decompress(content) if known.path.suffix == ".gz" else content).decode()
    tour = [
        stop - 1
        for stop in _elkai.solve_problem(_POPMUSIC.format(_LKH_SECONDS_PER_STOP * known.n), text)
    ]
    used = time.process_time() - began
    priced = gpu_atsp.solve(
        known.read(), method="regions", initial_tour=tour, generations=0, bound="none"
    )
    return priced.cost, used


def _in_a_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def published(match: str = "", lkh: bool = False, threads: int = 2) -> None:
    """Print the percent above the best known, with default options and reading included.

    With --lkh, print the table of large-lkh too.
    """
    print_header()
    print_columns("instance", "n", "%", "certified gap %", "s", "processor s", "MB")
    for known in known_instances(f"large/.*({match})"):
        run = _in_a_new_process(_ours, known.read, {"threads": threads})
        print_row(
            known.name,
            known.n,
            f"{percent_above(run.cost, known.value):.3f}",
            f"{run.gap:.2f}",
            f"{run.seconds:.1f}",
            f"{run.processor_seconds:.0f}",
            run.megabytes,
        )
    if lkh:
        beside_lkh(match)


def beside_lkh(match: str = "", largest: int = 45_000, jobs: int = 1) -> None:
    """Run LKH first, and then solve on one thread within LKH's whole processor time."""

    def compare(known: Known) -> list[object]:
        cost, seconds = _in_a_new_process(_lkh, known)
        run = _in_a_new_process(_ours, known.read, {"threads": 1, "time_limit": seconds})
        percents = (f"{percent_above(each, known.value):.3f}" for each in (run.cost, cost))
        return [known.name, known.n, f"{seconds:.1f}", *percents]

    print_header()
    print_columns("instance", "n", "s", "gpu-atsp %", "LKH %")
    files = [known for known in known_instances(f"large/.*({match})") if known.n <= largest]
    with ThreadPoolExecutor(jobs) as threads:
        for row in threads.map(compare, files):
            print_row(*row)


def _spread(known: Known) -> gpu_atsp.Instance:
    return spread_out(known.read(), 0)


def _timed_jobs() -> list[tuple[str, Callable[[], Any], float | None, dict[str, Any]]]:
    """Returns jobs that each have a name, a way to make it, a cost to compare with, and options."""
    jobs: list[tuple[str, Callable[[], Any], float | None, dict[str, Any]]] = []
    for n, limit in ((10**4, None), (10**5, None), (10**5, 3), (10**6, 120)):
        expected = _UNIFORM_CONSTANT * n**0.5
        jobs.append((f"{n:,} uniform", partial(uniform, n, 0), expected, {"time_limit": limit}))
    jobs.append(("100,000 strokes", partial(strokes, 10**5, 0), None, {"time_limit": 30}))
    for known in known_instances("networks/"):
        options = {"time_limit": 60, "revisit": True}
        jobs.append((known.name, known.read, None, options))
        jobs.append((f"{known.name}, spread", partial(_spread, known), None, options))
    jobs.append(
        (
            "35,000 sides of a mesh",
            partial(mesh, 35_000, 0),
            None,
            {"time_limit": 10, "closed": False},
        )
    )
    jobs.append(("8,000 with an outlier", partial(with_outlier, 8000, 0), None, {"time_limit": 3}))
    jobs.append(("200,000 strokes to a point", partial(star, 200_000, 0), None, {"time_limit": 10}))
    crane = partial(generate, "crane", 10**4, 0)
    return jobs + [("crane of 10,000", crane, None, {"time_limit": limit}) for limit in (5, None)]


def timed(match: str = "", threads: int = 2) -> None:
    """Solve under time limits. Uniform points are compared with 0.7124 √n."""
    print_header()
    print_columns("instance", "limit", "cost", "%", "certified gap %", "s", "MB")
    for name, make, value, options in _timed_jobs():
        if re.search(match, name):
            run = _in_a_new_process(_ours, make, options | {"threads": threads})
            print_row(
                name,
                options["time_limit"] or "",
                f"{run.cost:.9g}",
                f"{percent_above(run.cost, value):.3f}" if value else "",
                "" if run.gap is None else f"{run.gap:.2f}",
                f"{run.seconds:.0f}",
                run.megabytes,
            )
