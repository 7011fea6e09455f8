"""Lets the threads of `solve_many` hand small solves to processes of their own.

A solve of a millisecond is mostly Python, so threads would only take turns at it. A process pool
would run the caller's script again in each process; these run this module alone.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from threading import Event, local
from time import perf_counter
from typing import Any

from ..._common.errors import DeviceError
from ..._common.system import DETACHED, can_start_python, is_readable
from ..._files.read.objects import as_instance
from ..._problem.result import Result
from ..dispatch import ending_with, solve_job

# Starting a process takes about this long, so shorter streams are left to the threads.
_WORTH_STARTING_SECONDS = 0.1
# A larger solve spends its time in kernels, which threads run side by side.
_LARGEST_SENT = 300


class _Helper:
    def __init__(self) -> None:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "OPENBLAS_NUM_THREADS": "1",
        }
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            **DETACHED,  # Ctrl-C is the caller's
        )
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        self._jobs = self.process.stdin
        self._answers = self.process.stdout
        self._greeted = False

    def is_ready(self) -> bool:
        """Returns False for ever if the process cannot start. The threads then do all the work."""
        if not self._greeted and is_readable(self._answers):
            self._greeted = self._answers.read(1) == b"!"
        return self._greeted

    def solve(self, *job: Any) -> Result:
        try:
            pickle.dump(job, self._jobs)
            self._jobs.flush()
            answer: Result | BaseException = pickle.load(self._answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise DeviceError("a worker died, perhaps for lack of memory") from None
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self._jobs, self._answers):
            with suppress(OSError):
                pipe.close()


class Helpers:
    def __init__(self, threads: int) -> None:
        self._due = perf_counter() + _WORTH_STARTING_SECONDS
        self._usable = threads > 1 and can_start_python()
        self._per_thread = local()
        self._all: list[_Helper] = []
        self._closed = Event()

    def solve(self, costs: Any, options: dict[str, Any]) -> Result:
        # A graph with a weight is read where it is solved, so that the result's settings keep it.
        if options.get("weight") is None and not options["device"].startswith("cuda"):
            costs = as_instance(costs)
            if costs.n <= _LARGEST_SENT and (helper := self._ready_helper()):
                return helper.solve(costs, options)
        return solve_job(costs, options | {"progress": ending_with(self._closed.is_set)})

    def close(self) -> None:
        self._closed.set()
        for helper in self._all:
            helper.close()

    def _ready_helper(self) -> _Helper | None:
        helper: _Helper | None = getattr(self._per_thread, "helper", None)
        if helper is None and self._usable and perf_counter() > self._due:
            try:
                helper = self._per_thread.helper = _Helper()
            except OSError:
                self._usable = False
                return None
            self._all.append(helper)
            if self._closed.is_set():
                helper.close()
        return helper if helper and not self._closed.is_set() and helper.is_ready() else None


def _serve() -> None:
    """Solves jobs until the caller closes the pipe, or dies."""
    jobs = sys.stdin.buffer
    answers = sys.stdout.buffer
    # The caller sends nothing during a solve, so there is only the pipe's end to read.
    orphaned = ending_with(lambda: is_readable(jobs))
    answers.write(b"!")
    answers.flush()
    while jobs.peek(1):  # type: ignore[union-attr]
        instance, options = pickle.load(jobs)
        try:
            answer: Result | BaseException = solve_job(instance, options | {"progress": orphaned})
        except Exception as error:  # raised again by the caller
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
