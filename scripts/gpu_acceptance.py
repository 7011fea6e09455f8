"""Proves gpu-atsp on a real GPU, from a bare checkout, and writes a Markdown report.

Each step has its own process and time limit, and a failure does not end the run. This script needs
only Python and pip, and installs what is missing into a temporary folder.
"""

import argparse
import ctypes
import os
import runpy
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from acceptance.report import Report
from acceptance.running import ROOT, run
from acceptance.steps import Step, checking_steps, install_step

# The mock is thousands of times slower than a GPU, and first has to be compiled.
_MOCK_SLOWNESS = 6


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--wheels", type=Path, help="Take missing packages from this folder, with no network.")
    add("--installed", action="store_true", help="Use the gpu-atsp that is installed already.")
    add("--report", type=Path, default=Path("gpu-acceptance.md"), help="Write the report here.")
    add("--minutes", type=float, default=7.8, help="End within this time.")
    names = [step.name for step in checking_steps(0)]
    add("--step", action="append", choices=names, help="Run only this step. It may be repeated.")
    add("--mock", action="store_true", help="Rehearse at small sizes, on the tests' mock GPU.")
    arguments = parser.parse_args()
    if arguments.wheels is not None and not arguments.wheels.is_dir():
        parser.error(f"{arguments.wheels} is not a folder")
    return arguments


def _find_gpus() -> tuple[str, str]:
    """Returns a description of the GPUs, and the extra that suits them. It exits without one."""
    # By their paths, since the package's dependencies may not be installed yet.
    driver = runpy.run_path(str(ROOT / "gpu_atsp/_common/system.py"))["CUDA_DRIVER"]
    census = runpy.run_path(str(ROOT / "gpu_atsp/_devices/gpu/census.py"))
    capabilities = census["capabilities"](driver)
    if not capabilities:
        sys.exit("FAILED: no NVIDIA GPU was found. Without one, --mock rehearses the steps.")
    name = ctypes.create_string_buffer(256)
    ctypes.CDLL(driver).cuDeviceGetName(name, len(name), 0)
    extra = census["extra_for"](census["cuda_release"](driver), capabilities)
    return f"{name.value.decode()} (sm_{capabilities[0]}), with {os.cpu_count()} cores", extra


def _environment(scratch: Path, *folders: Path) -> dict[str, str]:
    paths = [scratch / "packages", ROOT / "scripts", *folders, os.environ.get("PYTHONPATH")]
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(str(path) for path in paths if path),
        "PYTHONUNBUFFERED": "1",
        "PYTHONUTF8": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "CUPY_CACHE_DIR": str(scratch / "kernels"),
        # JAX would otherwise take three quarters of the GPU's memory.
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
    }


def _take(steps: list[Step], scratch: Path, arguments: argparse.Namespace, report: Report) -> int:
    """Runs the steps, and returns how many of them failed."""
    slowness = _MOCK_SLOWNESS if arguments.mock else 1
    deadline = perf_counter() + 60 * arguments.minutes * slowness
    mock = [ROOT / "tests/emulation/site", ROOT / "tests"] if arguments.mock else []
    failures = 0
    for position, step in enumerate(steps):
        if step.command is None:
            verdict = "skipped: the tool is not installed"
            outcome = None
        else:
            left = deadline - perf_counter()
            reserved = sum(later.least_seconds for later in steps[position + 1 :] if later.command)
            allowed = max(left - reserved * slowness, step.least_seconds * slowness)
            seconds = min(allowed, step.most_seconds * slowness, left)
            folders = [] if step.name == "install" else mock
            outcome = run(step.command, _environment(scratch, *folders), seconds)
            verdict = step.verdict(outcome)
            if verdict != "passed":
                failures += 1
                print(outcome.output[-2000:])
        report.add(step, verdict, outcome)
        print(f"{step.name}: {verdict}", flush=True)
    return failures


def main() -> None:
    arguments = _arguments()
    if arguments.mock:
        gpus = "the mock GPU: a rehearsal, whose speeds mean nothing"
        extra = "cuda12"
    else:
        gpus, extra = _find_gpus()
    report = Report(arguments.report, f"Acceptance of gpu-atsp on {gpus}")
    steps = checking_steps(doctor_size=8 if arguments.mock else 300)
    steps = [step for step in steps if not arguments.step or step.name in arguments.step]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if not arguments.installed:
            steps.insert(0, install_step(Path(scratch, "packages"), extra, arguments.wheels))
        failures = _take(steps, Path(scratch), arguments, report)
    conclusion = f"FAILED: {failures} of {len(steps)} steps." if failures else "No step failed."
    report.write(conclusion)
    print(f"{conclusion} The report is in {arguments.report}")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
