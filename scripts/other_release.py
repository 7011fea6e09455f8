"""Runs benchmark jobs in any Python that has some release of gpu-atsp installed."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

# Only what every release has. It is warmed up, so that imports are not timed.
_WORKER = """
import json, sys, time, numpy, gpu_atsp
gpu_atsp.solve(abs(numpy.subtract.outer(*[numpy.arange(40) ** 2 % 97] * 2)), device="cpu")
for line in sys.stdin:
    call, path, options = json.loads(line)
    costs, started = numpy.load(path), time.perf_counter()
    if call == "solve":
        result = gpu_atsp.solve(costs, device="cpu", **options).to_dict()
    elif call == "solve_many":
        results = list(gpu_atsp.solve_many(costs, device="cpu", **options))
        result = {"cost": float(numpy.mean([each.cost for each in results]))}
    else:
        result = {"cost": float(gpu_atsp.solve_batch(costs, device="cpu", **options).costs.mean())}
    print(json.dumps(result | {"seconds": time.perf_counter() - started}), flush=True)
"""


class Release:
    def __init__(self, python: Path | str = sys.executable) -> None:
        self._python, self._folder = str(python), tempfile.TemporaryDirectory()
        self._worker = subprocess.Popen(
            [self._python, "-c", _WORKER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
            cwd=self._folder.name,
        )  # fmt: skip

    def call(self, name: str, costs: Any, **options: Any) -> Any:
        """The result's fields, with the `seconds` of the whole call."""
        assert self._worker.stdin is not None
        assert self._worker.stdout is not None
        np.save(path := Path(self._folder.name, "costs.npy"), costs)
        print(json.dumps([name, str(path), options]), file=self._worker.stdin, flush=True)
        return json.loads(self._worker.stdout.readline())

    def command_seconds(self, *arguments: str) -> float:
        command = [str(Path(self._python).with_name("gpu-atsp")), *arguments]
        started = perf_counter()
        subprocess.run(command, check=True, capture_output=True, cwd=self._folder.name)
        return perf_counter() - started
