"""This module holds the steps of the acceptance, from the simplest to the hardest."""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from .running import Outcome

_PYTEST = [sys.executable, "-m", "pytest", "-m", "gpu", "-v", "--tb=short"]
_PYTEST += ["-p", "no:xdist", "-p", "no:cacheprovider"]


class Step(NamedTuple):
    name: str
    command: list[str] | None
    """This is None if the tool that it needs is not installed."""
    least_seconds: float
    """The earlier steps must leave it so much."""
    most_seconds: float

    @property
    def is_timing(self) -> bool:
        return self.name.startswith("time-")

    def verdict(self, outcome: Outcome) -> str:
        if outcome.status is None:
            return "TIMED OUT"
        # pytest also exits with 0 when it has skipped every test.
        ran_nothing = "pytest" in (self.command or ()) and not re.search(
            r"\d+ passed", outcome.output
        )
        return "FAILED" if outcome.status or ran_nothing else "passed"


def _tests(file: str, *options: str) -> list[str]:
    return [*_PYTEST, f"tests/gpu/test_gpu_{file}.py", *options]


def _sanitized(tool: str) -> list[str] | None:
    toolkit = Path(os.environ.get("CUDA_PATH", "/usr/local/cuda"), "bin")
    folders = os.pathsep.join([os.environ.get("PATH", ""), str(toolkit)])
    sanitizer = shutil.which("compute-sanitizer", path=folders)
    if sanitizer is None:
        return None
    options = ["--tool", tool, "--error-exitcode", "1", "--target-processes", "application-only"]
    return [sanitizer, *options, *_tests("kernels", "-k", "without_the_pool")]


def _timing(job: str, least_seconds: float, most_seconds: float) -> Step:
    command = [sys.executable, "-m", "acceptance.measure", job]
    return Step(f"time-{job}", command, least_seconds, most_seconds)


def install_step(folder: Path, extra: str, wheels: Path | None) -> Step:
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("install.py")),
        str(folder),
        extra,
    ]
    if wheels is not None:
        command.append(str(wheels.resolve()))
    return Step("install", command, 60, 240)


def checking_steps(doctor_size: int) -> list[Step]:
    doctor = [sys.executable, "-m", "gpu_atsp", "doctor", "--size", str(doctor_size)]
    return [
        Step("load", _tests("loading"), 15, 90),
        Step("doctor", doctor, 10, 45),
        Step("kernels", _tests("kernels"), 15, 60),
        Step("full-width", _tests("width"), 20, 75),
        Step("jobs", _tests("jobs"), 25, 100),
        Step("mishaps", _tests("mishaps"), 25, 90),
        Step("memcheck", _sanitized("memcheck"), 10, 40),
        Step("racecheck", _sanitized("racecheck"), 10, 60),
        Step("synccheck", _sanitized("synccheck"), 10, 40),
        _timing("class-sums", 8, 20),
        _timing("arc-first", 8, 20),
        _timing("search", 18, 30),
        _timing("stack", 30, 90),
        _timing("points", 20, 60),
        _timing("strokes", 20, 60),
    ]
