"""Runs one command under a time limit, and ends all that it started."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent.parent


class Outcome(NamedTuple):
    status: int | None
    """This is the exit status, or None if time ran out."""
    output: str
    seconds: float


def run(command: Sequence[object], environment: Mapping[str, str], seconds: float) -> Outcome:
    began = perf_counter()
    # A file, since a pipe would stay open for as long as any grandchild lives.
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=ROOT,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        status = None
        try:
            with suppress(subprocess.TimeoutExpired):
                status = process.wait(seconds)
        finally:
            _kill(process)
        output.seek(0)
        return Outcome(status, output.read().decode(errors="replace"), perf_counter() - began)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    with suppress(subprocess.TimeoutExpired):  # a process can be stuck in the driver
        process.wait(5)
