"""This module solves a stack of matrices, or a text set, from the command line."""

import inspect
import io
import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._api.stacks.result import BatchResult
from .._api.stacks.solve import solve_batch
from .._common.errors import InputError
from .._common.text import devices_used
from .._common.types import Array
from .._files.read.tsplib.sets import Group, groups_of, set_lines
from .._files.write.sets import matrix_text, set_content
from .._files.write.writers import check_writable, write_atomically
from .._problem.result import FORMAT_VERSION
from .process.signals import signals
from .process.terminal import FAILED, INTERRUPTED, progress_bar, warn
from .saving import save_all

# Once Ctrl-C has come, the groups that are left only get their given tours priced.
_NO_TIME = 1e-9


def solve_stack(
    file: str, stack: Array | None, outputs: list[Path], as_json: bool, options: dict[str, Any]
) -> None:
    """With no stack, the file is a text set."""
    for name in options.keys() - inspect.signature(solve_batch).parameters.keys():
        raise InputError(
            f"{file} is a stack of instances, for which --{name.replace('_', '-')} has no use"
        )
    for output in outputs:
        check_writable(output, [".npz", ".txt"], [Path(file)])
    groups = groups_of(file) if stack is None else [Group(list(range(len(stack))), stack, None)]
    if len(groups) > 1 and any(output.suffix.lower() != ".txt" for output in outputs):
        raise InputError(f"{file} has instances of several sizes, which only a .txt file can hold")
    results = _solve_groups(groups, options)
    signals.hold()
    if left := sum(int((~result.searched).sum()) for result in results):
        warn(f"{left:,} instances were not reached, and have their stops in the given order")

    def save(output: Path) -> None:
        if output.suffix.lower() != ".txt":
            return write_atomically(output, _archived(results[0]))
        lines = (line.text for line in set_lines(file))
        texts: Iterable[str] = lines if stack is None else map(matrix_text, stack)
        tours = _in_order(groups, results)
        write_atomically(output, set_content(texts, tours, options.get("closed", True)))

    try:
        save_all(dict.fromkeys(outputs, save))
    finally:
        for figures in map(_figures, results):
            print(json.dumps(figures) if as_json else _summary(figures), flush=True)
    if results[-1].stopped_by == "interrupt":
        raise SystemExit(INTERRUPTED)
    if len(results[0].found) and not any(result.found.any() for result in results):
        raise SystemExit(FAILED)


def _solve_groups(groups: list[Group], options: dict[str, Any]) -> list[BatchResult]:
    """The groups share a time limit by their numbers of instances."""
    total = max(1, sum(len(group.places) for group in groups))
    is_round_trip = options.get("closed", True) and options.get("end") is None
    results: list[BatchResult] = []
    for places, costs, tours in groups:
        own: dict[str, Any] = options | {"initial_tours": tours if is_round_trip else None}
        if results and results[-1].stopped_by == "interrupt":
            own["time_limit"] = _NO_TIME
            results.append(replace(solve_batch(costs, **own), stopped_by="interrupt"))
            continue
        if "time_limit" in options and places:
            own["time_limit"] *= len(places) / total
        results.append(_solve_with_bar(costs, own))
    return results


def _solve_with_bar(costs: Any, options: dict[str, Any]) -> BatchResult:
    with progress_bar() as update:
        return solve_batch(
            costs,
            progress=lambda now: update(now.fraction, f"{now.runs:,} of {len(costs):,} instances"),
            **options,
        )


def _in_order(groups: list[Group], results: list[BatchResult]) -> list[Array | None]:
    tours: dict[int, Array | None] = {}
    for group, result in zip(groups, results, strict=True):
        for place, tour, is_found in zip(group.places, result.tours, result.found, strict=True):
            tours[place] = tour if is_found else None
    return [tours[place] for place in range(len(tours))]


def _archived(result: BatchResult) -> bytes:
    content = io.BytesIO()
    # As JSON, since NumPy would pickle a dict, and then refuse to load it.
    fields: dict[str, Any] = vars(result) | {"device_shares": json.dumps(result.device_shares)}
    np.savez(content, format_version=FORMAT_VERSION, **fields)
    return content.getvalue()


def _figures(result: BatchResult) -> dict[str, Any]:
    count, n = result.tours.shape
    scalars = {name: value for name, value in vars(result).items() if np.isscalar(value)}
    return {
        "format_version": FORMAT_VERSION,
        "instances": count,
        "n": n,
        "found": int(result.found.sum()),
        "optimal": int(result.optimal.sum()),
        "mean_cost": float(result.costs[result.found].mean()) if result.found.any() else None,
        "instances_per_second": int(result.searched.sum()) / result.seconds,
        **scalars,
        "device_shares": result.device_shares,
    }


def _summary(figures: dict[str, Any]) -> str:
    count = figures["instances"]
    mean = figures["mean_cost"]
    without = f", {count - figures['found']:,} with no tour" if figures["found"] < count else ""
    devices = devices_used(figures["device_shares"])
    return (
        f"Read:    {count:,} instances of {figures['n']} stops{without}\n"
        f"Time:    {figures['seconds']:.2f} s on {devices}, seed {figures['seed']}; "
        f"{figures['instances_per_second']:,.0f} instances a second\n"
        f"Cost:    mean {'none' if mean is None else format(mean, '.10g')}\n"
        f"Quality: {1000 * figures['optimal'] // max(1, count) / 10}% proved optimal"
    )
