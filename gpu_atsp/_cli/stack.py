"""This module runs `gpu-atsp solve` on a stack of matrices."""

import inspect
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from .._api.stacks.result import BatchResult
from .._api.stacks.solve import solve_batch
from .._common.errors import InputError
from .._common.text import devices_used
from .._common.types import Array
from .._files.write.writers import check_writable, write_atomically
from .._problem.result import FORMAT_VERSION
from .terminal import FAILED, INTERRUPTED, progress_bar, warn


def solve_stack(
    file: str, stack: Array, output: Path | None, as_json: bool, options: dict[str, Any]
) -> None:
    for name in options.keys() - inspect.signature(solve_batch).parameters.keys():
        raise InputError(
            f"{file} is a stack of matrices, for which --{name.replace('_', '-')} has no use"
        )
    if output is not None:
        check_writable(output, [".npz"], [Path(file)])
    with progress_bar() as update:
        result = solve_batch(
            stack,
            progress=lambda now: update(now.fraction, f"{now.runs:,} of {len(stack):,} instances"),
            **options,
        )
    if left := int((~result.searched).sum()):
        warn(f"{left:,} instances were not reached, and have their stops in the given order")
    try:
        if output is not None:
            content = io.BytesIO()
            # As JSON, since NumPy would pickle a dict, and then refuse to load it.
            fields: dict[str, Any] = vars(result) | {
                "device_shares": json.dumps(result.device_shares)
            }
            np.savez(content, format_version=FORMAT_VERSION, **fields)
            write_atomically(output, content.getvalue())
    finally:
        figures = _figures(result)
        print(json.dumps(figures) if as_json else _summary(figures), flush=True)
    if result.stopped_by == "interrupt":
        raise SystemExit(INTERRUPTED)
    if len(stack) and not result.found.any():
        raise SystemExit(FAILED)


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
